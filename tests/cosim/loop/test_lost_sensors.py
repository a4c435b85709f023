"""A fast charge during which the current or the voltage is lost."""

import pytest

import cosim


def charge(sensor, kind, start_s=2400.0, **more):
    fault = {"kind": kind, "sensor": sensor, "start_s": start_s, **more}
    quick = {"predictor.name": "persistence", "controller.name": "thermostat", "plant.period_s": 2}
    result = cosim.run(cosim.Scenario.load("fast-charge-trip", quick | {"faults": [fault]}))
    rows = result.timeseries
    assert rows["estimated_soc"].between(0, 1).all()
    assert result.summary["stop_reason"] == "completed"
    return result.summary, rows["soc"].max(), (rows["estimated_soc"] - rows["soc"]).abs()


def test_without_the_voltage_the_charge_is_still_counted():
    summary, fullest, errors = charge("voltage", "dropped")
    assert fullest == pytest.approx(0.8, abs=0.01)
    assert (errors.max() < 0.01, summary["kpis"]["missed_charges"]) == (True, 0)


@pytest.mark.parametrize(("kind", "start_s"), [("dropped", 2400.0), ("stuck", 2170.0)])
def test_without_the_current_the_soc_follows_the_voltage(kind, start_s):
    """At 2,170 s the car is at rest, so the sensor sticks at nothing."""
    summary, fullest, errors = charge("current", kind, start_s)
    assert fullest == pytest.approx(0.8, abs=0.025)
    assert (errors.max() < 0.04, summary["kpis"]["missed_charges"]) == (True, 0)
    assert any("went by the voltage" in each for each in summary["warnings"])


def test_a_current_that_comes_back_is_not_counted_twice():
    summary, _, errors = charge("current", "dropped", duration_s=300.0)
    assert errors.max() < 0.02
    assert not any("unsure" in each for each in summary["warnings"])


def test_a_charge_that_a_stuck_current_ends_early_is_missed():
    summary, fullest, errors = charge("current", "stuck")
    assert (fullest < 0.75, summary["kpis"]["missed_charges"]) == (True, 1)
    assert "it estimated the SOC at 80 %" in summary["problems"][0]
    assert errors.iloc[-1] < 0.04
