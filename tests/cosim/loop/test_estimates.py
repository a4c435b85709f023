"""The BMS goes by its sensors, its data sheet and its preview, none of which is quite right."""

import numpy as np
import pytest

import cosim
from cosim.loop.bms.calibrations import calibration_for
from cosim.loop.sensors import AtSensors, SensorLag


@pytest.fixture(scope="module", params=["summer-road-trip", "winter-road-trip"])
def trip(request, shipped_run):
    return shipped_run(request.param)


@pytest.mark.slow
def test_a_road_trip_is_safe_and_its_soc_is_known(trip):
    summary, rows = trip.summary, trip.timeseries
    assert (summary["problems"], summary["events"]) == ([], [])
    assert 0.05 < summary["kpis"]["soc_rmse_percent"] < 2
    assert (rows["measured_temperature_c"] % 1 == 0).all()
    assert list(summary["forecast"]) == ["20", "60", "300", "900"]


def test_the_pack_is_conditioned_before_the_charger(trip):
    rows = trip.timeseries
    before = rows[: (rows["phase"] == "charge").idxmax()].tail(600)
    if trip.scenario.ambient_c < 0:
        assert before["heating"].min() == 1
        assert before["temperature_c"].min() > 15
    else:
        assert before["cooling"].mean() > 0.9
        assert np.ptp(before["temperature_c"]) > 1
        assert rows["derate"].min() < 0.7


@pytest.mark.slow
def test_the_filter_recovers_from_a_wrong_start_and_a_bias_that_defeats_counting(scenario):
    wrong = {"sensors__stored_soc_error": -0.4, "sensors__current_bias_a": 6.0}
    rows = cosim.run(scenario(drive__cycle="udds", drive__repeat=4, **wrong)).timeseries
    counted = 0.8 - rows["measured_current_a"].cumsum() / 3600 / 120
    assert (counted - rows["soc"]).abs().max() > 0.06
    assert (rows["estimated_soc"] - rows["soc"]).abs().max() < 0.02


def test_the_limits_follow_the_reading_and_not_the_truth(scenario):
    keys = {"ambient_c": 20.0, "limits__charge": "flat", "controller__name": "none"}
    regen_wh = [
        cosim.run(scenario(sensors__temperature_bias_k=bias_k, **keys)).summary["kpis"]["regen_wh"]
        for bias_k in (0.0, -30.0)
    ]
    assert regen_wh[0] > 500
    assert regen_wh[1] == 0


def test_a_drive_and_a_charge_end_on_the_estimate(scenario):
    keys = {"plant__initial_soc": 0.3, "bms__sheet_error": 3.0}
    emptied = cosim.run(scenario(limits__min_soc=0.28, **keys))
    charged = cosim.run(scenario(drive={"repeat": 0, "then": [{"charge_to_soc": 0.5}]}, **keys))
    assert emptied.summary["stop_reason"] == "pack_empty"
    for result, soc in ((emptied, 0.28), (charged, 0.5)):
        last = result.timeseries.iloc[-1]
        assert last["estimated_soc"] == pytest.approx(soc, abs=4.2e-4)
        assert abs(last["soc"] - soc) > 5e-4


def test_a_thermistor_lags_by_its_time_constant(scenario):
    table = scenario(sensors={"temperature_lag_s": 30.0, "temperature_noise_k": 0.0}).sensors
    lag = SensorLag(table, 1.0)
    lagged = [lag.step(n, AtSensors(400, 0, 30.0 if n else 20.0))[0] for n in range(31)]
    assert lagged[-1].temperature_c == pytest.approx(30 - 10 / np.e)


def test_a_grade_gives_way_to_a_key_and_replaces_the_last_grade(scenario):
    own = scenario(sensors__grade="production", sensors__temperature_resolution_k=0.5)
    assert (own.sensors.temperature_resolution_k, own.sensors.temperature_lag_s) == (0.5, 30)
    assert own.with_overrides({"sensors.grade": "lab"}).sensors == scenario().sensors


def test_the_data_sheet_is_wrong_by_the_cars_seed_and_not_the_drives(scenario):
    def made(**keys):
        return calibration_for(scenario(**keys), cosim.Rating(120, 350, 1e5, 96), own_pack=True)

    exact, wrong = made(bms__sheet_error=0.0), made()
    assert 0.01 <= abs(wrong.capacity_ah / exact.capacity_ah - 1) <= 0.02
    assert 0.002 < np.abs(np.subtract(wrong.ocv.voltage_v, exact.ocv.voltage_v)).max() <= 0.005
    assert made(seed=5) == wrong != made(bms__seed=5)


def test_the_preview_misjudges_the_road_and_corrects_itself_on_the_way(scenario):
    def ends_s(error):
        keys = {"controller__preview": True, "bms__preview_error": error}
        with cosim.Session(scenario(**keys)) as session:
            return [session.step().route[-1].end_s for _ in range(590)]

    assert ends_s(0.0) == pytest.approx([600] * 590)
    late_s = np.abs(np.subtract(ends_s(2.0), 600))
    assert late_s[0] > 5
    assert late_s[-1] < late_s[0] / 5
