"""Skill is only what a predictor foresees: not smoothing, and not a drive learnt by heart."""

import json

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.foundations.results.no_change import best_no_change_c, tracked_c

PARKED = {"repeat": 0, "then": [{"rest_s": 1500}]}


def scores(name, **keys):
    return cosim.run(cosim.Scenario.load(name, keys)).summary


@pytest.mark.parametrize("noise_k", [0.0, 0.02, 0.3, 2.0])
def test_a_parked_car_has_no_skill(noise_k):
    summary = scores("mild-commute", drive=PARKED, **{"sensors.temperature_noise_k": noise_k})
    assert [score["skill"] for score in summary["forecast"].values()] == [None] * 3


@pytest.mark.slow
@pytest.mark.parametrize("noise_k", [0.02, 0.3, 2.0])
def test_parked_logs_have_no_skill(cli, tmp_path, noise_k):
    random, time_s = np.random.default_rng(0), np.arange(2000)
    for celsius in (10, 30):
        read_c = celsius + noise_k * random.standard_normal(len(time_s))
        log = {"time_s": time_s, "voltage_v": 3.7, "current_a": 0.0, "temperature_c": read_c}
        pd.DataFrame(log).to_csv(tmp_path / f"{celsius}.csv", index=False)
    done = cli("evaluate", *tmp_path.glob("*.csv"), "--rated-ah=3", "--out", tmp_path / "out")
    assert done.status == 0, done.err
    forecast = json.loads((tmp_path / "out" / "summary.json").read_bytes())["forecast"]
    assert max(score["skill"] or 0 for score in forecast.values()) < 0.02


def test_no_change_matches_a_search_of_filters_and_reads_no_future():
    random, time_s = np.random.default_rng(1), np.arange(3000.0)
    true_c = 30 + np.sin(time_s / 400)
    read = pd.Series(true_c + 0.5 * random.standard_normal(len(time_s)))

    def rmse(forecast_c):
        return np.sqrt(np.mean((np.asarray(forecast_c)[:-60] - true_c[60:]) ** 2))

    best = min(rmse(read.ewm(span=span).mean()) for span in range(1, 400))
    ours = best_no_change_c(time_s, read.to_numpy(), time_s[:-60], true_c[60:])
    assert rmse(np.r_[ours, np.zeros(60)]) == pytest.approx(best, rel=0.02)
    spoilt = np.r_[read[:-60], np.full(60, 99.0)]
    np.testing.assert_allclose(best_no_change_c(time_s, spoilt, time_s[:-60], true_c[60:]), ours)


def test_tracking_finds_the_present_temperature_and_not_a_later_one():
    random, time_s = np.random.default_rng(2), np.arange(4000.0)
    heat = np.repeat(random.uniform(-1, 1, 80), 50)
    true_c = 30 + 0.02 * np.cumsum(heat)
    read_c = true_c + 0.3 * random.standard_normal(len(time_s))
    read_c[[0, 700]] = np.nan
    found_c = tracked_c(time_s, read_c, heat[:, None])[100:-20]
    assert np.std(found_c - true_c[100:-20]) < 0.02
    assert np.std(found_c - true_c[120:]) == pytest.approx(np.std(true_c[20:] - true_c[:-20]), 0.05)


@pytest.mark.slow
def test_noise_passes_for_skill_only_over_plain_persistence():
    quiet, *noisy = (
        scores("hot-highway", drive={"cycle": "wltc_3b"}, **{"sensors.temperature_noise_k": k})
        for k in (0.0, 0.03, 0.1, 0.3, 1.0)
    )
    for horizon in ("20", "60", "300"):
        before, after = quiet["forecast"][horizon], [each["forecast"][horizon] for each in noisy]
        for name in ("skill", "skill_over_perfect_sensor"):
            # One draw of slight noise moves a score by a few thousandths either way.
            assert max(each[name] for each in after) < before[name] + 0.01
        assert after[-1]["skill"] < before["skill"]
        assert after[-1]["skill_over_persistence"] > before["skill"] + 0.25


def test_a_predictor_that_recalls_is_scored_without_that_too(scenario):
    truth_c = cosim.run(drive := scenario(controller__name="none")).timeseries["temperature_c"]

    class Recalls:
        def start(self, rating): ...

        def observe(self, sample):
            self.sample = sample

        def forecast(self):
            later_c = truth_c[min(round(self.sample.time_s) + 60, len(truth_c) - 1)]
            return cosim.Forecast({60: later_c}, without_recall_c={60: self.sample.temperature_c})

    summary = cosim.run(drive, predictor=Recalls()).summary
    assert summary["forecast"]["60"]["skill"] == pytest.approx(1)
    assert summary["forecast"]["60"]["skill_without_recall"] <= 0
    assert any("recall" in warning for warning in summary["warnings"])
