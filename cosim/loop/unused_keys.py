"""The keys of a scenario that were set and reach nothing, each with the reason."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

from pydantic import BaseModel

from cosim.foundations.catalogue import find_shipped
from cosim.foundations.files.options import SCENARIO_KEYS
from cosim.foundations.scenario.faults import SENSOR_FAULTS
from cosim.foundations.scenario.keys import Leg, SensorTable
from cosim.foundations.scenario.scenario import FORMAT_VERSION, Scenario
from cosim.foundations.user_classes import names_an_fmu
from cosim.loop.packs import spec_of
from cosim.loop.python_plant import PythonPlant
from cosim.loop.route import Route
from plant_models.base import BasePlant

# A reason, and the keys or the whole tables that it holds for.
Unreached = Iterator[tuple[str, Iterable[str]]]

_HEALTH = ("initial_soh", "groups", "spread")
_OF_UNEQUAL_CELLS = ("plant.balancing", "plant.record_cells", "sensors.temperature_cells")
_OF_A_CHARGE = {"charge_c_rate", "charger_w", "charger_a", "longest_charge_s"}
_OF_A_LOAD = {"load_scale", "load_of", "current_unit", "power_unit", "discharge_sign"}
_OF_SPEEDS = {"grade_percent", "speed_scale", "until_km"} | {
    f"{quantity}_unit" for quantity in ("speed", "grade", "elevation")
}


def _under(table: str, *keys: str) -> list[str]:
    return [f"{table}.{key}" for key in keys]


def without_wear(scenario: Scenario) -> Scenario:
    """For another plant than our pack, which those keys neither wear nor make unequal."""
    new = {key: getattr(_defaults(FORMAT_VERSION).plant, key) for key in _HEALTH}
    return scenario.model_copy(update={"plant": scenario.plant.model_copy(update=new)})


def unused_keys(scenario: Scenario, route: Route, plant: BasePlant) -> dict[str, str]:
    """A key was not set if it has a default of any format, or its car's or built-in's value."""
    unreached = (
        *_of_the_plant(scenario, route, plant),
        *_of_the_drive(scenario, route),
        *_of_the_bms(scenario),
    )
    changed, found = [*_changed(scenario)], dict[str, str]()
    for reason, keys in unreached:
        prefixes = tuple(f"{key}." for key in keys)
        for key in changed:
            if f"{key}.".startswith(prefixes):
                found.setdefault(key, reason)
    return found


def unused_in_all(runs: Sequence[Mapping[str, str]]) -> dict[str, str]:
    """Of a study, in which a key may be meant for some of the runs."""
    return {key: why for run in runs for key, why in run.items() if all(key in r for r in runs)}


def unused_warnings(unused: Mapping[str, str]) -> list[str]:
    by_reason: dict[str, list[str]] = {}
    for key, reason in unused.items():
        by_reason.setdefault(reason, []).append(key)
    return [
        f"{', '.join(keys)} {'has' if len(keys) == 1 else 'have'} no effect, because {reason}."
        for reason, keys in by_reason.items()
    ]


def _of_the_plant(scenario: Scenario, route: Route, plant: BasePlant) -> Unreached:
    table, is_python = scenario.plant, isinstance(plant, PythonPlant)
    has_fmu = bool(scenario.fmu.file) and not is_python
    if is_python or has_fmu:
        why = f"the plant is {'an FMU' if has_fmu else 'a Python class'}, and not the built-in pack"
        yield why, _under("plant", "model", "parameters", "cell", "solver", *_HEALTH)
        yield why, [*_OF_UNEQUAL_CELLS, "ageing.enabled", "bms.sheet_error", "cooling.flow_w_k"]
    else:
        yield from _of_our_pack(scenario)
    if is_python:
        why = "the plant is a Python class, which takes its figures from plant.options"
        yield why, _under("plant", "initial_soc", "initial_temperature_c")
        yield why, ["cooling", *_under("limits", "min_cell_voltage_v", "max_cell_voltage_v")]
        yield why, ["cabin", "compressor", "radiator", "drivetrain", "core", "solar_w_m2"]
        if not route.has_a_load:
            yield why, _under("plant", "series", "capacity_ah", "parallel")
        if not scenario.bms.calibration:
            why = "a Python plant keeps to its own limits unless it has a bms.calibration"
            yield why, _under("limits", "min_soc", "max_soc", "discharge_c_rate")
    if not (scenario.cabin or scenario.compressor):
        yield "the car has no cabin", ["solar_w_m2"]
    if not table.custom:
        yield "there is no plant.custom", ["plant.options"]
    if not has_fmu:
        modules = "modules_in_series", "modules_in_parallel"
        keys = _under("fmu", "file", "map", "kind", "options", "heat_capacity_j_k", *modules)
        yield "the plant is not an FMU", keys
    if not scenario.thermal.file:
        yield "there is no thermal.file", ["thermal"]
    if has_fmu or scenario.thermal.file:
        from cosim.loop.fmus.unused_keys import unreached_in_fmus

        yield from unreached_in_fmus(scenario, route, plant)
    elif not names_an_fmu(scenario.controller.name):
        yield "the run has no FMU", ["fmu"]


def _of_our_pack(scenario: Scenario) -> Unreached:
    table, limits, model = scenario.plant, scenario.limits, spec_of(scenario).model
    if not (table.groups or table.spread):
        why = "the cells are all alike without plant.spread or plant.groups"
        yield why, [*_OF_UNEQUAL_CELLS, "cooling.flow_w_k"]
    if not table.spread:
        yield "plant.spread has no capacity, resistance or soc", ["plant.spread"]
    if table.groups and all(group.soh for group in table.groups):
        yield "every group has its own soh", ["plant.initial_soh"]
    if table.parallel:
        yield "plant.parallel sets the size of the pack", ["plant.capacity_ah"]
    if model != table.model:
        yield "this cell is a fitted circuit", ["plant.model"]
    derived = limits.charge == "map" and model != "Thevenin" and not scenario.bms.calibration
    if derived or limits.charge_map:
        why = 'charging follows a map, and not limits.charge = "flat"'
        yield why, _under("limits", "no_charge_below_c", "full_charge_above_c")
    if limits.charge_map or not derived:
        yield (
            "the charge limit is not derived from the anode",
            _under("limits", "anode_margin_mv", "charge_taper", "cold_charge_share"),
        )


def _of_the_drive(scenario: Scenario, route: Route) -> Unreached:
    if scenario.weather:
        yield "the weather has its own seasons", ["life.seasonal_k"]
    of_a_cycle = _OF_A_LOAD | _OF_SPEEDS | SCENARIO_KEYS
    for number, leg in enumerate(scenario.drive.legs):
        name = f"drive.then.{number - 1}" if number else "drive"
        if not leg.repeat:
            continue
        if leg.charge_to_soc is None:
            yield "that leg is not a charge", _under(name, *_OF_A_CHARGE)
        if leg.cycle is None:
            yield "that leg has no cycle", _under(name, *of_a_cycle)
        elif route.is_a_load(leg):
            yield "that leg is a measured load, with no speed", _under(name, *_OF_SPEEDS)
        else:
            yield "that leg is a speed trace, and not a measured load", _under(name, *_OF_A_LOAD)
            if find_shipped("cycle", leg.cycle):
                yield "a built-in cycle needs no reading options", _under(name, *SCENARIO_KEYS)
    if not any(_has_speeds(leg, route) for leg in scenario.drive.legs):
        yield "no leg has a speed to follow", ["vehicle"]


def _has_speeds(leg: Leg, route: Route) -> bool:
    return bool(leg.repeat and leg.cycle) and not route.is_a_load(leg)


def _of_the_bms(scenario: Scenario) -> Unreached:
    for sensor in ("coolant", "ambient"):
        if not getattr(scenario.sensors, sensor):
            errors = (f"{sensor}_{error}_k" for error in ("noise", "resolution", "bias"))
            yield f"sensors.{sensor} is false", _under("sensors", *errors)
    if not scenario.controller.preview:
        yield "controller.preview is false", ["bms.preview_error"]
    if scenario.supervisor.mode == "off":
        yield "the supervisor is off", ["supervisor.tolerance_k"]
    for number, fault in enumerate(scenario.faults):
        if fault.kind not in SENSOR_FAULTS:
            yield f"a {fault.kind} fault is not a sensor's", [f"faults.{number}.sensor"]
        if not fault.has_a_size:
            yield f"a {fault.kind} fault has no size", [f"faults.{number}.size"]


@cache
def _defaults(format_version: int) -> Scenario:
    return Scenario.model_validate({"format_version": format_version})


_built_in = cache(Scenario.load)


def _changed(scenario: Scenario) -> Iterator[str]:
    """A grade of sensors brings its own defaults, and a named vehicle counts as its name."""
    own: dict[str, Any] = {"sensors": SensorTable(grade=scenario.sensors.grade)}
    if scenario.vehicle.name != (usual := _defaults(FORMAT_VERSION).vehicle.name):
        own["vehicle"] = scenario.vehicle.model_copy(update={"name": usual})
    versions = range(1, FORMAT_VERSION + 1)
    defaults = [_defaults(version).model_copy(update=own) for version in versions]
    if file := find_shipped("scenario", scenario.name):
        defaults.append(_built_in(file))
    if scenario.car:
        # A stored scenario runs without its car's file.
        with suppress(ValueError):
            defaults.append(Scenario(car=scenario.car))
    return _differences(scenario, defaults)


def _differences(table: BaseModel, defaults: list[Any], prefix: str = "") -> Iterator[str]:
    for name, value in table:
        usual, key = [getattr(each, name, None) for each in defaults], prefix + name
        if value in usual:
            continue
        if isinstance(value, BaseModel) and None not in usual:
            yield from _differences(value, usual, f"{key}.")
        elif key in ("drive.then", "faults"):
            for number, item in enumerate(value):
                yield from _differences(item, [type(item).model_construct()], f"{key}.{number}.")
        else:
            yield key
