"""Work is resumed only with the files that it began with."""

import json
import sys
from pathlib import Path

import pandas as pd
import pytest

import cosim
from cosim.foundations.scenario.named_files import named_files
from cosim.workflows.health.life.campaign import Campaign
from cosim.workflows.sweep.job import Packer

MINE = """
from pathlib import Path
from cosim import Command
from my_parts import share

class Mine:
    def __init__(self, gains):
        self.gain = float(Path(gains).read_text())

    def decide(self, seen):
        return Command(cooling=self.gain * share.SHARE)
"""
DAY = """
format_version = 2
ambient_c = 35.0
drive = { cycle = "cycle.csv", then = [{ charge_to_soc = 0.8 }] }
plant = { capacity_ah = 40.0, period_s = 15.0 }
life = { horizon_days = 2, soh_estimator = "capacity-network" }
controller = { name = "mine.py:Mine", options = { gains = "gains.txt" } }
predictor.name = "persistence"
"""
FILES = {
    "mine.py": MINE,
    "my_parts/__init__.py": "",
    "my_parts/share.py": "from my_figures import SHARE\n",
    "my_figures.py": "SHARE = 0.5\n",
    "gains.txt": "1.0\n",
    "cycle.csv": "time_s,speed_kmh\n" + "".join(f"{s},{min(s, 60)}\n" for s in range(200)),
}
LIFE = "life", "day.toml", "--out", "out"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("my_parts").mkdir()
    for name, text in (FILES | {"day.toml": DAY}).items():
        Path(name).write_text(text, encoding="utf-8")
    yield
    for name in ("my_parts", "my_parts.share", "my_figures"):
        sys.modules.pop(name, None)


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")


def cooling_wh():
    return json.loads(Path("out/summary.json").read_bytes())["daily"]["cooling_wh"]


@pytest.mark.slow
def test_a_life_is_refused_after_any_of_its_files_has_changed(cli):
    assert (cli(*LIFE).status, cooling_wh() > 0) == (0, True)
    for name, text in FILES.items():
        write(name, text + "\n")
        refused = cli(*LIFE)
        assert (refused.status, f"{name} has changed" in refused.err) == (2, True)
        write(name, text)
    assert cli(*LIFE).status == 0
    write("gains.txt", "0")
    assert (cli(*LIFE, "--force").status, cooling_wh()) == (0, 0)


def test_a_change_during_a_life_is_not_mixed_into_it(cli, monkeypatch):
    jump = Campaign._jump

    def edited_on_day_2(campaign, progress):
        write("mine.py", MINE + "#" * progress.day)
        return jump(campaign, progress)

    monkeypatch.setattr(Campaign, "_jump", edited_on_day_2)
    refused = cli(*LIFE)
    assert (refused.status, "mine.py was changed during" in refused.err) == (2, True)
    assert json.loads(Path("out/checkpoint.json").read_bytes())["progress"]["day"] == 1


@pytest.mark.slow
def test_a_checkpoint_without_hashes_goes_by_its_scenario_or_warns(cli, caplog):
    cli(*LIFE)
    saved = json.loads(Path("out/checkpoint.json").read_bytes())
    del saved["sha256"]
    write("out/checkpoint.json", json.dumps(saved | {"format_version": 2}))
    write("mine.py", MINE + "\n")
    assert "mine.py has changed" in cli(*LIFE).err
    Path("out/scenario.toml").unlink()
    done = cli(*LIFE)
    assert (done.status, "kept no record of cycle.csv, mine.py" in done.err + caplog.text) == (
        0,
        True,
    )


@pytest.mark.parametrize("name", ["mine.py:Mine", "mine:Mine", "my_parts.share:Mine"])
def test_a_sweep_runs_again_after_any_of_its_files_has_changed(name):
    write("day.toml", DAY.replace("mine.py:Mine", name))
    scenario = cosim.Scenario.load("day.toml")
    files = [each for each in FILES if each != "mine.py" or name.startswith("mine")]
    assert len(named_files(scenario.model_dump())) == len(files) - 1
    identities = {Packer().pack(scenario, {}).identity for _ in range(2)}
    for file in files:
        write(file, FILES[file] + "\n")
        identities.add(Packer().pack(scenario, {}).identity)
    assert len(identities) == 1 + len(files)


@pytest.mark.long
def test_a_comparison_of_lives_judges_the_users_controller(cli):
    keys = "--set=ageing.factor=100", "--set=life.horizon_days=400", "--set=life.end_of_life=0.985"
    assert cli(*LIFE, *keys).status == 0
    compare = "life", "day.toml", "--compare", *keys, "--workers=1", "--out", "lives"
    done = cli(*compare)
    table = pd.read_csv("lives/comparison.csv", index_col="controller")
    assert list(table.index) == ["none", "thermostat", "predictive", "Mine"]
    assert table["daily_cooling_wh"]["Mine"] == pytest.approx(cooling_wh(), rel=1e-4)
    assert done.out.startswith("Mine gains")
    write("my_figures.py", "SHARE = 0.25\n")
    assert "my_figures.py has changed" in cli(*compare).err
