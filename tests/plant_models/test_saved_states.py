"""A restored state repeats the rest exactly, whatever the plant is made of."""

import copy
from contextlib import closing

import c_fmu
import numpy as np
import pytest

from cosim.loop.fmus.slots import wire_slot
from cosim.loop.plugins import make_plant
from cosim.workflows.export.export import export_fmu
from plant_models.cell import wearing
from plant_models.compiler import find_compiler
from plant_models.errors import PlantError, PlantInputError
from plant_models.fmu.mapping.part import Part
from plant_models.protocols import Demand

needs_a_compiler = pytest.mark.skipif(find_compiler() is None, reason="it builds an FMU")
SPREAD = {"capacity": 0.03, "resistance": 0.1, "soc": 0.02}
AGEING = {"ageing__enabled": True, "ageing__sei_rate": 100.0}
TANK = (
    "in heat_w, in cooling, par T_init=20, out coolant_c",
    "coolant_c += (heat_w - 3000 * cooling) * h / 4e4",
    "coolant_c = T_init",
)


def drive(plant, seed, steps=30):
    random, rows = np.random.default_rng(seed), []
    for step in range(steps):
        # Some steps are quiet, so that a balancer acts.
        power_w = random.normal(15e3, 20e3) * (step % 5 > 1)
        loads_w = plant.thermal_load_w(cooling := random.random(), 0.0, 30.0)
        state = plant.step(Demand(power_w, 30.0, cooling), 1.0)
        rows.append([*state[:5], *loads_w, plant.sensed_temperature_c, *plant.details().values()])
    return rows


def assert_repeats(plant, upset=lambda: None):
    drive(plant, 0, 13)
    saved, before = plant.get_state(), [*plant.state[:5], *plant.details().values()]
    first = drive(plant, 1)
    for seed in (2, 3):
        upset()
        assert not np.array_equal(drive(plant, seed, 7), first[:7], equal_nan=True)
        plant.set_state(saved)
        np.testing.assert_array_equal([*plant.state[:5], *plant.details().values()], before)
        np.testing.assert_array_equal(drive(plant, 1), first)
    return saved, first


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"plant__compile": False},
        {"plant__solver": "pybamm"},
        AGEING,
        {"plant__spread": SPREAD, "plant__series": 8, "plant__capacity_ah": 1500.0, **AGEING},
        {"plant__groups": [{}, {"capacity": 0.9}], "plant__compile": False},
    ],
    ids=["compiled", "interpreted", "pybamm", "ageing", "spread", "groups"],
)
def test_a_pack_repeats_through_faults_and_so_does_its_twin(scenario, keys, monkeypatch):
    monkeypatch.setattr(wearing, "_BATCH", 8)
    plant, twin = (make_plant(scenario(**keys)) for _ in range(2))
    plant.impair(0.5, pump_works=True)
    plant.add_resistance(0.002)

    def upset():
        plant.impair(0.1, pump_works=False)
        plant.add_resistance(0.01)

    saved, first = assert_repeats(plant, upset)
    if "plant__solver" not in keys:
        twin.set_state(saved)
        np.testing.assert_array_equal(drive(twin, 1), first)


@pytest.mark.slow
@needs_a_compiler
@pytest.mark.parametrize("in_process", [True, False])
def test_a_battery_fmu_in_a_thermal_fmu_repeats_from_within_a_period(
    scenario, tmp_path, in_process
):
    both = scenario(
        fmu__file=c_fmu.build(tmp_path / "battery.fmu", *c_fmu.BATTERY, SAVES_STATE=1),
        thermal__file=c_fmu.build(tmp_path / "tank.fmu", *TANK, SAVES_STATE=1),
        thermal__period_s=4.0,
        fmu__in_process=in_process,
    )
    with closing(make_plant(both)) as plant:
        assert_repeats(plant)


@pytest.mark.slow
@needs_a_compiler
@pytest.mark.parametrize("fmi", [2, 3])
def test_our_exported_pack_repeats_in_another_run_too(scenario, tmp_path, fmi):
    export_fmu(scenario(), file := tmp_path / "pack.fmu", fmi=fmi, systems=["here"])
    exported = scenario(fmu__file=file, fmu__in_process=True)
    with closing(make_plant(exported)) as plant, closing(make_plant(exported)) as twin:
        saved, first = assert_repeats(plant)
        twin.set_state(saved)
        np.testing.assert_array_equal(drive(twin, 1), first)


@pytest.fixture
def part_of(scenario, tmp_path):
    def start(*source, keys=(), **macros):
        file = c_fmu.build(tmp_path / "tank.fmu", *source, **macros)
        given = {"thermal__file": file, "fmu__in_process": True, **dict(keys)}
        wiring, bench = wire_slot(scenario(**given), "thermal")
        return Part(wiring, bench.around, bench.launch)

    return start


def warm(part, steps, heat_w=500.0):
    return [part.step({"heat": heat_w})["coolant"] for _ in range(steps)]


@needs_a_compiler
@pytest.mark.parametrize("keys", [{}, {"fmu__fixed_step_s": 0.3}], ids=["cvode", "euler"])
def test_model_exchange_repeats_on_held_inputs_and_saving_changes_nothing(part_of, keys):
    ports = "out coolant_c=20, in heat_w, in cooling"
    macros = {"RATE": "*rate = heat_w / 400 - (coolant_c - 20) / 7 + sin(t)", "SAVES_STATE": 1}
    with part_of(ports, keys=keys, **macros) as part:
        unsaved = warm(part, 12)
    with part_of(ports, keys=keys, **macros) as part:
        warm(part, 5)
        saved = part.get_state()
        assert warm(part, 7) == unsaved[5:]
        warm(part, 3, 9000.0)
        part.set_state(saved)
        assert warm(part, 7) == unsaved[5:]


@needs_a_compiler
def test_an_fmu_that_cannot_save_its_state_is_refused_by_name(part_of):
    with part_of(*TANK) as part:
        with pytest.raises(PlantInputError, match=r"tank\.fmu cannot save its state"):
            part.get_state()
        assert warm(part, 1)[0] > 20


@needs_a_compiler
def test_states_that_are_dropped_are_freed_and_the_others_kept(part_of):
    with part_of(*TANK, SAVES_STATE=1) as part, part_of(*TANK, SAVES_STATE=1) as other:
        saved = copy.deepcopy(part.get_state())
        first = warm(part, 3)
        for _ in range(20):
            part.get_state()
        assert len(part._instance._kept) == 2
        part.set_state(saved)
        assert warm(part, 3) == first
        with pytest.raises(PlantInputError, match=r"tank\.fmu: this state is from another run"):
            other.set_state(saved)


@needs_a_compiler
def test_a_worker_goes_back_after_its_fmu_fails(part_of):
    ports, step, start = TANK
    source = ports, f"if (heat_w > 1e4) return fmi2Error; {step}", start
    with part_of(*source, keys={"fmu__in_process": False}, SAVES_STATE=1) as part:
        saved = part.get_state()
        first = warm(part, 3)
        with pytest.raises(PlantError, match="failed in the step from 3 s"):
            warm(part, 1, 2e4)
        part.set_state(saved)
        assert warm(part, 3) == first
