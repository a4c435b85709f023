import json

import pandas as pd
import pytest

import cosim
from cosim.workflows.compare.verdict import Verdict
from cosim.workflows.optimum.search import find_optimum
from cosim.workflows.rivals.costs import COSTS, OTHER_COSTS, at_equal_costs, is_shippable
from cosim.workflows.rivals.search import LINES, Quest, Search, Setting

SHORT = {"drive.repeat": 2, "plant.initial_temperature_c": 42.0, "plant.period_s": 4.0}
SETS = [f"--set={key}={value}" for key, value in SHORT.items()]


@pytest.mark.slow
def test_tuning_helps_and_nobody_beats_the_optimum(cli, tmp_path):
    names = ["none", "thermostat", "mpc"]
    done = cli("compare", "--controllers", ",".join(names), *SETS, "--seeds=1", "--out", tmp_path)
    assert done.status == 0
    table = pd.read_csv(tmp_path / "comparison.csv", index_col="controller")
    summary = json.loads((tmp_path / "summary.json").read_bytes())
    untuned = cosim.run(
        cosim.Scenario.load("hot-highway", SHORT | {"controller.name": "thermostat"})
    )
    assert list(table.index) == names
    rival_wh = summary["verdicts"][0]["rival_costs"]["thermal_wh"]
    assert table["thermal_wh"]["thermostat"] == pytest.approx(rival_wh)
    assert table["cost_wh"]["thermostat"] < untuned.scenario.cost.of(untuned.summary["kpis"])
    assert summary["bound"]["cost_wh"] < table["cost_wh"].min()
    assert table["over_limit_k_s"]["none"] > 100 > table["over_limit_k_s"]["mpc"]
    again = cosim.run(tmp_path / "runs" / "thermostat").summary["kpis"]
    assert again["cooling_wh"] == pytest.approx(table["cooling_wh"]["thermostat"])


@pytest.mark.slow
def test_the_optimum_uses_all_the_room_under_the_limit():
    kpis = find_optimum(cosim.Scenario.load("hot-highway", SHORT)).summary["kpis"]
    assert kpis["peak_temperature_c"] == pytest.approx(45, abs=0.06)


class ByHand:
    """Heats fully between two times."""

    def __init__(self, from_s, until_s):
        self.times_s = from_s, until_s

    def decide(self, seen):
        return cosim.Command(heating=float(self.times_s[0] <= seen.time_s < self.times_s[1]))


@pytest.mark.slow
def test_no_spell_of_heating_beats_the_optimum_of_a_cold_charge():
    drive = {"cycle": "wltc_3b", "then": [{"charge_to_soc": 0.8, "charge_c_rate": 3.0}]}
    keys = {"drive": drive, "plant.initial_soc": 0.35, "plant.period_s": 6.0}
    trip = cosim.Scenario.load("winter-road-trip", keys | {"predictor": {"name": "persistence"}})
    spells = [(start_s, end_s) for start_s in (0, 500, 1000) for end_s in (1800, 2100, 2500)]
    by_hand = [cosim.run(trip, controller=ByHand(*each)).summary["kpis"] for each in spells]
    best = find_optimum(trip).summary["kpis"]
    assert trip.cost.of(best) < 1.002 * min(map(trip.cost.of, by_hand))
    assert best["heating_wh"] > 1000


def test_a_rival_that_chatters_is_not_fit_for_a_car():
    assert is_shippable({"switches": 40, "duration_s": 6400})
    assert not is_shippable({"switches": 257, "duration_s": 6400})


def test_the_optimum_of_a_mild_drive_is_to_do_nothing(scenario):
    assert find_optimum(scenario()).summary["kpis"]["cooling_wh"] == 0


@pytest.mark.long
def test_every_controller_and_the_optimum_hold_an_fmu_at_the_limit(cli, tmp_path):
    fmu = tmp_path / "pack.fmu"
    assert cli("fmu", "export", "hot-highway", "--platform=here", "--out", fmu).status == 0
    flags = "--fmu", fmu, "--no-tune", "--seeds=1", "--workers=1", "--set=fmu.in_process=true"
    flags += tuple(SETS)
    done = cli("compare", "--controllers=none,pid,mpc,optimum", *flags, "--out", tmp_path / "out")
    assert done.status == 0
    peaks_c = pd.read_csv(tmp_path / "out" / "comparison.csv")["peak_temperature_c"]
    assert peaks_c[0] > 46 > 45.3 > peaks_c[1:].max()


@pytest.mark.slow
def test_a_controller_that_fails_costs_nobody_else_their_result(cli, tmp_path):
    (tmp_path / "bad.py").write_text("class Bad:\n    def decide(self, seen):\n        1 / 0\n")
    names = f"{tmp_path / 'bad.py'}:Bad,none"
    done = cli(
        "compare",
        "--controllers",
        names,
        "--no-bound",
        "--no-tune",
        "--workers=1",
        *SETS,
        "--out",
        tmp_path / "out",
    )
    assert done.status == 1
    table = pd.read_csv(tmp_path / "out" / "comparison.csv")
    assert list(table["stop_reason"]) == ["failed", "completed"]


def test_an_unknown_controller_is_refused_before_any_work(cli, tmp_path):
    done = cli("compare", "--controllers", "thermostat,mcp", "--out", tmp_path / "out")
    assert (done.status, (tmp_path / "out").exists()) == (2, False)


def verdicts(cli, tmp_path, *arguments):
    done = cli("compare", *arguments, "--no-bound", "--out", tmp_path / "out")
    assert done.status == 0, done.err
    summary = json.loads((tmp_path / "out" / "summary.json").read_bytes())
    assert done.out.startswith(summary["verdicts"][0]["text"])
    return summary["verdicts"], pd.read_csv(tmp_path / "out" / "front.csv")


@pytest.mark.long
def test_the_front_reaches_both_cheap_cooling_and_quick_charging(cli, tmp_path):
    keys = {"plant.period_s": 4.0}
    flags = "--controllers=predictive", "--set=plant.period_s=4", "--workers=1"
    (verdict,), front = verdicts(cli, tmp_path, "fast-charge-trip", *flags)
    frugal = {"name": "thermostat", "options": {"on_margin_k": 3, "hysteresis_k": 1}}
    kpis = cosim.run(cosim.Scenario.load("fast-charge-trip", keys | {"controller": frugal}))
    kpis = kpis.summary["kpis"]
    safe = front.query("controller == 'thermostat' and over_limit_s == 0 and on_front")
    assert safe["cooling_wh"].min() <= kpis["cooling_wh"]
    assert safe["charging_s"].min() <= 1812
    assert (verdict["outcome"], len(verdict["thermal_saved_wh_by_seed"])) == ("nothing", 3)


@pytest.mark.slow
def test_a_thermostat_in_disguise_gains_nothing(cli, tmp_path):
    source = """
from controllers.policies.thermostat import Thermostat

class Mine:
    def __init__(self, margin_k=2.4):
        self.decide = Thermostat(margin_k, 0.6, 0.5, 1.0).decide
"""
    (tmp_path / "mine.py").write_text(source)
    flags = f"--controllers={tmp_path / 'mine.py'}:Mine", "--vary=Mine.margin_k=2,5", "--workers=1"
    (verdict,), front = verdicts(cli, tmp_path, *flags, *SETS)
    assert "Mine gains nothing" in verdict["text"]
    assert sorted(front.query("controller == 'Mine'")["margin_k"]) == [2, 2.4, 5]
    assert "A better setting is Mine (margin_k = 2" in (tmp_path / "out/report.html").read_text(
        "utf-8"
    )


def test_a_known_gain_is_found_and_a_cost_elsewhere_is_not_hidden():
    def kpis(thermal_wh, charging_s):
        costs = dict.fromkeys(COSTS, 0.0) | {"thermal_wh": thermal_wh, "charging_s": charging_s}
        return costs | {"finished": True}

    # A front on which each 10 Wh buys a second.
    def evaluate(_, settings):
        margins_k = [setting.options.get("on_margin_k", 7.0) for setting in settings]
        return [kpis(100.0 * k, 2000 - 10.0 * min(k, 15)) | {"heating_wh": 0} for k in margins_k]

    def judge(own):
        search = Search(evaluate)
        search.sweep([(Setting("thermostat", "thermostat", {}), LINES["thermostat"])])
        goal = at_equal_costs(own, OTHER_COSTS, lambda found: found["thermal_wh"])
        search.refine([Quest(goal, ["thermostat"])])
        rival = search.ranked(Quest(goal, ["thermostat"]))[0]
        return Verdict(Setting("mine", "mine", {}), [own], rival.setting, [rival.kpis])

    better = judge(kpis(500.0, 1900.0))
    assert (better.outcome, better.theirs[0]["thermal_wh"]) == ("gain", pytest.approx(923, abs=10))
    assert judge(kpis(1000.0, 1900.0)).outcome == "nothing"
    slow = judge(kpis(500.0, 2500.0))
    assert slow.outcome == "nothing"
    against_a_quicker_rule = Verdict(slow.setting, slow.own, slow.rival, [kpis(923.0, 1900.0)])
    assert against_a_quicker_rule.outcome == "trade-off"
    quicker = judge(kpis(3000.0, 1700.0))
    assert quicker.outcome == "trade-off"
    assert "more charging time" in quicker.text()


@pytest.mark.long
def test_the_weights_choose_the_tuning(cli, tmp_path):
    flags = "--controllers=thermostat", "--no-bound", "--seeds=1", "--workers=1", *SETS
    free = "--set=cost.over_limit_k_s=0", "--set=cost.unmet_wh=0"
    for name, weights in (("usual", ()), ("free", free)):
        assert cli("compare", *flags, *weights, "--out", tmp_path / name).status == 0
    usual, free = (pd.read_csv(tmp_path / n / "comparison.csv").iloc[0] for n in ("usual", "free"))
    assert free["cost_wh"] == free["cooling_wh"] < usual["cooling_wh"]
