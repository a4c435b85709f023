from functools import cache

import pytest

import cosim
from cosim.foundations.catalogue import shipped


@cache
def summary(name, controller="predictive"):
    return cosim.run(cosim.Scenario.load(name, {"controller.name": controller})).summary


@pytest.mark.parametrize("name", shipped("scenario"))
def test_completes_within_the_limit(name):
    assert summary(name)["stop_reason"] == "completed"
    assert summary(name)["kpis"]["peak_temperature_c"] <= 45.5
    assert summary(name)["events"] == []


@pytest.mark.parametrize("name", ["hot-highway", "mountain-tow", "fast-charge-trip"])
def test_hot_scenarios_overheat_without_control(name):
    assert summary(name, "none")["kpis"]["peak_temperature_c"] >= 47


@pytest.mark.parametrize("horizon_s", ["20", "60", "300"])
def test_the_forecast_beats_persistence_in_hot_highway(horizon_s):
    assert summary("hot-highway")["forecast"][horizon_s]["skill"] > 0


def test_no_limit_touches_the_mild_commute():
    kpis = summary("mild-commute")["kpis"]
    assert kpis["cooling_wh"] == kpis["heating_wh"] == kpis["unmet_wh"] == 0


def test_heating_a_cold_pack_spares_the_friction_brakes():
    heated, unheated = (summary("cold-start", name)["kpis"] for name in ("predictive", "none"))
    assert heated["heating_wh"] > 0
    assert heated["friction_brake_wh"] < 0.8 * unheated["friction_brake_wh"]
