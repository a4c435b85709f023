import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.workflows.control_bench import runs
from cosim.workflows.control_bench.perfect import run_with_perfect_forecast
from cosim.workflows.control_bench.scoring import FIGURES, front, score
from cosim.workflows.control_bench.trips import FAMILIES, trip

COST = cosim.Scenario().with_overrides({"cost.charging_s": 5.0}).cost


def table(thermal_wh, charging_s, **others):
    sizes = np.linspace(0.5, 1.5, 9)
    figures = dict.fromkeys(FIGURES, 0.0) | {"thermal_wh": thermal_wh, "charging_s": charging_s}
    return pd.DataFrame({name: value * sizes for name, value in (figures | others).items()})


RULES = [table(400, 1000), table(200, 1020), table(300, 1030), table(100, 1100)]


def scored(*figures, **others):
    return score(table(*figures, **others), RULES, ["one charge"] * 9, COST)


def test_the_front_leaves_out_what_a_mixture_betters():
    assert front(np.array([[1000, 400], [1020, 200], [1010, 350], [1100, 100], [1200, 150]])) == [
        *(0, 1, 3)
    ]


def test_the_rule_saves_nothing_over_itself_and_a_known_saving_is_found():
    assert scored(200, 1020)["saving_interval_percent"] == pytest.approx([0, 0], abs=1e-9)
    found = scored(150, 1010)
    assert found["saving_percent"] == pytest.approx(50)
    assert found["minutes_saved"] == pytest.approx((1060 - 1010) / 60)
    assert found["rule_costs"]["thermal_wh"] == pytest.approx(300)


def test_another_cost_is_paid_for_and_never_earns():
    assert scored(150, 1010, hvac_wh=30)["saving_percent"] == pytest.approx(40)
    hotter = scored(150, 1010, over_limit_k_s=30, over_limit_s=60)
    assert hotter["saving_percent"] == pytest.approx(-50)
    assert hotter["worse_in"] == ["over_limit_s", "over_limit_k_s"]
    assert scored(0, 1200)["saving_percent"] == pytest.approx(-400)
    assert scored(400, 900)["saving_percent"] == pytest.approx(0)


def test_the_trips_of_version_1_never_change():
    trips = [trip(0, index) for index in range(21)]
    assert {each.family for each in trips} == set(FAMILIES)
    assert len({each.scenario.car for each in trips}) == 4
    assert (
        trips[2].scenario.description
        == "Two charges: tesla-model3-lr in los-angeles on 11-15 08:15."
    )
    assert sum(each.scenario.plant.initial_soc for each in trips) == pytest.approx(13.81)
    assert trip(1, 2).scenario != trips[2].scenario


@pytest.mark.long
def test_it_scores_a_class_refuses_a_short_charge_and_resumes(cli, tmp_path, monkeypatch):
    source = """
import cosim
from controllers.policies.precondition import Precondition

class Twin:
    def __init__(self):
        self.decide = Precondition(**RULE).decide

class Short:
    def decide(self, seen):
        return cosim.Command(charge_level=0.5)
"""
    rules = runs.tuned_rules()[5:6]
    monkeypatch.setattr(runs, "tuned_rules", lambda: rules)
    (tmp_path / "mine.py").write_text(f"RULE = {rules[0]}{source}")
    names = ",".join(f"{tmp_path / 'mine.py'}:{name}" for name in ("Twin", "Short"))
    command = "bench", "control", f"--controllers={names}", "--trips=2", "--out", tmp_path / "out"
    done = cli(*command, "--workers=1")
    assert done.status == 1
    summary = json.loads((tmp_path / "out" / "summary.json").read_bytes())
    twin, short = summary["controllers"].values()
    assert twin["costs"]["thermal_wh"] == pytest.approx(twin["rule_costs"]["thermal_wh"])
    assert twin["saving_percent"] == pytest.approx(0, abs=1e-6)
    assert set(twin["families"]) == {"commute", "one charge"}
    assert short["saving_percent"] is None
    assert short["unfinished"] == {"trip-000": "a charge was ended below its target"}
    best = summary["optimum"]["costs"]
    assert best["thermal_wh"] + COST.of(best) <= twin["costs"]["thermal_wh"] + COST.of(
        twin["costs"]
    )
    assert "8 of 8 runs done" in cli(*command).err


def test_the_trips_cannot_be_changed(cli, tmp_path):
    done = cli("bench", "control", "--set=ambient_c=20", "--out", tmp_path / "out")
    assert (done.status, (tmp_path / "out").exists()) == (2, False)


def test_a_perfect_forecast_holds_the_limit_and_leaves_the_run_as_it_found_it():
    keys = {"drive.repeat": 2, "plant.initial_temperature_c": 42.0, "plant.period_s": 4.0}
    scenario = cosim.Scenario.load("hot-highway", keys)
    assert run_with_perfect_forecast(scenario)[0]["over_limit_s"] == 0
    unaided = scenario.with_overrides({"controller.name": "thermostat"})
    plain_wh = cosim.run(unaided).summary["kpis"]["cooling_wh"]
    assert run_with_perfect_forecast(unaided)[0]["cooling_wh"] == plain_wh


def test_a_run_is_set_beside_the_rule(cli, tmp_path):
    keys = "--set=plant.period_s=10", "--set=drive.repeat=2", "--set=plant.initial_temperature_c=44"
    done = cli("run", *keys, "--controller=none", "--beside-rule", "--no-report", "--out", tmp_path)
    rule = json.loads((tmp_path / "summary.json").read_bytes())["rule"]
    assert rule["text"] in done.out
    assert "more time over the limit" in rule["text"].partition("none had")[2]
    assert rule["kpis"]["cooling_wh"] > 0


def test_a_stored_benchmark_resumes_to_its_own_figures(cli, tmp_path):
    stored = Path(__file__).parents[3] / "format_3" / "control-bench"
    out = shutil.copytree(stored, tmp_path / "out")
    done = cli(
        "bench", "control", "--trips=1", "--controllers=thermostat", "--no-bound", "--out", out
    )
    assert "12 of 12 runs done" in done.err
    before, after = (json.loads((each / "summary.json").read_bytes()) for each in (stored, out))
    for key in ("saving_percent", "costs"):
        assert after["controllers"]["thermostat"][key] == pytest.approx(
            before["controllers"]["thermostat"][key]
        )
