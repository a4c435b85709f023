"""What every slot does first: read the FMU, and lay its map or its names onto it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from cosim.foundations.errors import InputError
from cosim.foundations.scenario.keys import TICKS_PER_S
from cosim.foundations.scenario.messages import explain
from cosim.foundations.scenario.scenario import Scenario, thermal_model_of
from cosim.foundations.scenario.sources import read_toml
from plant_models.fmu.description import Description, read_description
from plant_models.fmu.mapping.matching import horizons_in, match
from plant_models.fmu.mapping.part import Launch
from plant_models.fmu.mapping.pulse import Bench
from plant_models.fmu.mapping.roles import Slot
from plant_models.fmu.mapping.schema import map_schema
from plant_models.fmu.mapping.signals import Surroundings
from plant_models.fmu.mapping.wiring import Wiring, lay_wires
from plant_models.fmu.readiness import check_step, choose_kind
from plant_models.fmu.variables import listed

MAP_FLAGS = {"plant": "--map", "controller": "--controller-map", "thermal": "--thermal-map"}


def wire_slot(scenario: Scenario, slot: Slot) -> tuple[Wiring, Bench]:
    table, control, thermal = scenario.fmu, scenario.controller, scenario.thermal
    file, map_file, options = {
        "plant": (table.file, table.map, table.options),
        "controller": (control.name, control.map, control.options),
        "thermal": (thermal.file, thermal.map, thermal.options),
    }[slot]
    fmu = read_description(Path(str(file)))
    step_s = getattr(scenario.periods, slot) / TICKS_PER_S
    bench = bench_for(fmu, scenario, step_s, table.kind if slot == "plant" else None)
    check_step(fmu, bench.launch.kind, step_s, f"--set {slot}.period_s=")
    if map_file is None:
        return wire_by_names(fmu, slot, options), bench
    if not Path(map_file).is_file():
        raise InputError(
            f"{MAP_FLAGS[slot]}: there is no map file {map_file}. `cosim fmu map` drafts one."
        )
    return _laid(fmu, slot, read_toml(Path(map_file)), map_file, options), bench


def wire_by_names(fmu: Description, slot: Slot, options: Mapping[str, Any] = {}) -> Wiring:
    found = match(fmu, slot)
    if found.undecided:
        either = {"inputs.current": "inputs.current or inputs.power"} if slot == "plant" else {}
        candidates = "".join(
            f"\n  {either.get(key, key)}: {listed(each)}" for key, each in found.undecided.items()
        )
        raise InputError(
            f"{fmu.path}: its names do not settle which variable is which. Draft a map with "
            f"`cosim fmu map {fmu.path.name}{f' --as {slot}' * (slot != 'plant')} --out map.toml`, "
            f"complete it, and add {MAP_FLAGS[slot]} map.toml. The candidates:{candidates}"
        )
    return _laid(fmu, slot, found.map_keys(), str(fmu.path), options)


def bench_for(
    fmu: Description, scenario: Scenario, step_s: float, kind: str | None = None
) -> Bench:
    table = scenario.fmu
    launch = Launch(choose_kind(fmu, kind), table.timeout_s, table.in_process, table.fixed_step_s)
    return Bench(surroundings_of(scenario, step_s), launch)


def surroundings_of(scenario: Scenario, step_s: float) -> Surroundings:
    plant = scenario.plant
    return Surroundings(
        step_s,
        scenario.ambient_c,
        plant.initial_soc,
        scenario.initial_temperature_c,
        plant.series,
        plant.capacity_ah,
        plant.parallel,
        scenario.limits,
        thermal_model_of(scenario),
        scenario.fmu.heat_capacity_j_k,
    )


def _laid(
    fmu: Description, slot: Slot, keys: dict[str, Any], place: str, options: Mapping[str, Any]
) -> Wiring:
    inputs = keys.get("inputs")
    schema = map_schema(slot, horizons_in(inputs if isinstance(inputs, dict) else ()))
    try:
        fmu_map = schema.model_validate(keys)
    except ValidationError as error:
        raise explain(error, schema, place) from None
    return lay_wires(fmu, slot, fmu_map, place, options)
