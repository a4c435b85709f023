"""The one set of thermal equations, and all that is made from it."""

import sys

import c_fmu
import fmpy
import numpy as np
import pytest
from fmpy.validation import validate_fmu

import cosim
from cosim.foundations.scenario.scenario import thermal_model_of
from cosim.loop.packs import build_pack
from cosim.workflows.export.export import export_fmu
from cosim.workflows.optimum.blocks import Blocks
from cosim.workflows.optimum.dynamics import plant_dynamics, state_names
from cosim.workflows.optimum.retracing import retrace
from plant_models.compiler import find_compiler
from plant_models.protocols import Demand
from plant_models.signals import COOLANT_C
from plant_models.thermal import effects
from plant_models.thermal.cooling import CoolingSystem
from plant_models.thermal.model import ThermalModel, known_effects
from plant_models.thermal.network import Effect
from plant_models.thermal.system import BuiltInThermal

needs_a_compiler = pytest.mark.skipif(find_compiler() is None, reason="it builds an FMU")

# A dozen states, an input and an output. The first state has a closed form.
NEW_FILE = """
from itertools import pairwise

from plant_models.signals import AMBIENT_C, COOLANT_C, Signal
from plant_models.thermal.cooling import CoolingSystem
from plant_models.thermal.network import Effect

CABIN_C = Signal("cabin_c", "degC", "Cabin temperature")
HOSE_C = [Signal(f"hose_{n}_c", "degC", "Temperature of a length of hose") for n in range(11)]
SUN_W_M2 = Signal("sun_w_m2", "W/m2", "Sunshine")
LEAK_W = Signal("leak_w", "W", "Heat that the cabin loses")


class Cabin(Effect):
    table = CoolingSystem
    states = (CABIN_C, *HOSE_C)
    inputs = (SUN_W_M2,)
    outputs = (LEAK_W,)

    def act(self, net, figures):
        net.store(CABIN_C, 10_000.0)
        net.heat(CABIN_C, 2 * net[SUN_W_M2])
        net.conduct(CABIN_C, AMBIENT_C, 50.0, flow=LEAK_W)
        for near, far in pairwise([COOLANT_C, *HOSE_C]):
            net.store(far, 2000.0)
            net.conduct(near, far, 100.0)

    def start(self, state, initial_c, figures):
        return 70.0 if state == CABIN_C else initial_c
"""
HOSES = [f"hose_{n}_c" for n in range(11)]


@pytest.fixture
def new_effect(tmp_path, monkeypatch):
    (tmp_path / "trial_cabin.py").write_text(NEW_FILE, encoding="utf-8")
    monkeypatch.setattr(effects, "__path__", [*effects.__path__, str(tmp_path)])
    known_effects.cache_clear()
    yield
    known_effects.cache_clear()
    del sys.modules[f"{effects.__name__}.trial_cabin"]


@pytest.fixture
def warm(scenario, cycle_file):
    keys = {"ambient_c": 40.0, "controller__name": "thermostat", "fmu__in_process": True}
    keys |= {"drive__cycle": cycle_file([*range(120), *[120] * 80])}
    return lambda **more: scenario(**keys | more)


def cabin_c(steps, sun_w_m2=0.0):
    settled_c = 40 + 2 * sun_w_m2 / 50
    return settled_c + (70 - settled_c) * (1 - 50 / 10_000) ** np.arange(steps)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [{}, {"plant__compile": False}, {"plant__groups": [{}, {"capacity": 0.9}]}],
    ids=["compiled", "interpreted", "unequal"],
)
def test_a_new_file_s_states_are_columns(new_effect, warm, keys):
    rows = cosim.run(warm(**keys)).timeseries
    np.testing.assert_allclose(rows["cabin_c"], cabin_c(len(rows)), rtol=1e-12)
    np.testing.assert_allclose(rows["leak_w"][1:], 50 * (rows["cabin_c"][:-1] - 40), rtol=1e-12)
    chilled_c = rows[["coolant_c", *HOSES[:3]]].iloc[-1]
    assert chilled_c.is_monotonic_increasing
    assert chilled_c.iloc[-1] < 39.9


@pytest.mark.slow
@needs_a_compiler
def test_a_new_file_s_states_are_columns_around_fmus(new_effect, warm, tmp_path):
    battery = c_fmu.build(tmp_path / "battery.fmu", *c_fmu.BATTERY)
    ports, step = "in heat_w, in cooling, out coolant_c=40", "coolant_c += heat_w * h / 4e4"
    tank = c_fmu.build(tmp_path / "tank.fmu", ports, step)
    for keys in ({"fmu__file": battery}, {"thermal__file": tank}):
        rows = cosim.run(warm(**keys)).timeseries
        np.testing.assert_allclose(rows["cabin_c"], cabin_c(len(rows)), rtol=1e-12)


@pytest.mark.slow
@needs_a_compiler
@pytest.mark.parametrize(
    ("part", "load"), [("pack", {"current_a": 150.0}), ("cooling", {"heat_w": 500.0})]
)
def test_a_new_file_s_signals_are_ports(new_effect, warm, tmp_path, part, load):
    export_fmu(warm(), file := tmp_path / "exported.fmu", part, systems=["here"])
    assert validate_fmu(str(file)) == []
    ports = {
        v.name: (v.causality, v.unit) for v in fmpy.read_model_description(file).modelVariables
    }
    assert (ports["cabin_c"], ports["sun_w_m2"]) == (("output", "degC"), ("input", "W/m2"))
    starts = {"cooling": 0.5, "sun_w_m2": 400.0, **load}
    rows = fmpy.simulate_fmu(file, stop_time=60, output_interval=1, start_values=starts)
    np.testing.assert_allclose(rows["cabin_c"], cabin_c(61, 400.0), rtol=1e-12)
    if part == "pack":
        pack = build_pack(warm()).pack
        pack.hold({"sun_w_m2": 400.0})
        for _ in range(60):
            cooling_w, _ = pack.thermal_load_w(0.5, 0.0, 40.0)
            state = pack.step(Demand(0.0, 40.0, 0.5, current_a=150.0), 1.0)
        ours = {"coolant_c": state.coolant_c, "voltage_v": state.voltage_v, **pack.details()}
        ours["cooling_power_w"] = cooling_w
        assert {name: rows[name][-1] for name in ours} == pytest.approx(ours, rel=1e-7)
        # The hot cabin is not taken for a cell.
        plugged, native = (cosim.run(warm(**keys)).timeseries for keys in ({"fmu__file": file}, {}))
        np.testing.assert_allclose(plugged["temperature_c"], native["temperature_c"], atol=0.1)
        assert plugged["heat_w"].sum() == pytest.approx(native["heat_w"].sum(), rel=0.02)


@pytest.mark.slow
def test_the_optimum_has_a_new_file_s_states(new_effect, warm):
    scenario = warm()
    rows, pack = cosim.run(scenario).timeseries, build_pack(scenario).pack
    model, blocks = thermal_model_of(scenario), Blocks.of(rows, 2)
    dynamics = plant_dynamics(model, lambda function: function)
    heat_w, states, *_ = retrace(scenario, dynamics, blocks, pack.cells_j_k)
    last_c = dict(zip(state_names(model), states[-1], strict=True))
    for name in ("cabin_c", "coolant_c", *HOSES):
        assert last_c[name] == pytest.approx(rows[name].iloc[-1], abs=0.1)
    assert heat_w @ blocks.steps_s == pytest.approx(rows["heat_w"].sum(), rel=0.02)


@pytest.mark.parametrize("compiled", [True, False])
def test_a_dozen_states_conserve_energy(new_effect, compiled):
    model = ThermalModel.of(CoolingSystem(coolant_to_air_w_k=0.0, pack_to_air_w_k=1e-12))
    thermal, cells_c = BuiltInThermal(model, 1e5, 25.0, compiled=compiled), 25.0
    for _ in range(200):
        sink = thermal.sink(Demand(0.0, 10.0, heating=0.3), cells_c, 2.0)
        thermal.exchange(cells_c := sink.cells_after_c(cells_c, 700.0, 1e5, 2.0))
    found = thermal.details()
    stored_j = 1e5 * (cells_c - 25) + 45_000 * (thermal.coolant_c - 25)
    stored_j += sum(2000 * (found[name] - 25) for name in HOSES)
    assert stored_j == pytest.approx(400 * (700 + 0.3 * 5000), rel=1e-10)
    assert found["heat_w"] == pytest.approx(700)


def test_the_quickest_state_bounds_the_step(new_effect, scenario):
    assert thermal_model_of(scenario()).longest_step_s == 0.5 * 2000 / 200
    with pytest.raises(cosim.InputError, match="must be at most 5 s"):
        scenario(plant__period_s=6.0)


def test_the_pump_shortens_the_longest_step():
    model = ThermalModel.of(CoolingSystem())
    assert model.longest_step_s == pytest.approx(0.5 * 45_000 / (600 + 8))
    assert model.longest_idle_step_s == pytest.approx(0.5 * 45_000 / (0.15 * 600 + 8))


def test_a_state_with_no_capacity_is_named():
    class Forgetful(Effect):
        table, states = CoolingSystem, (COOLANT_C._replace(name="motor_c"),)

        def act(self, net, figures):
            pass

    with pytest.raises(TypeError, match="no effect stores heat in motor_c"):
        _ = ThermalModel.of(CoolingSystem()).with_effect(Forgetful).longest_step_s


def test_a_failed_pump_leaves_the_still_plate_and_takes_no_power():
    thermal = BuiltInThermal(ThermalModel.of(CoolingSystem()), 1e5, 25.0)
    thermal.impair(0.5, pump_works=False)
    assert thermal.load_w(1.0, 0.0, 45.0) == pytest.approx((2000 / (0.4 * 298.15 / 50), 0.0))
    assert thermal.sink(Demand(0.0, 25.0, 1.0), 25.0, 1.0) == pytest.approx((25.0, 90 + 12))


def test_the_heat_column_is_that_of_an_added_resistance(scenario):
    heats_w = []
    for extra_ohm in (0.0, 0.01):
        pack = build_pack(scenario()).pack
        pack.add_resistance(extra_ohm)
        pack.step(Demand(0.0, 0.0, 1.0, current_a=120.0), 1.0)
        heats_w.append(pack.details()["heat_w"])
    assert heats_w[1] - heats_w[0] == pytest.approx(96 * 24 * 0.01 * (120 / 24) ** 2, rel=0.01)


@pytest.mark.slow
@needs_a_compiler
@pytest.mark.parametrize(
    ("port", "is_recorded"),
    [("Q_gen[kW]", True), ("Q_loss", False), ("Q_loss[A.h]", False), ("heat_to_coolant[W]", False)],
)
def test_an_fmu_that_cools_itself_has_a_heat_column_if_it_gives_its_heat(
    warm, tmp_path, port, is_recorded
):
    ports = f"in I_batt, out V_batt=380, out T_cell=40, out {port}"
    step = f"V_batt = 380 - 0.1 * I_batt; {port.partition('[')[0]} = 1e-4 * I_batt * I_batt"
    file = c_fmu.build(tmp_path / "pack.fmu", ports, step)
    rows = cosim.run(warm(fmu__file=file)).timeseries
    assert ("heat_w" in rows) == is_recorded
    if is_recorded:
        np.testing.assert_allclose(rows["heat_w"], 0.1 * rows["current_a"] ** 2)
