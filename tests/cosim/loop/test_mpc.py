import math

import pytest

import cosim
from controllers.policies.mpc import planner

CHARGE = {"cycle": "hwfet", "then": [{"charge_to_soc": 0.7}]}


def trip(**keys):
    base = {"drive": CHARGE, "plant.initial_soc": 0.35, "controller.name": "mpc"}
    return cosim.run(cosim.Scenario.load("fast-charge-trip", base | keys))


@pytest.mark.slow
def test_preview_cools_before_a_fast_charge_and_shortens_it():
    blind, sighted = (trip(**{"controller.preview": each}) for each in (False, True))
    before_c = [each.timeseries["temperature_c"][760] for each in (blind, sighted)]
    assert before_c[1] < before_c[0] - 1.0
    assert sighted.summary["kpis"]["charging_s"] < blind.summary["kpis"]["charging_s"]
    assert max(each.summary["kpis"]["peak_temperature_c"] for each in (blind, sighted)) < 45.3


@pytest.mark.slow
def test_a_failed_solve_hands_over_to_the_thermostat(monkeypatch):
    solve = planner.solve
    monkeypatch.setattr(planner, "solve", lambda *given: solve(*given)._replace(cost_wh=math.nan))
    failed, plain = trip(), trip(**{"controller.name": "thermostat"})
    assert failed.summary["kpis"] == plain.summary["kpis"]
    assert any("solves failed" in warning for warning in failed.summary["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize(("ambient_c", "heats"), [(-10.0, True), (20.0, False)])
def test_it_heats_only_a_cold_pack(scenario, ambient_c, heats):
    keys = {"controller": {"name": "mpc", "options": {"heat_below_c": 12.0}}}
    kpis = cosim.run(scenario(**keys, ambient_c=ambient_c)).summary["kpis"]
    assert (kpis["heating_wh"] > 0, kpis["cooling_wh"] > 0) == (heats, False)


@pytest.mark.slow
def test_it_cools_before_a_hill_that_the_chiller_could_not_keep_up_with():
    keys = {
        "ambient_c": 39.0,
        "drive": {"cycle": "hwfet", "repeat": 3, "then": [{"cycle": "hwfet", "grade_percent": 8}]},
        "vehicle": {"name": "suv", "trailer_kg": 1400.0, "trailer_drag_area_m2": 1.2},
        "plant": {"capacity_ah": 200.0, "initial_soc": 0.9, "period_s": 4.0},
        "cooling.chiller_w": 1200.0,
        "controller.preview": True,
    }
    planned, late = (
        cosim.run(cosim.Scenario().with_overrides(keys | {"controller.name": name} | more))
        for name, more in (("mpc", {}), ("thermostat", {"controller.options.on_margin_k": 2.0}))
    )
    assert planned.timeseries.query("time_s < 2200")["cooling"].mean() > 0.2
    assert planned.summary["kpis"]["over_limit_s"] == 0
    assert planned.summary["kpis"]["unmet_derate_wh"] < 1
    assert late.summary["kpis"]["unmet_derate_wh"] > 100


def test_it_leaves_the_cabin_its_share_of_the_compressor(scenario):
    hot = scenario(ambient_c=43, controller__name="mpc", cabin__initial_c=22.0, solar_w_m2=200)
    hot = hot.with_overrides({"plant.initial_temperature_c": 44.3, "compressor.cooling_w": 4500.0})
    eager = {"controller.name": "thermostat", "controller.options.on_margin_k": 2.0}
    planned, plain = (cosim.run(hot.with_overrides(k)).timeseries for k in ({}, eager))
    assert planned["cooling"].max() > 0
    assert planned["cabin_error_k"].max() < plain["cabin_error_k"].max() - 0.5


def test_the_preview_has_the_energy_of_the_drive(scenario):
    exact = scenario(controller__preview=True, controller__name="none", bms__preview_error=0)
    with cosim.Session(exact.with_overrides({"limits.charge": "flat"})) as session:
        route = session.observation.route
        while not session.done:
            session.step()
        energy_wh = session.result().summary["kpis"]["energy_wh"]
    previewed_wh = sum((each.end_s - each.start_s) * each.mean_power_w for each in route) / 3600
    assert previewed_wh == pytest.approx(energy_wh, rel=0.05)
    with cosim.Session(scenario()) as session:
        assert session.observation.route == ()


def test_pid_settles_on_its_set_point(scenario, cycle_file):
    steady = {"drive__cycle": cycle_file([140] * 2400), "plant__capacity_ah": 160.0}
    keys = {"controller__name": "pid", "ambient_c": 41.0, "plant__initial_soc": 0.95}
    rows = cosim.run(scenario(**steady, **keys)).timeseries
    assert rows["temperature_c"][1200:].mean() == pytest.approx(42, abs=0.3)
    assert 0 < rows["cooling"][1200:].mean() < 1
