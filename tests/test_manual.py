"""The manual's examples run."""

import re
import runpy
import shlex
from pathlib import Path

import pytest
import signal_table
import walkthrough
from typer.main import get_command

import cosim
from cosim.cli import app
from plant_models.compiler import find_compiler

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, flags=re.DOTALL)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("source", blocks("python.md", "python"), ids=lambda _: "python.md")
def test_python_blocks_print_a_number(source, capsys):
    exec(source, {})
    assert float(capsys.readouterr().out.split()[0]) > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "source", blocks("scenarios.md", "toml") + blocks("studies.md", "toml"), ids=lambda _: "toml"
)
def test_scenario_blocks_complete(source, tmp_path):
    (tmp_path / "example.toml").write_text(source, encoding="utf-8")
    assert cosim.run("example.toml").summary["stop_reason"] == "completed"


@pytest.mark.slow
def test_the_example_of_a_controller_prints_its_result(capsys):
    runpy.run_path(str(ROOT / "examples" / "own_controller.py"), run_name="__main__")
    assert re.search(r"\d", capsys.readouterr().out)


@pytest.mark.long
@pytest.mark.parametrize("page", walkthrough.PAGES, ids=lambda page: page.stem)
def test_a_walk_through_prints_what_it_says(page, tmp_path):
    if "fmu export" in page.read_text(encoding="utf-8") and find_compiler() is None:
        pytest.skip("exporting an FMU takes a C compiler")
    pairs = walkthrough.follow(page, tmp_path)
    assert len(pairs) > 5
    for quoted, printed in pairs:
        expected = pytest.approx(walkthrough.numbers(quoted), rel=0.1, abs=0.06)
        assert walkthrough.numbers(printed) == expected, "`make manual` renews the figures"
    assert {(tmp_path / source).is_file() for _, source in walkthrough.pictures(page)} == {True}


def test_the_table_of_columns_is_what_the_parts_declare():
    assert signal_table.table() in signal_table.PAGE.read_text("utf-8"), "`make manual` renews it"
    assert signal_table.car_table() in signal_table.CAR_PAGE.read_text("utf-8")


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        for target in re.findall(r"\]\((?!http)([^)# ]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"


def commands(page):
    for block in blocks(page, "sh"):
        for text in block.replace("\\\n", " ").splitlines():
            words = shlex.split(text, comments=True)
            if words[:1] == ["cosim"]:
                yield words[1:]


@pytest.mark.slow
@pytest.mark.skipif(find_compiler() is None, reason="exporting an FMU takes a C compiler")
def test_the_readme_walks_through(cli):
    for words in commands("../README.md"):
        done = cli(*words)
        assert done.status == 0, (words, done.err)
    assert len(list(Path("validation-plots", "plots").glob("*.svg"))) >= 10


@pytest.mark.slow
def test_every_command_in_the_manual_parses():
    """They take minutes or the reader's own files, so other tests run shorter forms."""
    found = [words for page in (ROOT / "docs").glob("*.md") for words in commands(page.name)]
    for words in found:
        command = get_command(app)
        while hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        command.make_context("cosim", words)
    assert len(found) > 10
