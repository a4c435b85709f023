import math

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim import Command, Forecast

EXACT_SENSORS = {
    "temperature_noise_k": 0,
    "temperature_resolution_k": 0,
    "current_noise_a": 0,
    "current_resolution_a": 0,
}


class Spy:
    """A controller and a predictor that writes down every call."""

    def __init__(self):
        self.calls = []

    def start(self, rating):
        self.sample = None

    def observe(self, sample):
        self.sample = sample
        self.calls.append(("observe", sample.time_s))

    def forecast(self):
        self.calls.append(("forecast", self.sample.time_s))
        return Forecast({60: self.sample.time_s})

    def decide(self, seen):
        self.calls.append(("decide", seen.time_s, seen.forecast.temperature_c[60]))
        return Command(cooling=seen.time_s / 1000)


@pytest.mark.slow
def test_parts_run_at_their_own_periods_in_the_stated_order(scenario, cycle_file):
    spy = Spy()
    periods = {"plant": 0.1, "sensors": 0.5, "predictor": 1.5, "controller": 1.0}
    keys = {f"{table}__period_s": period for table, period in periods.items()}
    short = scenario(drive__cycle=cycle_file([0, 5, 10, 15, 20]), **keys)
    rows = cosim.run(short, controller=spy, predictor=spy).timeseries
    assert spy.calls[:3] == [("observe", 0), ("forecast", 0), ("decide", 0, 0)]
    assert [c for c in spy.calls if c[1] == 2] == [("observe", 2), ("decide", 2, 1.5)]
    assert [c for c in spy.calls if c[1] == 3] == [
        ("observe", 3),
        ("forecast", 3),
        ("decide", 3, 3),
    ]
    assert list(rows["time_s"]) == [tenth / 10 for tenth in range(41)]
    made = rows.dropna(subset="forecast_60s_c")
    assert list(made["time_s"]) == list(made["forecast_60s_c"]) == [0, 1.5, 3]
    # A row holds the command of the step that it ends.
    assert list(rows.set_index("time_s")["cooling"][[1.0, 1.1, 2.0]]) == [0, 0.001, 0.001]


@pytest.mark.slow
def test_same_seed_same_numbers(scenario):
    first, again, other = (cosim.run(scenario(seed=seed)).timeseries for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(first, again, check_exact=True)
    assert not first["measured_temperature_c"].equals(other["measured_temperature_c"])


def test_sensors_are_late_noisy_and_rounded(scenario):
    late = cosim.run(scenario(sensors=EXACT_SENSORS | {"delay_s": 3})).timeseries
    np.testing.assert_array_equal(late["measured_current_a"][3:], late["current_a"][:-3])
    noisy = cosim.run(scenario(sensors={"temperature_noise_k": 0.5, "current_resolution_a": 4}))
    rows = noisy.timeseries
    assert (rows["measured_temperature_c"] - rows["temperature_c"]).std() == pytest.approx(0.5, 0.1)
    assert (rows["measured_current_a"] % 4 == 0).all()


def test_stepping_by_hand_equals_a_run_with_that_controller(scenario):
    class Mine:
        def decide(self, seen):
            return Command(cooling=np.float64(seen.temperature_c) > 26)

    with cosim.Session(scenario()) as session:
        while not session.done:
            session.step(Mine().decide(session.observation))
        with pytest.raises(RuntimeError, match="has ended"):
            session.step()
    whole = cosim.run(scenario(), controller=Mine())
    assert whole.timeseries["cooling"].max() == 1
    pd.testing.assert_frame_equal(session.result().timeseries, whole.timeseries)


def test_scores_can_be_recomputed_from_the_rows(scenario):
    result = cosim.run(scenario(predictor__shadows=["persistence"]))
    rows = result.timeseries.assign(actual=lambda rows: rows["temperature_c"].shift(-60))
    scored = rows.dropna(subset=["forecast_60s_c", "actual"])
    error = ((scored["forecast_60s_c"] - scored["actual"]) ** 2).mean()
    idle = ((scored["measured_temperature_c"] - scored["actual"]) ** 2).mean()
    score = result.summary["forecast"]["60"]
    assert score["eta_pred"] == pytest.approx(100 * (1 - error / scored["actual"].var(ddof=0)))
    assert score["skill_over_persistence"] == pytest.approx(1 - math.sqrt(error / idle))
    assert score["skill"] == pytest.approx(1 - math.sqrt(error) / score["no_change_rmse_c"])
    assert result.summary["shadows"]["persistence"]["60"]["skill"] <= 0


def test_eta_pred_is_undefined_for_a_flat_temperature(scenario):
    parked = scenario(drive={"repeat": 0, "then": [{"rest_s": 400}]})
    score = cosim.run(parked).summary["forecast"]["20"]
    assert score["eta_pred"] is None
    assert score["rmse_c"] < 0.1


@pytest.mark.parametrize("bad", [None, Command(cooling=math.nan), Command(derate="1")])
def test_a_bad_command_fails_and_keeps_the_rows(scenario, bad):
    class Breaks:
        def decide(self, seen):
            return bad if seen.time_s == 30 else Command()

    with pytest.raises(cosim.ComponentError, match="at 30 s, controller Breaks") as raised:
        cosim.run(scenario(), controller=Breaks())
    assert len(raised.value.result.timeseries) == 31
    assert raised.value.result.summary["stop_reason"] == "failed"


def test_commands_out_of_range_are_clipped_with_a_warning(scenario):
    with cosim.Session(scenario()) as session:
        assert session.step(Command(cooling=7, derate=-1)).last_command == Command(1.0, 0.0)
        assert "clipped" in session.result().summary["warnings"][0]


def test_a_user_s_own_plant_can_stand_in_and_fail(scenario):
    class Ideal:
        nameplate = cosim.Nameplate(100.0, 400.0, 3e5, 96)
        state = cosim.PlantState(0.0, 400.0, 0.5, 25.0, math.nan)
        notes = ()

        def thermal_load_w(self, cooling, heating, ambient_c):
            return 0.0, 0.0

        def step(self, demand, dt_s):
            assert demand.power_w < 50e3, "too much"
            self.state = self.state._replace(current_a=demand.power_w / 400)
            return self.state

        def close(self):
            pass

    with pytest.raises(cosim.ComponentError, match="too much") as raised:
        cosim.run(scenario(), plant=Ideal())
    rows = raised.value.result.timeseries
    np.testing.assert_allclose(rows["power_w"], rows["power_request_w"])
