import json

import pandas as pd
import pytest

import cosim
from cosim.results.figures import cost_wh
from cosim.studies.optimum.search import find_optimum

SHORT = {"drive.repeat": 2, "plant.initial_temperature_c": 42.0, "plant.period_s": 2.0}
SETS = [f"--set={key}={value}" for key, value in SHORT.items()]


def test_tuning_helps_and_nobody_beats_the_optimum(cli, tmp_path):
    names = ["none", "thermostat", "mpc"]
    done = cli("compare", "--controllers", ",".join(names), *SETS, "--out", tmp_path)
    assert done.status == 0
    table = pd.read_csv(tmp_path / "comparison.csv", index_col="controller")
    summary = json.loads((tmp_path / "summary.json").read_bytes())
    untuned = cosim.run(
        cosim.Scenario.load("hot-highway", SHORT | {"controller.name": "thermostat"})
    )
    assert list(table.index) == names
    assert table["cost_wh"]["thermostat"] < cost_wh(untuned.summary["kpis"])
    assert summary["bound"]["cost_wh"] < table["cost_wh"].min()
    assert table["over_limit_k_s"]["none"] > 100 > table["over_limit_k_s"]["mpc"]
    again = cosim.run(tmp_path / "runs" / "thermostat").summary["kpis"]
    assert again["cooling_wh"] == pytest.approx(table["cooling_wh"]["thermostat"])


def test_the_optimum_uses_all_the_room_under_the_limit():
    kpis = find_optimum(cosim.Scenario.load("hot-highway", SHORT)).summary["kpis"]
    assert kpis["peak_temperature_c"] == pytest.approx(45, abs=0.06)


def test_the_optimum_of_a_mild_drive_is_to_do_nothing(scenario):
    assert find_optimum(scenario()).summary["kpis"]["cooling_wh"] == 0


def test_every_controller_and_the_optimum_hold_an_fmu_at_the_limit(cli, tmp_path):
    assert cli("fmu", "export", "hot-highway", "--out", tmp_path / "pack.fmu").status == 0
    flags = "--fmu", tmp_path / "pack.fmu", "--no-tune", "--set=fmu.in_process=true", *SETS[:2]
    done = cli("compare", "--controllers=none,pid,mpc,optimum", *flags, "--out", tmp_path / "out")
    assert done.status == 0
    peaks_c = pd.read_csv(tmp_path / "out" / "comparison.csv")["peak_temperature_c"]
    assert peaks_c[0] > 46 > 45.3 > peaks_c[1:].max()


def test_a_controller_that_fails_costs_nobody_else_their_result(cli, tmp_path):
    (tmp_path / "bad.py").write_text("class Bad:\n    def decide(self, seen):\n        1 / 0\n")
    names = f"{tmp_path / 'bad.py'}:Bad,none"
    done = cli("compare", "--controllers", names, "--no-bound", *SETS, "--out", tmp_path / "out")
    assert done.status == 1
    table = pd.read_csv(tmp_path / "out" / "comparison.csv")
    assert list(table["stop_reason"]) == ["failed", "completed"]


def test_an_unknown_controller_is_refused_before_any_work(cli, tmp_path):
    done = cli("compare", "--controllers", "thermostat,mcp", "--out", tmp_path / "out")
    assert (done.status, (tmp_path / "out").exists()) == (2, False)
