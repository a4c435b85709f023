"""The default predictor on coarse thermometers, plans, long horizons and real cars."""

import json
import shutil
import subprocess
from pathlib import Path

import casadi
import numpy as np
import pandas as pd
import pytest

import cosim
from controllers.temperature import load_predictor
from controllers.temperature.learning.records import Record
from controllers.temperature.observer.filters import filter_step
from controllers.temperature.observer.roll_out import roll_out_step
from controllers.temperature.observer.thermometer import Thermometer
from cosim.workflows.papers.temperature.cars import fleet_trips
from cosim.workflows.predictors.forecasting import scores_by_horizon, stream


@pytest.mark.parametrize(
    ("readings_c", "step_k"),
    [
        ([21, 21, 21], 1.0),
        ([21.5] * 3 + [22] * 3, 0.5),
        ([21] * 20 + [21.1, 21.5, 21.9] + [22] * 3, 1.0),
        ([21] * 9 + [21.1] * 3, 0.0),
        (list(21 + 0.02 * np.random.default_rng(0).standard_normal(30)), 0.0),
    ],
)
def test_a_thermometers_step_is_recognised(readings_c, step_k):
    thermometer = Thermometer(readings_c[0])
    for celsius in readings_c[1:]:
        thermometer.add(celsius)
    assert thermometer.step_k == pytest.approx(step_k)


def test_whole_degrees_are_seen_through():
    """The reading is off by up to half a degree, and the forecast by much less."""
    keys = {"sensors.temperature_resolution_k": 1.0, "controller.name": "none"}
    result = cosim.run(cosim.Scenario.load("hot-highway", keys | {"drive.repeat": 3}))
    assert result.summary["forecast"]["20"]["skill"] > 0.15


@pytest.mark.slow
def test_the_route_helps_far_ahead():
    keys = {"controller.name": "none", "plant.period_s": 2.0}
    blind, sighted = (
        cosim.run(cosim.Scenario.load("mountain-tow", keys | {"controller.preview": preview}))
        for preview in (False, True)
    )
    errors_c = [each.summary["forecast"]["300"]["rmse_c"] for each in (blind, sighted)]
    assert errors_c[1] < 0.85 * errors_c[0]


def test_a_predictor_with_three_horizons_leaves_a_fourth_empty(scenario):
    class Three:
        def start(self, rating): ...

        def observe(self, sample):
            self.celsius = sample.temperature_c

        def forecast(self):
            return cosim.Forecast(dict.fromkeys((20, 60, 300), self.celsius))

    scores = cosim.run(scenario(predictor__horizons_s=[450]), predictor=Three()).summary["forecast"]
    assert (scores["300"]["samples"] > 0, scores["450"]["samples"]) == (True, 0)


def bare_cell_scores(added_k):
    """A cell at 1C warms towards 6 K above the air, and something else adds to that."""
    time_s = np.arange(0.0, 3000.0, 10.0)
    noise_k = 0.01 * np.random.default_rng(0).standard_normal(len(time_s))
    celsius = 20 - 6 * np.expm1(-time_s / 600) + added_k(time_s) + noise_k
    rating, amps = cosim.Rating(2.0, 3.7, 7.4), np.full(len(time_s), 2.0)
    record = Record("cell", "", rating, time_s, 4.0 - time_s / 5000, amps, celsius)
    clear_of_a_glitch_s = time_s[(time_s > 300) & (np.abs(time_s - 1490) > 15)]
    made = stream("", load_predictor("adaptive"), record, clear_of_a_glitch_s, (20,))
    return scores_by_horizon(made, (20,))["20"]


def test_a_cooling_that_nothing_announces_is_followed():
    def fan_k(time_s):
        on, off = (np.expm1(-(time_s - s).clip(0) / 120) for s in (1000, 1300))
        return 3 * (on - off)

    assert bare_cell_scores(fan_k)["skill"] > 0.1


def test_a_single_glitch_is_not_taken_for_a_sudden_change():
    assert bare_cell_scores(lambda time_s: 5.0 * (time_s == 1500))["rmse_c"] < 0.02


def test_a_parked_pack_is_forecast_to_stay_for_half_an_hour():
    time_s = np.arange(4000.0)
    for celsius in (-10.0, 40.0):
        level = np.ones(len(time_s))
        rating = cosim.Rating(200, 355, 2e5, 96)
        record = Record("", "", rating, time_s, 370 * level, 0 * level, celsius * level)
        rows = stream("", load_predictor("adaptive"), record, time_s[::50], (1800,))
        # At first a car that stands still is expected to drive off.
        assert (rows["forecast_c"] - celsius)[rows["time_s"] > 1500].abs().max() < 0.01


@pytest.mark.slow
def test_a_real_cars_trips_are_evaluated_with_no_rating_given(cli, data, tmp_path):
    trips = f"{data}/bmw_i3/trips_1s.tar.xz#TripB*"
    done = cli("evaluate", trips, "--horizons=60,300,900", "--out", tmp_path / "out")
    assert done.status == 0, done.err
    scores = json.loads((tmp_path / "out" / "summary.json").read_bytes())["forecast"]
    assert list(scores) == ["60", "300", "900"]
    assert min(score["skill"] for score in scores.values()) > 0


@pytest.mark.slow
def test_the_fleet_cars_clock_is_decoded_and_its_forecast_has_skill(data):
    records = fleet_trips(data / "fleet_scut" / "vehicle_1.zip")[0][:40]
    assert np.median([np.median(np.diff(record.time_s)) for record in records]) == 10
    predictor = load_predictor("adaptive")
    rows = pd.concat(stream("", predictor, record, record.time_s, (300,)) for record in records)
    assert scores_by_horizon(rows, (300,))["300"]["skill"] > 0.05


@pytest.mark.parametrize("horizons", ["0", "1801", "soon", ""])
def test_a_horizon_out_of_reach_is_refused(cli, tmp_path, horizons):
    done = cli("evaluate", tmp_path, f"--horizons={horizons}", "--out", tmp_path / "out")
    assert (done.status, "from 1 to 1800" in done.err) == (2, True)


def charge(scenario, **keys):
    """Ten minutes at rest, and then a 3C charge that would take the cells past their limit."""
    legs = [{"rest_s": 600.0}, {"charge_to_soc": 0.8, "charge_c_rate": 3.0, "charger_w": 3e5}]
    plant = {"parameters": "Ecker2015", "capacity_ah": 150.0, "initial_soc": 0.15}
    usual = {"predictor": {"horizons_s": [900]}, "controller__preview": True, "ambient_c": 41.0}
    usual |= {"drive": {"repeat": 0, "then": [*legs, {"rest_s": 300.0}]}, "plant": plant}
    return scenario(**usual | {"limits__charge_c_rate": 3.0, "cooling__chiller_w": 1000.0} | keys)


@pytest.mark.slow
def test_the_warning_is_what_happens_if_nothing_is_done_and_the_forecast_what_was_planned(scenario):
    idle, controlled = (
        cosim.run(charge(scenario, controller__name=name)).timeseries
        for name in ("none", "predictive")
    )
    assert idle["temperature_c"][900] > controlled["temperature_c"][900] + 1.5
    assert controlled["warning_900s_c"][0] == pytest.approx(idle["temperature_c"][900], abs=1)
    planned_c = controlled["forecast_900s_c"][5]
    assert planned_c == pytest.approx(controlled["temperature_c"][905], abs=0.6)


def test_cooling_holds_through_a_charge_that_does_not_chatter(scenario):
    rows = cosim.run(charge(scenario, sensors__grade="production")).timeseries
    charging = rows[rows["phase"] == "charge"][30:]
    assert charging["derate"].min() < 0.7
    assert charging["cooling"].min() == 1
    assert (charging["power_w"].diff(10).abs() / charging["power_w"].abs()).max() < 0.2
    assert rows["temperature_c"].max() < 45.5


@pytest.mark.slow
@pytest.mark.parametrize("name", ["thermostat", "pid", "precondition", "mpc"])
def test_following_a_controllers_plan_beats_holding_its_command(scenario, name):
    class Secretive:
        def __init__(self):
            self.decide = cosim.loop.plugins.make_controller(trip).decide

    trip = charge(scenario, controller__name=name, ambient_c=37.0, cooling__chiller_w=3000.0)
    followed, held = (
        cosim.run(trip, controller=each).summary["forecast"]["300"]["rmse_c"]
        for each in (None, Secretive())
    )
    assert followed < 0.85 * held


def test_a_users_schedule_is_followed(scenario):
    class HeatsLater:
        def decide(self, seen):
            return cosim.Command(heating=float(seen.time_s >= 200))

        def plan(self, seen):
            return [(200, cosim.Command(heating=1.0))]

    parked = scenario(drive={"repeat": 0, "then": [{"rest_s": 400}]}, predictor={})
    rows = cosim.run(parked.with_overrides({"controller.preview": True}), controller=HeatsLater())
    made_c, came_c = rows.timeseries["forecast_300s_c"][50], rows.timeseries["temperature_c"][350]
    assert came_c > 26
    assert made_c == pytest.approx(came_c, abs=0.35)


def test_a_plan_of_the_wrong_shape_is_named(scenario):
    class Muddled:
        def decide(self, seen):
            return cosim.Command()

        def plan(self, seen):
            return [(0, 1.0)]

    with pytest.raises(cosim.ComponentError, match=r"Muddled raised.*pairs of a time"):
        cosim.run(scenario(), controller=Muddled())


@pytest.mark.parametrize(("coolant", "within_k"), [(True, 0.4), (False, 1.5)])
def test_with_no_thermometer_the_bms_acts_on_a_virtual_sensor(scenario, coolant, within_k):
    result = cosim.run(charge(scenario, sensors={"thermometer": False, "coolant": coolant}))
    rows = result.timeseries
    assert rows["measured_temperature_c"].isna().all()
    assert (rows["estimated_temperature_c"] - rows["temperature_c"]).abs().max() < within_k
    assert result.summary["forecast"]["20"]["rmse_c"] < within_k
    assert rows["derate"].min() < 0.7
    assert result.summary["events"] == []


def test_the_sensors_bias_is_told_apart_from_the_forecasts_own_error(scenario):
    scores = cosim.run(charge(scenario, sensors__temperature_bias_k=1.0)).summary["forecast"]
    assert scores["20"]["rmse_c"] == pytest.approx(1, abs=0.05)
    assert scores["20"]["sensor_bias_share"] > 0.9
    assert scores["20"]["coverage_90"] > 0.7


def test_a_correction_that_the_second_release_trained_still_forecasts(scenario):
    model = Path(__file__).parents[2] / "releases" / "adaptive-residual.onnx"
    summary = cosim.run(scenario(predictor__name=model)).summary
    assert summary["forecast"]["60"]["skill"] > 0.1
    assert any("Train it again" in warning for warning in summary["warnings"])


@pytest.mark.skipif(shutil.which("gcc") is None, reason="it takes GCC")
def test_the_filters_and_the_roll_out_generate_as_c99(tmp_path):
    code = casadi.CodeGenerator("observer.c")
    for function in (filter_step(), roll_out_step(with_slopes=True)):
        code.add(function)
    file = code.generate(f"{tmp_path}/")
    assert "malloc" not in Path(file).read_text(encoding="utf-8")
    subprocess.run(["gcc", "-std=c99", "-pedantic", "-fsyntax-only", file], check=True)
