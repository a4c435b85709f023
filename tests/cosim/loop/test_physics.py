"""The whole loop against measurements, conservation and PyBaMM's solver."""

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.foundations.catalogue import shipped
from cosim.foundations.files import read_cycle
from cosim.loop.packs import cell_spec
from plant_models.cell import open_cell


@pytest.mark.parametrize(
    ("cycle", "measured_wh_km"), [("udds", 114.7), ("hwfet", 118.2), ("us06", 161.0)]
)
def test_energy_matches_the_dynamometer(scenario, cycle, measured_wh_km):
    kpis = cosim.run(scenario(drive__cycle=cycle, plant__capacity_ah=230)).summary["kpis"]
    assert kpis["energy_wh_per_km"] == pytest.approx(measured_wh_km, rel=0.05)
    assert (kpis["unmet_wh"], kpis["behind_km"]) == (0, 0)


@pytest.mark.parametrize("name", shipped("cycle"))
def test_built_in_cycles_match_the_regulators(name, data):
    reference = pd.read_csv(data / "cycles" / "reference" / f"{name}.csv")
    speed_kmh = read_cycle(shipped("cycle")[name]).speed_kmh
    np.testing.assert_allclose(speed_kmh, reference["speed_kmh"], atol=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["SPM", "SPMe", "DFN"])
def test_fast_and_reference_solvers_agree_in_closed_loop(scenario, model):
    keys = {"plant__model": model, "plant__compile": model != "DFN", "drive__until_km": 0.8}
    # Short of derating, which would turn a last digit of the thermometer into other currents.
    hot = scenario(ambient_c=43.0, **keys)
    fast, reference = (
        cosim.run(hot.with_overrides({"plant.solver": solver})).timeseries
        for solver in ("fast", "pybamm")
    )
    assert fast["cooling"].max() > 0
    assert (fast["voltage_v"] - reference["voltage_v"]).abs().max() / 96 < 2e-3
    assert (fast["temperature_c"] - reference["temperature_c"]).abs().max() < 0.05


def test_pack_energy_ends_up_in_road_load_and_brakes(scenario):
    """The books must close even when the pack is too small to follow the trace."""
    rows = cosim.run(scenario(plant__capacity_ah=40, controller__name="thermostat")).timeseries
    assert rows["unmet_power_w"].max() > 0
    speed_ms = rows["speed_kmh"] / 3.6
    mean_ms = speed_ms.rolling(2).mean()
    wheel_w = (179.4 + 1.008 * mean_ms + 0.3046 * mean_ms**2) * mean_ms + rows["friction_brake_w"]
    wheel_w += 0.5 * 1919 * 1.015 * (speed_ms**2).diff()
    motor_w = rows["power_w"] - 370 - rows["cooling_power_w"]
    efficiency = np.minimum(wheel_w / motor_w, motor_w / wheel_w)[motor_w.abs() > 1000][1:]
    assert efficiency.between(0.84 * 0.98 - 0.001, 0.95 * 0.98 + 0.001).all()


def test_a_derated_car_falls_behind_and_the_shortfall_is_counted(scenario):
    class Limp:
        def decide(self, seen):
            return cosim.Command(derate=0.1)

    result = cosim.run(scenario(), controller=Limp())
    rows, kpis = result.timeseries, result.summary["kpis"]
    cap_w = 0.1 * result.summary["rating"]["power_w"]
    assert (rows["power_w"].min(), rows["power_w"].max()) == pytest.approx((-cap_w, cap_w), 1e-3)
    assert kpis["behind_km"] > 1
    assert kpis["distance_km"] + kpis["behind_km"] == pytest.approx(12.888, abs=0.001)
    needed_w = cosim.run(scenario(plant__capacity_ah=600)).timeseries["power_w"]
    short_w = (needed_w - rows["power_w"].clip(lower=0)).clip(lower=0)
    assert kpis["unmet_wh"] == pytest.approx(short_w.sum() / 3600, rel=1e-3)
    assert kpis["unmet_derate_wh"] == pytest.approx(kpis["unmet_wh"])


def test_a_fast_charge_makes_the_heat_that_the_manual_says(scenario):
    drive = {"repeat": 0, "then": [{"charge_to_soc": 0.8}]}
    keys = {"plant__capacity_ah": 140, "plant__initial_soc": 0.1, "controller__name": "none"}
    adiabatic = {"plate_w_k": 0, "pack_to_air_w_k": 1e-6}
    result = cosim.run(scenario(drive=drive, cooling=adiabatic, limits__shutdown_c=120, **keys))
    rise_k = np.ptp(result.timeseries["temperature_c"])
    cells_j_k = 96 * 28 * open_cell(cell_spec("SPMe", "lg-m50")).facts.heat_capacity_j_k
    assert cells_j_k * rise_k / result.summary["kpis"]["charging_s"] == pytest.approx(6700, abs=500)


@pytest.mark.parametrize(
    "keys", [{"plant__initial_soc": 1.0}, {"ambient_c": -15.0, "limits__charge": "flat"}]
)
def test_friction_brakes_when_the_pack_is_full_or_cold(scenario, cycle_file, keys):
    stop = cycle_file(range(100, -1, -5))
    usual, refused = (
        cosim.run(scenario(drive__cycle=stop, controller__name="none", **changes)).summary["kpis"]
        for changes in ({}, keys)
    )
    assert usual["regen_wh"] > 100
    assert refused["regen_wh"] < 0.1
    assert refused["friction_brake_wh"] > usual["friction_brake_wh"] + usual["regen_wh"]


def test_a_fast_charge_is_constant_current_then_constant_voltage(scenario):
    legs = [{"rest_s": 10}, {"charge_to_soc": 1.0, "charge_c_rate": 1.0}]
    result = cosim.run(scenario(drive={"repeat": 0, "then": legs}, plant__initial_soc=0.4))
    rows = result.timeseries
    assert (rows["current_a"][:11] == 0).all()
    charge = rows[rows["phase"] == "charge"]
    held = charge["voltage_v"] > 96 * 4.1999
    assert (charge["current_a"][~held] == -120).all()
    assert min(held.sum(), (~held).sum()) > 300
    assert charge["voltage_v"].max() < 96 * 4.2001
    assert charge["current_a"].iloc[-1] == pytest.approx(-6, abs=0.1)
    assert result.summary["kpis"]["regen_wh"] == 0
    assert result.summary["kpis"]["energy_wh_per_km"] is None


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"plant__initial_soc": 0.04}, "pack_empty"),
        ({"plant__initial_soc": 0.0}, "pack_empty"),
        ({"plant__initial_soc": 0.25, "limits__min_cell_voltage_v": 3.49}, "voltage_cutoff"),
        ({"limits__shutdown_c": 27.0}, "over_temperature"),
    ],
)
def test_a_run_ends_early_for_a_stated_reason(scenario, keys, reason):
    summary = cosim.run(scenario(drive__repeat=2, **keys)).summary
    assert summary["stop_reason"] == reason
    assert summary["kpis"]["duration_s"] < 1200


@pytest.mark.slow
def test_a_cold_pack_driven_until_its_electrolyte_runs_dry_is_limited_and_goes_on():
    keys = {
        "ambient_c": -10.0,
        "drive": {"cycle": "artemis_motorway_150", "speed_scale": 1.11, "grade_percent": 1.7},
        "vehicle.trailer_kg": 1140.0,
        "plant.parameters": "Chen2020",
        "plant.capacity_ah": 85.0,
        "predictor.name": "persistence",
    }
    rows = cosim.run(cosim.Scenario().with_overrides(keys)).timeseries
    assert rows["soc"].iloc[-1] < 0.4
    assert 96 * 2.5 - 0.1 < rows["voltage_v"].min() < 96 * 2.6
