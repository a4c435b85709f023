"""A program written against any release keeps working.

The records were made by running `record.py` on the releases themselves. When one of these tests
fails, mend the product: neither a record nor an example is ever changed to suit it. The
manual's own tests cannot do this, because its examples change with the product.
"""

import json

import pytest
from releases import interface
from releases.examples import EXAMPLES
from releases.inputs import write_inputs
from releases.record import follow, record_file

from plant_models.compiler import find_compiler

RECORDS = {release: json.loads(record_file(release).read_bytes()) for release in (1, 2, 3)}


@pytest.mark.parametrize("release", RECORDS)
@pytest.mark.parametrize("part", interface.PARTS)
def test_the_interface_offers_all_that_it_did_and_demands_no_more(part, release):
    assert interface.breaks(RECORDS[release][part], interface.PARTS[part]()) == []


def test_a_lost_name_and_a_new_demand_are_breaks_and_an_addition_is_none():
    then = ["run", "run(scenario)", "needs run(scenario)", "model = SPM", "Plant"]
    now = ["run", "run(scenario)", "run(seed)", "model = any text", "Plant", "New", "needs New.go"]
    assert interface.breaks(then, now) == []
    assert interface.breaks(then, now[1:]) == ["run"]
    for demand in ("needs run(seed)", "needs Plant.save"):
        assert interface.breaks(then, [*now, demand]) == [demand]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    write_inputs(folder)
    return folder


def marked(name, example):
    marks = [pytest.mark.slow] * example.slow
    if example.needs_compiler and not find_compiler():
        marks.append(pytest.mark.skip("building an FMU takes a C compiler"))
    return pytest.param(name, marks=marks)


@pytest.mark.long
@pytest.mark.parametrize("name", [marked(*each) for each in EXAMPLES.items()])
def test_an_example_runs_and_writes_every_file_key_and_column(name, inputs, tmp_path, monkeypatch):
    # Starting workers would take longer than these short runs.
    monkeypatch.setattr("cosim.foundations.workers.usable_cores", lambda: 1)
    written = follow(EXAMPLES[name], inputs, tmp_path / "work")
    for record in map(RECORDS.get, EXAMPLES[name].releases):
        for file, shape in record["examples"][name].items():
            assert file in written
            lost = set(record["shapes"][shape].split("|")) - {"", *written[file]}
            assert not lost, file
