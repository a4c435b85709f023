"""A run says what went wrong first."""

import json
import math

import pytest

import cosim

CAUSES = ("unmet_derate_wh", "unmet_pack_wh", "unmet_motor_wh")


def summary(name="hot-highway", **keys):
    changes = {key.replace("__", "."): value for key, value in keys.items()}
    return cosim.run(cosim.Scenario.load(name, changes)).summary


def charge(**leg):
    return {"repeat": 0, "then": [{"charge_to_soc": 0.8, **leg}]}


def test_a_sound_run_has_nothing_to_say():
    assert summary("mild-commute")["warnings"] == []


@pytest.mark.slow
def test_a_long_derate_leads_the_terminal_and_the_report(cli, tmp_path):
    done = cli("run", "--set=ambient_c=50", "--out", tmp_path)
    found = json.loads((tmp_path / "summary.json").read_bytes())
    assert done.out.startswith(f"hot-highway: {found['warnings'][0]}")
    assert "did not keep up" in found["warnings"][0]
    assert "completed" not in done.out
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.index("did not keep up") < page.index("Peak temperature")
    kpis, whole = found["kpis"], summary()["kpis"]
    assert 0.2 < kpis["unmet_wh"] / (whole["energy_wh"] + whole["regen_wh"]) < 0.6
    assert kpis["unmet_derate_wh"] > 0.95 * kpis["unmet_wh"]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({}, "unmet_pack_wh"),
        ({"controller__name": "none"}, "unmet_pack_wh"),
        ({"vehicle__motor_w": 30e3}, "unmet_motor_wh"),
        ({"vehicle__max_force_n": 1500, "plant__capacity_ah": 200}, "unmet_motor_wh"),
    ],
)
def test_a_shortfall_is_put_down_to_its_cause(keys, cause):
    kpis = summary(drive__repeat=1, **keys)["kpis"]
    assert sum(kpis[name] for name in CAUSES) == pytest.approx(kpis["unmet_wh"])
    assert kpis[cause] == pytest.approx(kpis["unmet_wh"])
    assert kpis[cause] > 10


@pytest.mark.parametrize(
    ("keys", "why"),
    [
        ({"ambient_c": -10, "controller__name": "none", "limits__charge": "flat"}, "too cold"),
        ({"ambient_c": -35, "controller__name": "none"}, "too cold"),
        ({"limits__max_soc": 0.5}, "limits.max_soc"),
        ({"limits__max_cell_voltage_v": 3.7}, "highest voltage"),
        ({"ambient_c": 60, "cooling__chiller_w": 0}, "derated"),
        ({"limits__charge_c_rate": 0.05}, "too short"),
    ],
)
def test_a_failed_charge_says_why(keys, why):
    start = {"plant__initial_soc": 0.1, "plant__period_s": 10, "predictor__name": "persistence"}
    found = summary("mild-commute", drive=charge(longest_charge_s=14_400), **start | keys)
    assert found["kpis"]["missed_charges"] == 1
    assert "target of 80 %" in found["warnings"][0]
    assert why in found["warnings"][0]


def test_a_charge_to_full_is_not_a_failure():
    full = charge(charge_to_soc=1.0, charge_c_rate=0.4)
    assert summary("mild-commute", drive=full, plant__period_s=10)["problems"] == []


@pytest.mark.parametrize("limit", [None, cosim.Limit.CURRENT])
def test_a_plant_that_gives_next_to_nothing_has_no_remaining_life(scenario, limit):
    class Feeble:
        nameplate = cosim.Nameplate(100.0, 400.0, 3e5, 96)
        state = cosim.PlantState(0.0, 400.0, 0.5, 25.0, math.nan)
        notes = ()

        def thermal_load_w(self, cooling, heating, ambient_c):
            return 0.0, 0.0

        def step(self, demand, dt_s):
            self.state = self.state._replace(current_a=min(demand.power_w / 400, 1), limit=limit)
            return self.state

        def close(self):
            pass

    result = cosim.run(scenario(), plant=Feeble())
    assert "did not keep up" in result.summary["warnings"][0]
    assert result.summary["kpis"]["distance_km"] < 3
    assert result.summary["health"]["rul_cycles"] is None
    assert result.timeseries["rul_cycles"].isna().all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "words"), [("cold-start", "down to -10 °C"), ("fast-charge-trip", "charged at 1.5C")]
)
def test_a_cell_outside_its_fit_is_named(name, words):
    assert words in summary(name)["warnings"][0]


def test_a_missed_life_target_is_said():
    missed = summary("mild-commute", controller__life_target_cycles=50_000)
    assert "life target of 50,000 cycles was missed" in missed["warnings"][0]


def test_the_default_scenario_owns_up_to_being_a_stress_test():
    assert "stress test" in cosim.Scenario.load().description
