"""The compiled loop against the same parts in Python."""

import logging

import pandas as pd
import pytest

import cosim
from controllers.policies.predictive import Predictive
from cosim.loop.master import Master
from plant_models.compiler import find_compiler

pytestmark = pytest.mark.skipif(find_compiler() is None, reason="it takes a C compiler")
CHARGE = {"drive.then": [{"rest_s": 30.0}, {"charge_to_soc": 0.6, "charge_c_rate": 1.5}]}
TRIP = {"plant.initial_soc": 0.55, "drive.repeat": 1, "controller.preview": True, **CHARGE}
CASES = {
    "the default": {"drive.repeat": 2},
    "a charge ahead": TRIP | {"ambient_c": 2.0, "controller.name": "precondition"},
    "a car in the weather": TRIP | {"car": "vw-id3", "weather": "phoenix"},
    "no thermometer, and slow parts": {
        "drive.repeat": 1,
        "sensors.thermometer": False,
        "controller.name": "pid",
        "sensors.period_s": 2.0,
        "controller.period_s": 4.0,
        "predictor.period_s": 12.0,
    },
    "a pack that wears and runs empty": {
        "plant.initial_soc": 0.4,
        "ageing.enabled": True,
        "predictor.name": "persistence",
    },
}


@pytest.fixture(autouse=True)
def _brief_runs_are_compiled_too(monkeypatch):
    monkeypatch.setattr("cosim.loop.assembly._FEWEST_COMPILED_STEPS", 0)


def names_in_python(session):
    master = session._system.master
    return {type(part).__name__ for part in master.parts if part not in master.compiled_parts}


def finished(session):
    while not session.done:
        session.step()
    result = session.result()
    return result.timeseries, result.summary | {"timing": None}


def assert_same_as_in_python(found, scenario, monkeypatch, **parts):
    monkeypatch.setattr(Master, "compile", lambda master: None)
    expected = finished(cosim.Session(scenario, **parts))
    pd.testing.assert_frame_equal(found[0], expected[0], rtol=1e-9, atol=1e-9)
    for key in ("warnings", "events", "stop_reason"):
        assert found[1][key] == expected[1][key]


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_every_built_in_part_is_compiled_and_gives_pythons_numbers(case, monkeypatch):
    session = cosim.Session(scenario := cosim.Scenario.load("hot-highway", CASES[case]))
    found = finished(session)
    assert not names_in_python(session)
    assert_same_as_in_python(found, scenario, monkeypatch)


@pytest.mark.slow
def test_a_users_controller_stays_in_python_among_compiled_parts(monkeypatch):
    scenario = cosim.Scenario.load("hot-highway", TRIP)
    session = cosim.Session(scenario, controller=Predictive())
    found = finished(session)
    assert names_in_python(session) == {"Observing", "Control"}
    assert_same_as_in_python(found, scenario, monkeypatch, controller=Predictive())


class PlansAtLength:
    """From 100 s on, its plan is longer than the C has room for."""

    def decide(self, seen):
        return cosim.Command(cooling=0.5)

    def plan(self, seen):
        count = 200 if seen.time_s > 100 else 2
        return [(seen.time_s + n, cosim.Rule(cooling=n / 200)) for n in range(count)]


@pytest.mark.slow
def test_what_does_not_fit_sends_the_rest_of_the_run_to_python(monkeypatch):
    scenario = cosim.Scenario.load("hot-highway", TRIP)
    session = cosim.Session(scenario, controller=PlansAtLength())
    assert "Car" not in names_in_python(session)
    found = finished(session)
    assert "Car" in names_in_python(session)
    assert_same_as_in_python(found, scenario, monkeypatch, controller=PlansAtLength())


@pytest.mark.slow
def test_a_restored_session_stays_compiled_and_repeats_itself():
    session = cosim.Session(cosim.Scenario.load("hot-highway", TRIP))
    for _ in range(300):
        session.step()
    snapshot, first = session.snapshot(), finished(session)
    session.restore(snapshot)
    assert not names_in_python(session)
    pd.testing.assert_frame_equal(finished(session)[0], first[0], check_exact=True)


@pytest.mark.slow
def test_with_no_compiler_it_agrees_and_says_nothing(caplog):
    keys = {"drive.repeat": 1, "plant.model": "SPM"}
    compiled = cosim.run(cosim.Scenario.load("hot-highway", keys)).timeseries
    caplog.clear()
    with caplog.at_level(logging.WARNING):
        session = cosim.Session(cosim.Scenario.load("hot-highway", keys | {"plant.compile": False}))
    assert "Car" in names_in_python(session)
    assert not caplog.records
    columns = ["temperature_c", "forecast_60s_c"]
    assert (finished(session)[0][columns] - compiled[columns]).abs().max().max() < 0.02
