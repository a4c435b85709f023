from pathlib import Path

import pytest

from cosim import InputError, Scenario
from cosim.foundations.scenario.messages import dotted_keys
from cosim.foundations.scenario.overrides import parse_assignments


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"plant.intial_soc": 0.5}, "Did you mean 'plant.initial_soc'"),
        ({"limit_c": 40}, "Did you mean 'controller.limit_c'"),
        ({"vehical.mass_kg": 1}, "Did you mean 'vehicle.mass_kg'"),
        ({"plant.initial_soc": 80}, "plant.initial_soc is 80, but it should be less than or equal"),
        ({"ambient_c": 298.15}, "ambient_c is 298.15"),
        ({"ambient_c": float("nan")}, "ambient_c is nan"),
        ({"plant.model": "P2D"}, "'SPM', 'SPMe', 'DFN' or 'Thevenin'"),
        ({"drive.repeat": 0}, "repeat must be 1 or more"),
        ({"drive.then": [{"rest_s": 5, "cycle": "udds"}]}, "exactly one of"),
        ({"drive.then.3.rest_s": 5}, "drive.then"),
        ({"seed.value": 5}, "seed"),
        ({"controller.period_s": 1.5}, "whole multiple of plant.period_s"),
        ({"vehicle.name": "sedna"}, "Did you mean 'sedan'"),
        ({"vehicle.drag_coefficient": 0.3}, "either road_load or all of"),
    ],
)
def test_mistakes_are_named(overrides, message):
    with pytest.raises(InputError, match=message):
        Scenario.load("hot-highway", overrides)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_reads_however_it_was_saved(tmp_path, encoding):
    file = tmp_path / "mine.toml"
    file.write_bytes('description = "40 °C"\r\nambient_c = 40\r\n'.encode(encoding))
    loaded = Scenario.load(file)
    assert (loaded.name, loaded.description, loaded.ambient_c) == ("mine", "40 °C", 40.0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed = ", "line 1|end of document"),
        ("format_version = 3", "Upgrade"),
        ('format_version = "1"', "quotes"),
        ("", "empty"),
    ],
)
def test_unreadable_files_are_explained(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        Scenario.load(tmp_path / "bad.toml")


def test_paths_are_relative_to_the_scenario_file(tmp_path):
    (tmp_path / "s.toml").write_text('drive.cycle = "a.csv"\ncontroller.name = "c.py:C"')
    loaded = Scenario.load(tmp_path / "s.toml")
    assert Path(loaded.drive.cycle) == tmp_path / "a.csv"
    assert loaded.controller.name == f"{(tmp_path / 'c.py').as_posix()}:C"


def test_the_resolved_file_reads_back_the_same(tmp_path):
    original = Scenario.load("fast-charge-trip", {"drive.then.1.charge_to_soc": 0.9})
    (tmp_path / "saved.toml").write_text(original.to_toml(), encoding="utf-8")
    assert Scenario.load(tmp_path / "saved.toml") == original
    assert original.drive.then[1].charge_to_soc == 0.9


def test_a_change_is_never_masked_by_a_resolved_value():
    base = Scenario.load("hot-highway", {"plant.parallel": 10})
    assert base.with_overrides({"vehicle.name": "city-car"}).vehicle.mass_kg == 1600
    assert base.with_overrides({"plant.capacity_ah": 300}).plant.parallel is None


def test_assignments_need_no_quotes():
    typed = ["a=1", "b=.5", "c=us06", "d=[1, 2.5]", "e=[x,y]", "f=False", r"g=C:\cycles\a.csv"]
    expected = [1, 0.5, "us06", [1, 2.5], ["x", "y"], False, r"C:\cycles\a.csv"]
    assert list(parse_assignments(typed).values()) == expected


def test_the_manual_lists_every_key():
    docs = Path(__file__).parents[3] / "docs"
    manual = (docs / "scenarios.md").read_text(encoding="utf-8")
    manual += (docs / "file-formats.md").read_text(encoding="utf-8").replace("`drive.", "`")
    assert [key for key in dotted_keys(Scenario) if f"`{key.split('.')[-1]}`" not in manual] == []


def test_a_controller_keeps_its_options_when_named_by_another_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "study").mkdir()
    file = tmp_path / "study" / "scenario.toml"
    file.write_text('[controller]\nname = "mine.py:Mine"\noptions = { margin_k = 6.0 }\n')

    def options(name):
        return Scenario.load(file, {"controller.name": name}).controller.options

    assert options("study/mine.py:Mine") == options("./study/../study/mine.py:Mine") != {}
    assert options("mine.py:Mine") == options("study/mine.py:Other") == {}


@pytest.mark.parametrize(
    ("text", "charge", "missed"),
    [
        ("ambient_c = 5.0", "flat", "without: a charge map"),
        ('limits.charge = "map"', "map", "without: fitted ageing"),
        ("format_version = 1", "flat", None),
        ("format_version = 2", "map", None),
    ],
)
def test_a_scenario_with_no_version_says_what_it_misses(tmp_path, caplog, text, charge, missed):
    (tmp_path / "typed.toml").write_text(text, encoding="utf-8")
    assert (
        Scenario.load(tmp_path / "typed.toml").with_overrides({"seed": 1}).limits.charge == charge
    )
    assert [missed in line for line in caplog.messages] == ([True] if missed else [])
