"""What a user's controller or predictor may do, and what a replacement predictor is told."""

import json

import numpy as np
import pandas as pd
import pytest

import cosim

PARTS = """
import sys
import numpy as np
from cosim import Command, Forecast

class Exits:
    def decide(self, seen):
        return sys.exit() if seen.time_s >= 20 else Command()

class Limits:
    def __init__(self, size):
        self.size = size

    def decide(self, seen):
        return Command(discharge_limit_a=np.full(self.size, 30.0))

class Forecasts:
    def __init__(self, size):
        self.size = size

    def start(self, rating): ...

    def observe(self, sample):
        self.time_s = sample.time_s

    def forecast(self):
        return Forecast({20: np.full(self.size if self.time_s >= 20 else 1, 31.5)})
"""


@pytest.fixture
def run(cli, tmp_path):
    (tmp_path / "parts.py").write_text(PARTS, encoding="utf-8")

    def with_part(table, name, **options):
        keys = {"predictor.name": "persistence", f"{table}.name": f"{tmp_path / 'parts.py'}:{name}"}
        keys |= {f"{table}.options.{key}": value for key, value in options.items()}
        keys |= {"drive.repeat": 1, "drive.until_km": 0.5}
        done = cli(
            "run",
            *(f"--set={k}={v}" for k, v in keys.items()),
            "--no-report",
            "--out",
            tmp_path / "out",
        )
        summary = json.loads((tmp_path / "out" / "summary.json").read_bytes())
        return done.status, summary["failure"], pd.read_csv(tmp_path / "out" / "timeseries.csv")

    return with_part


def test_a_controller_that_exits_fails_and_the_part_computed_is_saved(run):
    status, failure, rows = run("controller", "Exits")
    assert (status, "SystemExit" in failure, rows["time_s"].iloc[-1]) == (1, True, 20)


def test_an_array_of_one_element_is_a_limit(run):
    status, _, rows = run("controller", "Limits", size=1)
    assert (status, rows["current_a"].max()) == (0, pytest.approx(30, abs=0.01))


def test_an_array_of_one_element_is_a_forecast(run):
    status, _, rows = run("predictor", "Forecasts", size=1)
    assert (status, set(rows["forecast_20s_c"].dropna())) == (0, {31.5})


@pytest.mark.parametrize(("table", "name"), [("controller", "Limits"), ("predictor", "Forecasts")])
def test_a_longer_array_fails_by_the_parts_name(run, table, name):
    status, failure, _ = run(table, name, size=2)
    assert (status, name in failure) == (1, True)


@pytest.mark.slow
def test_the_replacement_predictor_is_given_the_horizons_and_the_preview(scenario):
    def forecasts_c(*faults, preview=True):
        drive = {"repeat": 0, "then": [{"rest_s": 300.0}, {"cycle": "us06", "grade_percent": 6.0}]}
        keys = {"predictor__horizons_s": [900], "controller__preview": preview, "faults": [*faults]}
        default = cosim.Scenario().predictor.name
        rows = cosim.run(scenario(drive=drive, predictor__name=default, **keys)).timeseries
        return rows.set_index("time_s")["forecast_900s_c"].loc[100:250].dropna().to_numpy()

    fault = {"kind": "predictor-raises", "start_s": 50.0}
    replaced, blind = forecasts_c(fault), forecasts_c(fault, preview=False)
    assert len(replaced) == 31
    assert replaced == pytest.approx(forecasts_c(), abs=0.5)
    assert np.min(replaced - blind) > 1
