import json
from xml.etree import ElementTree

import numpy as np
import pytest

import cosim


def drive(*faults, **keys):
    hot = {"drive.repeat": 3, "ambient_c": 42.0, "plant.capacity_ah": 65.0, "faults": list(faults)}
    return cosim.run(cosim.Scenario.load("hot-highway", hot | keys))


@pytest.mark.parametrize(
    ("fault", "diagnosis", "within_s"),
    [
        ({"kind": "stuck"}, "temperature stuck", 60),
        ({"kind": "dropped"}, "temperature dropped", 0),
        ({"kind": "spike"}, "temperature spike", 0),
        ({"kind": "drift", "size": -0.5}, "temperature reads low", 240),
        ({"kind": "dropped", "sensor": "voltage"}, "voltage dropped", 0),
        ({"kind": "dropped", "sensor": "current"}, "current dropped", 0),
        ({"kind": "pump"}, "weak cooling", 600),
        ({"kind": "chiller", "size": 0.0}, "weak cooling", 900),
        ({"kind": "resistance", "size": 4.0}, "resistance", 300),
        ({"kind": "predictor-raises"}, "predictor raised", 5),
        ({"kind": "predictor-nan"}, "predictor gave NaN", 5),
    ],
)
def test_a_fault_is_detected_and_the_pack_stays_safe(fault, diagnosis, within_s):
    # This pump moves so little heat that a usual data sheet's errors hide its failure.
    result = drive(
        fault | {"start_s": 150.0}, **{"bms.sheet_error": float(fault["kind"] != "pump")}
    )
    found = result.summary["faults"][0]
    assert found["diagnosis"] == diagnosis
    assert 0 <= found["delay_s"] <= within_s
    assert result.summary["kpis"]["peak_temperature_c"] < 47
    assert np.isfinite(result.timeseries[["temperature_c", "cooling", "derate"]]).all(axis=None)


def test_the_same_drift_overheats_the_pack_with_no_supervisor():
    result = drive({"kind": "drift", "size": -0.5}, **{"supervisor.mode": "watch"})
    assert result.summary["kpis"]["peak_temperature_c"] > 48
    assert result.summary["events"][0]["action"] == "none"


def test_forecasts_go_on_after_the_predictor_fails():
    rows = drive({"kind": "predictor-raises", "start_s": 150.0}).timeseries
    assert rows["forecast_60s_c"][200:].count() > 300


@pytest.mark.slow
def test_a_fault_changes_nothing_before_it_begins():
    sound, faulty = (
        drive(*faults).timeseries for faults in ([], [{"kind": "pump", "start_s": 300}])
    )
    assert sound[:301].equals(faulty[:301])
    assert faulty["temperature_c"][600] > sound["temperature_c"][600] + 0.3


def test_added_resistance_is_the_stated_factor():
    def resistance_ohm(*faults):
        rows = drive(*faults, **{"controller.name": "none", "drive.repeat": 1}).timeseries[130:]
        return -np.polyfit(rows["current_a"].diff()[1:], rows["voltage_v"].diff()[1:], 1)[0]

    assert 1.5 < resistance_ohm({"kind": "resistance", "size": 2.0}) / resistance_ohm() < 3.2


@pytest.mark.parametrize(
    "sensors",
    [
        {"temperature_noise_k": 0.0, "voltage_noise_v": 0.0, "current_noise_a": 0.0},
        {"temperature_resolution_k": 1.0, "voltage_resolution_v": 1.0},
        {"temperature_noise_k": 0.5, "voltage_noise_v": 0.5, "current_noise_a": 2.0},
        {"period_s": 10.0, "delay_s": 5.0},
    ],
)
def test_poor_or_perfect_sensors_raise_no_alarm(sensors):
    assert drive(sensors=sensors).summary["events"] == []


def test_a_missed_requirement_has_its_own_status_and_a_junit_failure(cli, tmp_path):
    def run(most_c):
        out = tmp_path / str(most_c)
        keys = "drive.repeat=1", f"requirements.peak_temperature_c.max={most_c}"
        keys += ("requirements.distance_km.min=12",)
        done = cli("run", *(f"--set={key}" for key in keys), "--no-report", "--out", out)
        assert json.loads((out / "summary.json").read_bytes())["requirements"][1]["met"]
        return done.status, ElementTree.parse(out / "junit.xml").getroot()

    (passed, clean), (missed, failing) = run(50), run(40)
    assert (passed, clean.get("tests"), clean.get("failures")) == (0, "2", "0")
    assert (missed, failing.get("failures")) == (3, "1")
    assert "peak_temperature_c at most 40" in failing.find(".//failure").get("message")


def test_a_misspelt_requirement_is_refused():
    with pytest.raises(cosim.InputError, match="cooling_wh"):
        cosim.Scenario.load("hot-highway", {"requirements.coolng_wh.max": 1})
