import json
import subprocess
import sys
from importlib.metadata import version

import pandas as pd
import pytest
from typer.main import get_command

import cosim
from cosim.cli import app
from cosim.foundations.results.columns import LEADING_COLUMNS

QUICK = ("--cycle", "us06", "--no-report")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_controller(folder, body, name="mine.py"):
    source = (
        f"import signal\nimport cosim\nclass Mine:\n    def decide(self, seen):\n        {body}"
    )
    (folder / name).write_text(source + "\n        return cosim.Command(cooling=0.5)\n")


@pytest.mark.slow
def test_writes_a_folder_that_runs_again_to_the_same_numbers(cli, tmp_path):
    name = "<script>$x$"
    assert cli("run", "--cycle", "US06", "--set", f"name={name}", "--out", "a").status == 0
    rows = pd.read_csv("a/timeseries.csv")
    assert tuple(rows.columns[: len(LEADING_COLUMNS)]) == LEADING_COLUMNS
    assert len(rows) == 601
    json.loads((tmp_path / "a/summary.json").read_text(), parse_constant=pytest.fail)
    page = (tmp_path / "a/report.html").read_text(encoding="utf-8")
    assert page.count("data:image/png") == len(list((tmp_path / "a/plots").glob("*.png"))) >= 4
    assert all(word in page for word in ("η_pred", "NASA", "recorded", "published", "0.809"))
    assert "<script src" not in page

    assert cli("run", "a/scenario.toml", "--no-report", "--out", "b").status == 0
    pd.testing.assert_frame_equal(pd.read_csv("b/timeseries.csv"), rows)
    assert not (tmp_path / "b/report.html").exists()
    assert cli("report", "b").status == 0
    assert "&lt;script&gt;" in (tmp_path / "b/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_study_moves_with_its_results_and_an_edit_is_noticed(cli, tmp_path, caplog):
    cli("init", "sent/study")
    assert cli("run", "sent/study/scenario.toml", "--cycle=us06", "--out", "sent/a").status == 0
    moved = (tmp_path / "sent").rename(tmp_path / "received")
    for name in ("scenario.toml", "report.html", "summary.json"):
        assert tmp_path.as_posix() not in (moved / "a" / name).read_text(encoding="utf-8")
    assert cli("run", moved / "a", "--no-report", "--out", "b").status == 0
    pd.testing.assert_frame_equal(
        *(pd.read_csv(f / "timeseries.csv") for f in (moved / "a", tmp_path / "b"))
    )
    assert "changed" not in caplog.text
    with (moved / "study" / "my_controller.py").open("a") as source:
        source.write("# An edit.\n")
    cosim.Scenario.load(moved / "a")
    assert "../study/my_controller.py has changed" in caplog.text


@pytest.mark.slow
def test_overwrites_only_when_forced_and_only_its_own_files(cli, tmp_path):
    assert cli("run", "--cycle", "us06", "--out", "a").status == 0
    (tmp_path / "a/notes.txt").write_text("mine")
    refused = cli("run", *QUICK, "--out", "a")
    assert (refused.status, "--force" in refused.err) == (2, True)
    assert cli("run", *QUICK, "--out", "a", "--force").status == 0
    assert (tmp_path / "a/notes.txt").read_text() == "mine"
    assert not (tmp_path / "a/report.html").exists()


def test_runs_without_out_get_folders_of_their_own(cli, tmp_path):
    assert [cli("run", *QUICK).status for _ in range(2)] == [0, 0]
    assert {p.name for p in (tmp_path / "results").iterdir()} == {"hot-highway", "hot-highway-2"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["hot-hiway"], "Did you mean 'hot-highway'"),
        (["gone.toml"], "no scenario file"),
        (["--cycle", "gone.csv"], "gone.csv"),
        (["--set", "ambient_c"], "KEY=VALUE"),
        (["--controller", "thermostate"], "Did you mean 'thermostat'"),
        (["--controller", "gone.py:Mine"], "no file"),
        (["--controller", "broken.py:Mine"], "SyntaxError"),
        (["--controller", "mine.py:Mien"], "Did you mean 'Mine'"),
        (["--controller", "pathlib:PurePath"], "needs a method `decide`"),
        (["--set", "controller.options.cool_margin=2"], "Did you mean 'cool_margin_k'"),
        (["--set", "controller.options.cool_band_k=0"], "above 0"),
        (["--predictor", "nonsense"], "nonsense"),
        (["--set", "plant.parameters=Chen202"], "Chen2020"),
    ],
)
def test_bad_input_exits_2_with_one_line_before_running(cli, tmp_path, arguments, message):
    write_controller(tmp_path, "pass")
    (tmp_path / "broken.py").write_text("class Mine(")
    done = cli("run", *arguments, "--out", "a")
    assert done.status == 2
    assert message in done.err
    assert len(done.err.splitlines()) == 1
    assert not (tmp_path / "a").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("action", "status", "reason", "rows"),
    [("1 / 0", 1, "failed", 51), ("signal.raise_signal(signal.SIGINT)", 130, "interrupted", 52)],
)
def test_a_failure_or_ctrl_c_saves_the_part_computed(cli, tmp_path, action, status, reason, rows):
    write_controller(tmp_path, f"if seen.time_s == 50: {action}")
    done = cli("run", "--controller", "mine.py:Mine", "--out", "a")
    saved = cosim.Result.load("a")
    assert (done.status, saved.summary["stop_reason"]) == (status, reason)
    assert len(saved.timeseries) == rows
    assert (tmp_path / "a/report.html").is_file()
    assert ("mine.py, line 5" in done.err) == (reason == "failed")


def test_init_writes_a_project_that_runs(cli):
    assert cli("init", "project").status == 0
    assert cli("init", "project").status == 2
    assert cli("run", "project/scenario.toml", "--no-report", "--out", "a").status == 0
    summary = cosim.Result.load("a").summary
    assert summary["controller"] == "MyController"
    assert summary["shadows"]["MyPredictor"]["60"]["samples"] > 100


def test_list_names_the_built_ins(cli):
    listed = cli("list").out
    assert all(name in listed for name in ("hot-highway", "wltc_3b", "suv", "thermostat"))


@pytest.mark.slow
def test_a_user_s_controllers_module_breaks_no_command_and_is_named_in_a_script(tmp_path):
    write_controller(tmp_path, "pass", name="controllers.py")
    (tmp_path / "scenarios").mkdir()
    (tmp_path / "scenarios/__init__.py").touch()
    command = ["-m", "cosim", "run", *QUICK, "--controller", "controllers.py:Mine", "--out", "a"]
    subprocess.run([sys.executable, *command], check=True, capture_output=True)
    assert cosim.Result.load("a").timeseries["cooling"].max() == 0.5
    # Windows' embedded Python leaves the working folder off the path, where others put it first.
    beside = "import sys; sys.path.insert(0, ''); from cosim import run"
    script = subprocess.run([sys.executable, "-c", beside], capture_output=True)
    assert b"controllers.py shadows" in script.stderr


def test_help_imports_nothing_heavy():
    script = "import sys, cosim.cli; print({'pandas', 'numpy', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@pytest.mark.slow
def test_simulated_drives_are_varied_and_repeatable(cli):
    for folder in "ab":
        assert cli("simulate", "--drives", 2, "--seed", 3, "--out", folder).status == 0
    first, again, second = (
        pd.read_csv(f"{drive}/timeseries.csv")
        for drive in ("a/drive-000", "b/drive-000", "a/drive-001")
    )
    assert first.equals(again)
    assert first["temperature_c"][0] != second["temperature_c"][0]


def test_help_lists_every_command_under_a_job_and_there_is_a_version(cli):
    shown = cli("--help").out
    for name in get_command(app).commands:
        assert f"\n  {name} " in shown
    assert "..." not in shown.partition("Options")[2]
    assert cli("--version").out == f"battery-cosim {version('battery-cosim')}\n"
