import pytest

import cosim
from controllers.policies.mpc.planner import Planner

CHARGE = {"cycle": "hwfet", "then": [{"charge_to_soc": 0.7}]}


def trip(**keys):
    base = {"drive": CHARGE, "plant.initial_soc": 0.35, "controller.name": "mpc"}
    return cosim.run(cosim.Scenario.load("fast-charge-trip", base | keys))


def test_preview_cools_before_a_fast_charge_and_shortens_it():
    blind, sighted = (trip(**{"controller.preview": each}) for each in (False, True))
    before_c = [each.timeseries["temperature_c"][760] for each in (blind, sighted)]
    assert before_c[1] < before_c[0] - 2
    assert sighted.summary["kpis"]["charging_s"] < blind.summary["kpis"]["charging_s"]
    assert max(each.summary["kpis"]["peak_temperature_c"] for each in (blind, sighted)) < 45.3


def test_a_failed_solve_hands_over_to_the_thermostat(monkeypatch):
    monkeypatch.setattr(Planner, "plan", lambda *_: None)
    failed, plain = trip(), trip(**{"controller.name": "thermostat"})
    assert failed.summary["kpis"] == plain.summary["kpis"]
    assert any("solves failed" in warning for warning in failed.summary["warnings"])


@pytest.mark.parametrize(("ambient_c", "heats"), [(-10.0, True), (20.0, False)])
def test_it_heats_only_a_cold_pack(scenario, ambient_c, heats):
    kpis = cosim.run(scenario(controller__name="mpc", ambient_c=ambient_c)).summary["kpis"]
    assert (kpis["heating_wh"] > 0, kpis["cooling_wh"] > 0) == (heats, False)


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
