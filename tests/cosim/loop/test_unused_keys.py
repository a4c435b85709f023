"""A key that reaches nothing is named, and no other is."""

from contextlib import closing

import pandas as pd
import pytest

import cosim
from cosim.foundations.catalogue import shipped
from cosim.loop.plugins import make_plant
from cosim.loop.route import Route
from cosim.loop.unused_keys import unused_keys

SHORT = {"drive__until_km": 0.3, "plant__initial_temperature_c": 44.0}
LEGS = [{"rest_s": 5.0}, {"charge_to_soc": 0.8}]


def assert_named_and_idle(base, keys):
    plain, changed = cosim.run(base), cosim.run(base.with_overrides(keys))
    assert changed.summary["unused_keys"].keys() - plain.summary["unused_keys"].keys() == {*keys}
    assert all(any(key in each for each in changed.summary["warnings"]) for key in keys)
    pd.testing.assert_frame_equal(changed.timeseries, plain.timeseries, check_exact=True)
    return changed


def test_keys_of_parts_that_our_pack_lacks_are_named_and_change_nothing(scenario):
    faults = [{"kind": "pump", "start_s": 9.0}]
    base = scenario(**SHORT, drive__then=LEGS, faults=faults, sensors__coolant=False)
    keys = {
        "fmu.timeout_s": 5.0,
        "fmu.modules_in_series": 8,
        "thermal.period_s": 2.0,
        "plant.options": {"a": 1},
        "plant.balancing.bleed_a": 1.0,
        "plant.spread.seed": 3,
        "cooling.flow_w_k": 10.0,
        "limits.full_charge_above_c": 60.0,
        "drive.load_scale": 2.0,
        "drive.speed_unit": "mph",
        "drive.then.0.charger_w": 7e3,
        "drive.then.1.grade_percent": 5.0,
        "sensors.coolant_bias_k": 3.0,
        "solar_w_m2": 800.0,
        "bms.preview_error": 2.0,
        "faults.0.size": 0.5,
        "faults.0.sensor": "voltage",
    }
    warnings = assert_named_and_idle(base, keys).summary["warnings"]
    assert "drive.then.1.grade_percent has no effect, because that leg has no cycle." in warnings


def test_a_measured_load_has_no_speed_and_no_vehicle(scenario, tmp_path):
    (file := tmp_path / "load.csv").write_text("time_s,power_w\n0,9000\n5,9000\n20,8000\n", "utf-8")
    base = scenario(drive__cycle=file, drive__load_of="pack", drive__discharge_sign="positive")
    changed = assert_named_and_idle(base, {"drive.speed_scale": 2.0, "vehicle.name": "suv"})
    assert len(changed.summary["unused_keys"]) == 2


class Resistor:
    nameplate, notes = cosim.Nameplate(120.0, 350.0, 2e5, 96), ()
    state = cosim.PlantState(0.0, 350.0, 0.8, 25.0, 25.0)

    def thermal_load_w(self, *_):
        return 0.0, 0.0

    def step(self, demand, dt_s):
        self.state = self.state._replace(current_a=demand.power_w / 350)
        return self.state

    def close(self):
        pass


def test_a_python_plant_is_not_shown_as_worn(scenario):
    base = scenario(drive__until_km=0.3, plant__custom=f"{__file__}:Resistor")
    keys = {"plant.initial_soh": 0.7, "plant.spread.capacity": 0.05, "cooling.chiller_w": 1.0}
    keys |= {"plant.initial_soc": 0.3, "plant.series": 48, "limits.min_soc": 0.9}
    assert assert_named_and_idle(base, keys).summary["health"]["soh"] > 0.999
    given = cosim.run(scenario(drive__until_km=0.3, plant__initial_soh=0.7), plant=Resistor())
    assert given.summary["health"]["soh"] > 0.999
    assert "plant.initial_soh" in given.summary["unused_keys"]


@pytest.mark.parametrize("name", shipped("scenario"))
def test_a_shipped_scenario_has_none_even_when_stored(name, tmp_path):
    (file := tmp_path / "scenario.toml").write_text(cosim.Scenario.load(name).to_toml(), "utf-8")
    # Under its own name, its keys would count as defaults.
    scenario = cosim.Scenario.load(file, {"name": "mine"})
    with closing(make_plant(scenario)) as plant:
        assert unused_keys(scenario, Route(scenario), plant) == {}


def test_the_defaults_of_format_1_and_of_a_grade_were_not_set(scenario):
    older = {"bms__preview_error": 0.0, "sensors__grade": "production", "sensors__coolant": False}
    assert cosim.run(scenario(**SHORT, **older)).summary["unused_keys"] == {}


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        ("sweep", "--vary=drive.load_scale=1,2", "--workers=1"),
        ("compare", "--set=drive.load_scale=2", "--controllers=none", "--no-tune", "--workers=1"),
        ("life", "--set=drive.load_scale=2", "--set=life.daily_km=1", "--set=life.horizon_days=1"),
    ],
    ids=lambda command: command[0],
)
def test_a_study_names_them_too(cli, tmp_path, caplog, command):
    short = "--set=drive.until_km=0.3", "--set=drive.repeat=1", "--set=predictor.name=persistence"
    done = cli(command[0], "hot-highway", *command[1:], *short, "--out", tmp_path / "out")
    assert done.status == 0
    assert "drive.load_scale has no effect" in done.out + done.err + caplog.text
