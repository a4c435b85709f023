"""The user's estimators, and the sensors beyond voltage, current and temperature."""

import json
import math
import sys

import c_fmu
import numpy as np
import pandas as pd
import pytest

import cosim
from controllers.temperature.channels import ChannelTracker
from plant_models.compiler import find_compiler


@pytest.fixture
def templates(cli, tmp_path):
    assert cli("init", tmp_path).status == 0
    return {
        "bms__soc_estimator": f"{tmp_path}/my_soc_estimator.py:MySocEstimator",
        "life__soh_estimator": f"{tmp_path}/my_soh_estimator.py:MySohEstimator",
        "life__rul_estimator": f"{tmp_path}/my_rul_predictor.py:MyRulPredictor",
    }


def test_the_templates_act_in_a_run_and_are_set_beside_ours(scenario, templates):
    result = cosim.run(scenario(sensors__stored_soc_error=0.1, **templates))
    found, rows = result.summary["estimators"], result.timeseries
    assert found["soc"]["MySocEstimator"]["rmse_points"] == pytest.approx(10, abs=0.2)
    assert found["soc"]["built-in"]["rmse_points"] < 1
    cycles = rows["measured_current_a"].abs().sum() / 3600 / 120 / 2
    assert 1 - found["soh"]["MySohEstimator"]["soh"] == pytest.approx(2e-4 * cycles, rel=0.01)
    halvings = (rows["measured_temperature_c"].mean() - 25) / 20
    assert result.summary["health"]["rul_cycles"] == pytest.approx(1500 / 2**halvings, rel=0.001)
    plain = cosim.run(scenario(sensors__stored_soc_error=0.1)).summary["health"]["rul_cycles"]
    assert found["rul"]["built-in"]["rul_cycles"] == pytest.approx(plain, rel=0.001)


@pytest.mark.parametrize(("cycles", "protection"), [(500.0, 1), (np.array([5000.0]), 0), (None, 0)])
def test_the_users_rul_drives_predictive(scenario, cycles, protection):
    class Fixed:
        def start(self, rating, end_of_life):
            pass

        def predict(self, usage, soh):
            return cycles

    result = cosim.run(scenario(controller__life_target_cycles=1000), rul_predictor=Fixed())
    assert result.timeseries["life_protection"].iloc[-1] == protection
    assert (result.summary["kpis"]["cooling_wh"] > 0) == protection


@pytest.mark.slow
def test_the_users_rul_drives_predictive_through_a_life(cli, scenario, templates, tmp_path):
    keys = {"life__daily_km": 10, "plant__period_s": 5.0, "ageing__factor": 30.0}
    keys |= {"life__end_of_life": 0.95, "controller__life_target_cycles": 3000}
    keys |= {"life__rul_estimator": templates["life__rul_estimator"]}
    for cycles, protection in ((100.0, 1), (1e6, 0)):
        day = scenario(life__rul_options={"cycles_at_25_c": cycles}, **keys)
        (tmp_path / "day.toml").write_text(day.to_toml(), encoding="utf-8")
        assert cli("life", tmp_path / "day.toml", "--out", tmp_path / str(cycles)).status == 0
        rows = pd.read_csv(tmp_path / str(cycles) / "cycles.csv")
        assert rows["life_protection"][1] == protection
    scores = json.loads((tmp_path / str(cycles) / "summary.json").read_bytes())["estimators"]
    assert scores["built-in"]["rul"]["rmse"] < 5 < scores["MyRulPredictor"]["rul"]["rmse"]


@pytest.mark.parametrize(
    ("estimate", "message"),
    [(lambda: 80.0, "gave 80; it must give 0 to 1"), (sys.exit, "raised SystemExit")],
)
def test_a_failing_estimator_is_named_and_the_rows_are_kept(scenario, estimate, message):
    class Breaks:
        def start(self, rating, calibration, stored_soc):
            pass

        def observe(self, sample):
            return estimate() if sample.time_s == 30 else 0.5

    with pytest.raises(cosim.ComponentError, match=f"SOC estimator Breaks {message}") as raised:
        cosim.run(scenario(), soc_estimator=Breaks())
    assert len(raised.value.result.timeseries) == 30


def test_the_further_sensors_reach_controller_and_predictor_with_their_errors(scenario):
    class Keeps:
        def start(self, rating):
            pass

        def observe(self, sample):
            self.sample = sample

        def forecast(self):
            return None

    keys = {"sensors__grade": "production", "sensors__ambient_noise_k": 0.0}
    with cosim.Session(scenario(**keys), predictor=(kept := Keeps())) as session:
        seen = [session.step(cosim.Command(cooling=1.0)) for _ in range(300)][-1]
        rows = session.result().timeseries
    assert (seen.ambient_c, seen.coolant_c) == (26, rows["measured_coolant_c"].iloc[-1])
    assert (kept.sample.ambient_c, kept.sample.coolant_c, kept.sample.soc) == (
        26,
        seen.coolant_c,
        seen.soc,
    )
    assert (rows["measured_coolant_c"] - rows["coolant_c"]).mean() == pytest.approx(0.5, abs=0.1)
    bare = cosim.Session(scenario(sensors__coolant=False, sensors__ambient=False)).observation
    assert np.isnan([bare.coolant_c, bare.ambient_c]).all()


def test_a_model_reads_the_further_sensors_or_their_stand_ins():
    tracker = ChannelTracker(["coolant_c", "ambient_c", "soc"], cosim.Rating(1, 3.7, 3.7))
    for time_s, celsius in ((0, 20), (360, 24)):
        tracker.observe(cosim.Sample(time_s, 3.7, 1.0, celsius))
    assert tracker.row() == [24, 20, 0.4]
    tracker.observe(cosim.Sample(361, 3.7, 1.0, 24, coolant_c=18, ambient_c=5, soc=0.7))
    assert tracker.row() == [18, 5, 0.7]


@pytest.mark.slow
@pytest.mark.skipif(find_compiler() is None, reason="an FMU takes a C compiler")
def test_a_controller_fmu_reads_the_coolant_and_the_air(scenario, tmp_path):
    ports = "in T_cell, in T_coolant, in T_amb, out cooling, out heating"
    fmu = c_fmu.build(tmp_path / "a.fmu", ports, "cooling = T_coolant / 100; heating = T_amb / 1e3")
    rows = cosim.run(scenario(controller__name=fmu, plant__initial_temperature_c=40)).timeseries
    assert rows["cooling"][300] == pytest.approx(rows["coolant_c"][299] / 100, abs=1e-3)
    assert rows["heating"][300] == pytest.approx(0.025, abs=1e-4)


def test_old_and_new_names_are_one_thing(scenario):
    health = cosim.Health(1.0, 9.0, (8.0, 10.0), recommended_soc=0.7)
    assert health == cosim.Health(1.0, 9.0, (8.0, 10.0), kindest_soc=0.7)
    assert cosim.Stretch is cosim.RouteSegment
    assert scenario(ageing__factor=2) == scenario(ageing__sei_rate=2)
    assert scenario(ageing__sei_rate=2).with_overrides({"ageing.factor": 3}).ageing.sei_rate == 3
    for option in ("heating_worth", "heating_weight"):
        with pytest.raises(cosim.InputError, match="must be above 0"):
            cosim.Session(scenario(controller={"name": "mpc", "options": {option: 0}}))


class Resistor:
    nameplate, notes = cosim.Nameplate(120.0, 350.0, 3e5, 96), ()
    state = cosim.PlantState(0.0, 350.0, 0.5, 25.0, math.nan)

    def thermal_load_w(self, cooling, heating, ambient_c):
        return 0.0, 0.0

    def step(self, demand, dt_s):
        self.state = self.state._replace(current_a=demand.power_w / 350)
        return self.state

    def close(self):
        pass


def test_a_plant_with_no_calibration_keeps_its_own_limits_and_the_run_says_so(scenario):
    result = cosim.run(scenario(limits__discharge_c_rate=0.5), plant=Resistor())
    assert result.timeseries["current_a"].max() > 120
    assert sum("cosim calibrate" in each for each in result.summary["warnings"]) == 1


def test_a_plant_that_turns_to_nan_fails_by_the_signals_name(scenario):
    class Diverges(Resistor):
        def step(self, demand, dt_s):
            return self.state._replace(temperature_c=math.nan)

    with pytest.raises(cosim.ComponentError, match="nan as its temperature_c"):
        cosim.run(scenario(), plant=Diverges())
