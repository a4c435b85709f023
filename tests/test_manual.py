"""The manual's examples run."""

import re
import runpy
from pathlib import Path

import pytest

import cosim

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, flags=re.DOTALL)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("source", blocks("python.md", "python"), ids=lambda _: "python.md")
def test_python_blocks_print_a_number(source, capsys):
    exec(source, {})
    assert float(capsys.readouterr().out.split()[0]) > 0


@pytest.mark.parametrize(
    "source", blocks("scenarios.md", "toml") + blocks("studies.md", "toml"), ids=lambda _: "toml"
)
def test_scenario_blocks_complete(source, tmp_path):
    (tmp_path / "example.toml").write_text(source, encoding="utf-8")
    assert cosim.run("example.toml").summary["stop_reason"] == "completed"


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.name)
def test_examples_print_their_result(script, capsys):
    runpy.run_path(str(script), run_name="__main__")
    assert re.search(r"\d", capsys.readouterr().out)


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
