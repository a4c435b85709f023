"""Heating ahead of a fast charge."""

import numpy as np
import pytest

import cosim
from controllers.charge_map import ChargeMap


def trip(name, charger_w=250e3, **options):
    keys = {
        "drive": {
            "cycle": "wltc_3b",
            "then": [{"charge_to_soc": 0.8, "charger_w": charger_w, "charge_c_rate": 3.0}],
        },
        "plant.initial_soc": 0.35,
        "plant.period_s": 5.0,
        "controller.name": name,
        "controller.options": {"heat_below_c": -30.0} | options,
    }
    return cosim.run(cosim.Scenario.load("winter-road-trip", keys))


def first_heat_s(result):
    rows = result.timeseries
    return rows["time_s"][rows["heating"] > 0].min()


@pytest.mark.slow
def test_the_rule_starts_its_lead_before_the_charger():
    assert first_heat_s(trip("precondition", lead_s=600.0)) == pytest.approx(1200, abs=100)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["precondition", "predictive", "mpc"])
def test_heating_before_arrival_shortens_a_cold_charge(name):
    heated, cold = trip(name), trip("thermostat")
    assert first_heat_s(heated) < 1500
    assert heated.summary["kpis"]["charging_s"] < 0.8 * cold.summary["kpis"]["charging_s"]
    assert heated.summary["kpis"]["min_anode_mv"] > 0


@pytest.mark.slow
def test_mpc_spends_nothing_where_the_charger_is_the_limit_and_the_rule_does():
    assert trip("mpc", 28e3).summary["kpis"]["heating_wh"] == 0
    assert trip("precondition", 28e3).summary["kpis"]["heating_wh"] > 1000


def test_the_rule_is_a_rival_wherever_a_charge_is_foreseen():
    from cosim.workflows.compare.comparison import _settings

    for preview, rivals in ((True, ["thermostat", "precondition"]), (False, ["thermostat"])):
        scenario = cosim.Scenario.load("winter-road-trip", {"controller.preview": preview})
        assert [each.name for each in _settings(scenario, ["mpc"])[1]] == rivals


def test_a_charge_map_gives_the_same_for_many_points_as_for_one():
    rates = [[0.4, 0.2, 0.1], [3.0, 1.0, 0.5]]
    limit = ChargeMap((0.1, 0.5, 0.9), (0.0, 30.0), rates, rates, 2.0)
    socs, celsius = np.random.default_rng(0).uniform((0, -10), (1, 40), (200, 2)).T
    assert limit.c_rates(socs, celsius) == pytest.approx([*map(limit.c_rate, socs, celsius)])
