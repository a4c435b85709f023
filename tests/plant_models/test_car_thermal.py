"""The parts that a car adds to the pack's cooling system."""

import c_fmu
import fmpy
import numpy as np
import pandas as pd
import pytest
from fmpy.validation import validate_fmu

import cosim
from cosim.loop.packs import build_pack
from cosim.workflows.drive.thermal_plots import energy_uses_wh
from cosim.workflows.export.export import export_fmu
from plant_models.compiler import find_compiler
from plant_models.protocols import Demand
from plant_models.thermal.cooling import CoolingSystem
from plant_models.thermal.model import ThermalModel
from plant_models.thermal.system import BuiltInThermal
from plant_models.thermal.tables import (
    CabinTable,
    CompressorTable,
    CoreTable,
    DrivetrainTable,
    RadiatorTable,
)
from plant_models.vehicle.vehicle import Driveline

needs_a_compiler = pytest.mark.skipif(find_compiler() is None, reason="it builds an FMU")

CELLS_J_K = 250_000.0
TABLES = (CoolingSystem, CabinTable, CompressorTable, RadiatorTable, DrivetrainTable, CoreTable)
WHOLE_CAR = {"cabin__hvac": True, "compressor__heat_pump": True, "radiator__fan_w": 250.0}
WHOLE_CAR |= {"drivetrain__recovery_w_k": 150.0, "core__surface_j_k": 15_000.0}
GAINS = ("heat_w", "cabin_gain_w", "drivetrain_heat_w", "pack_heater_w", "cabin_heater_w")
GAINS += ("heat_pump_to_pack_w", "heat_pump_to_cabin_w")
LOSSES = ("housing_loss_w", "coolant_loss_w", "cabin_loss_w", "drivetrain_to_air_w")
LOSSES += ("radiator_heat_w", "chiller_heat_w", "evaporator_heat_w", "waste_to_heat_pump_w")
MASSES_J_K = {"coolant_c": 45e3, "cabin_c": 15e3, "interior_c": 80e3, "drivetrain_c": 60e3}
MASSES_J_K |= {"cell_surface_c": 15e3, "core_temperature_c": CELLS_J_K}


def stepped(ambient_c, cells_c, *changed, cooling=0.0, heating=0.0, steps=1, dt_s=1.0, **held):
    """The rows of a whole car whose cells make 1 kW, with these tables in place of the defaults."""
    tables = {kind: kind() for kind in TABLES} | {type(table): table for table in changed}
    thermal = BuiltInThermal(ThermalModel.of(*tables.values()), CELLS_J_K, cells_c, compiled=False)
    thermal.hold(held)
    rows = [thermal.details() | {"coolant_c": thermal.coolant_c}]
    for _ in range(steps):
        cooling_w, heating_w = thermal.load_w(cooling, heating, ambient_c)
        sink = thermal.sink(Demand(0.0, ambient_c, cooling, heating), cells_c, dt_s)
        thermal.exchange(cells_c := sink.cells_after_c(cells_c, 1000.0, CELLS_J_K, dt_s))
        powers = {"cooling_power_w": cooling_w, "heating_power_w": heating_w}
        rows.append(thermal.details() | powers | {"coolant_c": thermal.coolant_c})
    return pd.DataFrame(rows)


def last(*arguments, **options):
    return stepped(*arguments, **options).iloc[-1]


HEAT_PUMP = CompressorTable(heat_pump=True)
DRIVEN = {"occupied": 1, "vehicle_speed_kmh": 50, "drivetrain_loss_w": 2500, "solar_w_m2": 300}


@pytest.mark.parametrize("dt_s", [1.0, 30.0])
@pytest.mark.parametrize(
    ("ambient_c", "cells_c", "compressor", "given", "source"),
    [
        (40, 40, CompressorTable(), {"cooling": 1.0}, "chiller_heat_w"),
        (40, 40, CompressorTable(), {}, "evaporator_heat_w"),
        (10, 40, CompressorTable(), {"cooling": 0.8}, "radiator_heat_w"),
        (10, 40, HEAT_PUMP, {"cooling": 1.0, "active_only": 1}, "chiller_heat_w"),
        (-10, -10, CompressorTable(), {"heating": 1.0}, "pack_heater_w"),
        (-10, -10, CompressorTable(), {}, "cabin_heater_w"),
        (-5, -5, HEAT_PUMP, {"heating": 0.7}, "heat_pump_to_pack_w"),
        (-5, -5, HEAT_PUMP, {}, "waste_to_heat_pump_w"),
        (0, 0, CompressorTable(), {"heating": 1.0, "passive_only": 1}, "waste_to_pack_w"),
        (5, 5, CompressorTable(), {"drivetrain_c": 65}, "waste_to_cabin_w"),
        (20, 35, CompressorTable(), {"pump_manual": 1, "pump": 1}, "plate_w"),
    ],
)
def test_energy_is_conserved_in_every_mode(ambient_c, cells_c, compressor, given, source, dt_s):
    rows = stepped(
        ambient_c, cells_c, compressor, steps=int(600 / dt_s), dt_s=dt_s, **DRIVEN | given
    )
    rows.loc[0, "drivetrain_c"] = given.get("drivetrain_c", cells_c)
    gained_j, lost_j = (dt_s * rows[list(names)].sum().sum() for names in (GAINS, LOSSES))
    stored_j = sum(j_k * (rows[n].iloc[-1] - rows[n].iloc[0]) for n, j_k in MASSES_J_K.items())
    assert rows[source].max() > 100
    np.testing.assert_allclose(rows["heat_w"][1:], 1000)
    assert gained_j - lost_j == pytest.approx(stored_j, abs=1e-9 * gained_j)


def test_the_cabin_settles_on_its_set_point_at_the_steady_load():
    row = last(-10, -10, DrivetrainTable(recovery_w_k=0.0), steps=500, dt_s=30.0, **DRIVEN)
    assert row.cabin_c == pytest.approx(22, abs=1e-3)
    assert row.hvac_power_w == pytest.approx((40 + 45) * 32 - 300 - 100 + 100, rel=1e-3)


def test_a_parked_car_warms_in_the_sun_in_long_steps():
    row = last(30, 30, steps=300, dt_s=200.0, solar_w_m2=800)
    assert (row.cabin_c, row.hvac_power_w) == pytest.approx((30 + 800 / 40, 0), abs=0.01)
    steps_s = [ThermalModel.of(*(k() for k in TABLES[:n])).longest_idle_step_s for n in (1, 6)]
    assert steps_s[0] == steps_s[1]


def test_the_cabin_and_the_pack_compete_for_the_compressor():
    soaked = CabinTable(initial_c=45.0)
    cabin, pack, both = (
        last(35, 35, soaked, cooling=cooling, occupied=occupied)
        for cooling, occupied in ((0.0, 1), (1.0, 0), (1.0, 1))
    )
    assert pack.chiller_heat_w == pytest.approx(4000)
    assert both.chiller_heat_w < 0.7 * pack.chiller_heat_w
    assert both.evaporator_heat_w < 0.7 * cabin.evaporator_heat_w
    assert both.chiller_heat_w + both.evaporator_heat_w == pytest.approx(6000)


def test_the_radiator_delivers_the_same_cooling_for_less():
    fast, still, chilled = (
        last(10, 35, cooling=0.5, **given)
        for given in ({"vehicle_speed_kmh": 100}, {}, {"active_only": 1})
    )
    for row in (fast, still, chilled):
        assert row.radiator_heat_w + row.chiller_heat_w == pytest.approx(2000)
    assert fast.cooling_power_w == pytest.approx(80)
    assert fast.cooling_power_w < still.cooling_power_w < 0.4 * chilled.cooling_power_w
    assert last(40, 35, cooling=0.5, passive_only=1).cooling_power_w == pytest.approx(80)


def test_the_heat_pump_s_cop_is_in_the_published_range_and_fades_in_the_cold():
    warm = CabinTable(initial_c=22.0), DrivetrainTable(recovery_w_k=0.0)
    mild, cold, colder = (last(air_c, 20, HEAT_PUMP, *warm, occupied=1) for air_c in (-2, -15, -25))
    assert 1.9 < mild.heating_cop < 3.2
    assert mild.cabin_heater_w == pytest.approx(0, abs=1e-6)
    assert 1 < cold.heating_cop < mild.heating_cop
    assert cold.cabin_heater_w > 0
    assert colder.heat_pump_to_cabin_w == 0


def test_a_warm_drivetrain_heats_the_pack_for_the_price_of_the_pump():
    row = last(0, 0, heating=0.5, drivetrain_c=50)
    assert (row.waste_to_pack_w, row.heating_power_w) == pytest.approx((2500, 80))


def test_the_core_settles_above_the_surface_by_its_heat_over_its_conductance():
    row = last(25, 25, cooling=0.25, steps=2000, dt_s=30.0)
    assert row.core_temperature_c - row.cell_surface_c == pytest.approx(1000 / 2500, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [{}, {"plant__compile": False}, {"plant__groups": [{}, {"resistance": 1.5}]}],
    ids=["compiled", "interpreted", "unequal"],
)
def test_a_whole_car_in_the_loop(scenario, cycle_file, keys):
    drive = {"drive__cycle": cycle_file([*range(120), *[120] * 80, 90, 60, 30, 0]), "ambient_c": 40}
    drive |= {"controller__name": "thermostat", "drive__then": [{"rest_s": 5}]}
    bare, car = (cosim.run(scenario(**drive | keys | more)).timeseries for more in ({}, WHOLE_CAR))
    assert "cabin_c" not in bare
    thermal_w = [
        rows.filter(["cooling_power_w", "heating_power_w", "hvac_power_w"]).sum(axis=1)
        for rows in (bare, car)
    ]
    np.testing.assert_allclose(
        car["power_request_w"] - thermal_w[1], bare["power_request_w"] - thermal_w[0], atol=1e-6
    )
    assert car["hvac_power_w"].iloc[100] > 500
    assert car["hvac_power_w"].iloc[-1] == 0
    assert car["cabin_c"].iloc[200] < 30
    cruise = car.iloc[190]
    assert 0.3 < cruise.core_temperature_c - cruise.temperature_c < 2
    assert cruise.measured_temperature_c == pytest.approx(cruise.temperature_c, abs=0.1)
    assert 0.05 < cruise.drivetrain_heat_w / cruise.power_w < 0.1


def test_cold_air_and_cold_tyres_raise_the_road_load(scenario):
    keys = {"vehicle__air_follows_ambient": True, "vehicle__cold_rolling_per_k": 0.01}
    vehicle = scenario(vehicle__road_load=[100.0, 0.0, 0.4], **keys).vehicle
    driveline = Driveline(vehicle, -10.0)
    motion = driveline.follow(30.0, 30.0, 0.0, 1.0)
    wheel_w = motion.motor_w - driveline.loss_w(30.0, motion, 0.0, 1.0)
    assert wheel_w == pytest.approx(30 * (100 * np.exp(0.3) + 0.4 * 900 * 293.15 / 263.15))


@pytest.fixture
def hot_car(scenario, cycle_file):
    keys = {"ambient_c": 40.0, "controller__name": "thermostat", "fmu__in_process": True}
    keys |= {"drive__cycle": cycle_file([*range(120), *[120] * 80]), "solar_w_m2": 800.0}
    return lambda **more: scenario(**keys | WHOLE_CAR | more)


def test_comfort_counts_what_lies_beyond_two_kelvins_while_the_car_is_occupied(hot_car):
    steady = {"cabin__hvac": False, "cabin__occupants_w": 0.0, "solar_w_m2": 0.0}
    kpis = cosim.run(hot_car(drive__then=[{"rest_s": 50}], **steady)).summary["kpis"]
    found = [kpis[name] for name in ("hvac_wh", "discomfort_s", "discomfort_k_s")]
    assert found == pytest.approx([0, 199, 199 * (40 - 22 - 2)])


@pytest.mark.slow
def test_the_report_accounts_for_the_energy(hot_car, tmp_path):
    result = cosim.run(hot_car(drive__cycle="hwfet", vehicle__road_load=[150.0, 0.0, 0.0]))
    kpis, uses_wh = result.summary["kpis"], energy_uses_wh(result.timeseries, 0.0)["From the pack"]
    auxiliary_wh = result.scenario.vehicle.auxiliary_w * kpis["duration_s"] / 3600
    road_wh = uses_wh["Air, tyres and climbing"] - auxiliary_wh
    assert road_wh == pytest.approx(150 * kpis["distance_km"] / 3.6, rel=1e-3)
    assert uses_wh["Climate control"] == pytest.approx(kpis["hvac_wh"])
    result.save(tmp_path / "run")
    drawn = {file.stem for file in (tmp_path / "run" / "plots").iterdir()}
    assert drawn >= {"car_thermal", "thermal_circuit", "energy_uses"}


@pytest.mark.slow
@needs_a_compiler
@pytest.mark.parametrize(
    ("key", "source"),
    [
        ("fmu__file", c_fmu.BATTERY),
        ("fmu__file", ("in I_batt, out V_batt=380, out T_cell=40", "V_batt = 380 - 0.1 * I_batt")),
        ("thermal__file", ("in heat_w, in cooling, out coolant_c=40", "coolant_c += heat_w*h/4e4")),
        ("thermal__file", ("in heat_w, in cooling, out T_cell=40", "T_cell += heat_w * h / 2e5")),
    ],
    ids=["electrical", "self-cooled", "coolant", "cells"],
)
def test_the_rest_of_the_car_works_around_an_fmu(hot_car, tmp_path, key, source):
    file = c_fmu.build(tmp_path / "part.fmu", *source)
    native, plugged = (
        cosim.run(hot_car(controller__name="none", **keys)).timeseries for keys in ({}, {key: file})
    )
    for name in ("cabin_c", "hvac_power_w", "drivetrain_c", "power_request_w"):
        np.testing.assert_allclose(plugged[name], native[name], rtol=1e-3)
    if "T_cell" not in source[0]:
        assert (plugged["core_temperature_c"] - plugged["temperature_c"]).iloc[-1] > 0.01


@pytest.mark.slow
@needs_a_compiler
def test_the_exported_pack_has_the_whole_car(hot_car, tmp_path):
    export_fmu(hot_car(), file := tmp_path / "pack.fmu", systems=["here"])
    export_fmu(hot_car(), cooling := tmp_path / "cooling.fmu", "cooling", systems=["here"])
    assert validate_fmu(str(file)) == validate_fmu(str(cooling)) == []
    starts = {"cooling": 0.5, "current_a": 150.0, **DRIVEN}
    rows = fmpy.simulate_fmu(file, stop_time=60, output_interval=1, start_values=starts)
    pack = build_pack(hot_car()).pack
    pack.hold(DRIVEN)
    for _ in range(60):
        state = pack.step(Demand(0.0, 40.0, 0.5, current_a=150.0), 1.0)
    ours = {"temperature_c": state.temperature_c, "voltage_v": state.voltage_v, **pack.details()}
    assert {name: rows[name][-1] for name in ours} == pytest.approx(ours, rel=1e-6, abs=1e-9)
    native = cosim.run(hot_car(cabin__hvac=False)).timeseries
    for keys in ({"fmu__file": file}, {"thermal__file": cooling}):
        plugged = cosim.run(hot_car(cabin__hvac=False, **keys)).timeseries
        np.testing.assert_allclose(plugged["temperature_c"], native["temperature_c"], atol=0.15)


class Holding:
    def __init__(self, **command):
        self.command = cosim.Command(**command)

    def decide(self, seen):
        return self.command


@pytest.mark.slow
def test_a_controller_commands_the_pump_and_the_mode(scenario):
    car = scenario(**WHOLE_CAR, ambient_c=15, plant__initial_temperature_c=35)

    def rows(**command):
        return cosim.run(car, controller=Holding(**command)).timeseries.iloc[1:]

    passive, active = (rows(cooling=1.0, mode=mode) for mode in ("passive", "active"))
    assert passive.chiller_heat_w.max() == 0 < passive.radiator_heat_w.mean()
    assert active.radiator_heat_w.max() == 0 < active.chiller_heat_w.mean()
    assert rows(pump=0.5).cooling_power_w.to_numpy() == pytest.approx(80 * 0.5**3)
    bare = cosim.run(scenario(), controller=Holding(pump=0.5))
    assert any("only a car with a radiator" in each for each in bare.summary["warnings"])
    with pytest.raises(cosim.ComponentError, match="auto, passive, active"):
        rows(mode="eco")
