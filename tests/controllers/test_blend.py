"""The default predictor on coarse thermometers, long horizons and a record that goes wrong."""

import json

import numpy as np
import pandas as pd
import pytest

import cosim
from controllers.temperature import load_predictor
from controllers.temperature.adaptive.thermometer import Thermometer
from controllers.temperature.blend.evidence import CLUES
from controllers.temperature.blend.weighing import Learning, Weighing
from controllers.temperature.learning.records import Record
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


def test_a_clue_that_keeps_misleading_gives_way_to_no_change():
    shipped = np.zeros((1, 2 * len(CLUES)))
    shipped[0, 0] = 1.0
    weighing, random = (
        Weighing([20], shipped, Learning(0.01, 0.15, 3000.0)),
        np.random.default_rng(0),
    )
    for now_s in range(5, 6000, 5):
        weighing.settle((now_s - 5, 25.0), (now_s, 25.0))
        weighing.issue(now_s, 25.0, shipped * random.standard_normal())
    assert 0 <= weighing.weights[0, 0] < 0.3


def test_whole_degrees_are_seen_through():
    """The reading is off by up to half a degree, and the forecast by much less."""
    keys = {"sensors.temperature_resolution_k": 1.0, "controller.name": "none"}
    result = cosim.run(cosim.Scenario.load("hot-highway", keys | {"drive.repeat": 3}))
    assert result.summary["forecast"]["20"]["skill_without_recall"] > 0.15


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


def test_a_parked_pack_is_forecast_to_stay_for_half_an_hour():
    time_s = np.arange(4000.0)
    for celsius in (-10.0, 40.0):
        level = np.ones(len(time_s))
        rating = cosim.Rating(200, 355, 2e5, 96)
        record = Record("", "", rating, time_s, 370 * level, 0 * level, celsius * level)
        rows = stream("", load_predictor("adaptive"), record, time_s[::50], (1800,))
        assert (rows["forecast_c"] - celsius).abs().max() < 0.01


def test_a_real_cars_trips_are_evaluated_with_no_rating_given(cli, data, tmp_path):
    trips = f"{data}/bmw_i3/trips_1s.tar.xz#TripB*"
    done = cli("evaluate", trips, "--horizons=60,300,900", "--out", tmp_path / "out")
    assert done.status == 0, done.err
    scores = json.loads((tmp_path / "out" / "summary.json").read_bytes())["forecast"]
    assert list(scores) == ["60", "300", "900"]
    assert min(score["skill"] for score in scores.values()) > 0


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
