"""The keys of a scenario that an FMU's ports leave without effect."""

import math
from collections.abc import Iterator

from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.route import Route
from plant_models.base import BasePlant
from plant_models.fmu.mapping.wiring import Wiring
from plant_models.fmu.plant import FmuPlant
from plant_models.fmu.thermal import FmuThermal

_COOLANT = ("cooling.coolant_j_k", "cooling.coolant_to_air_w_k")
_PLATE = ("cooling.plate_w_k", "cooling.still_fraction")
_AROUND_THE_CELLS = (*_PLATE, "cooling.pack_to_air_w_k", "cooling.flow_w_k")
# The figures that price each command, and those of them that scale each kind of input.
_PRICES = {
    "cooling": ("chiller_w", "min_coolant_c", "carnot_fraction", "max_cop", "pump_w"),
    "heating": ("heater_w", "max_coolant_c", "pump_w"),
}
_OF_A_COMPRESSOR = ("carnot_fraction", "max_cop")
_SCALES = {"heat": 0, "coolant_temperature": 1}
_SAME_SIZE = 0.05


def unreached_in_fmus(
    scenario: Scenario, route: Route, plant: BasePlant
) -> Iterator[tuple[str, tuple[str, ...]]]:
    thermal = getattr(plant, "thermal", None)
    if isinstance(thermal, FmuThermal):
        wiring = thermal.part.wiring
        yield "the thermal FMU has its own coolant", _COOLANT
        if wiring.get("outputs.temperature"):
            yield "the thermal FMU gives the cells' temperature", (*_AROUND_THE_CELLS, "core")
        if wiring.get("outputs.conductance"):
            yield "the thermal FMU gives the cold plate's conductance", _PLATE
        has_cabin = scenario.cabin or scenario.compressor
        yield from _prices(wiring, "the thermal FMU", _OF_A_COMPRESSOR if has_cabin else ())
    if not isinstance(plant, FmuPlant):
        return
    wiring, plate, table = plant.part.wiring, plant.nameplate, scenario.plant
    if thermal is None:
        why = "the FMU has its own temperature and cooling"
        yield why, (*_COOLANT, *_AROUND_THE_CELLS, "fmu.heat_capacity_j_k")
        yield why, ("cabin", "drivetrain", "core", "solar_w_m2")
        yield from _prices(wiring, "the FMU")
        if not wiring.get("inputs.initial_temperature"):
            yield "the FMU starts from its own temperature", ("plant.initial_temperature_c",)
    if wiring.get("outputs.soc") and not wiring.get("inputs.initial_soc"):
        yield "the FMU starts from its own SOC", ("plant.initial_soc",)
    if wiring.load.scale != "cell" and not route.has_a_load:
        why = f"the FMU is a pack of {plate.capacity_ah:g} Ah and {plate.cells_in_series} in series"
        yield why, ("plant.parallel",)
        if not math.isclose(plate.capacity_ah, table.capacity_ah, rel_tol=_SAME_SIZE):
            yield why, ("plant.capacity_ah",)
        if plate.cells_in_series != table.series:
            yield why, ("plant.series",)


def _prices(
    wiring: Wiring, name: str, needed: tuple[str, ...] = ()
) -> Iterator[tuple[str, tuple[str, ...]]]:
    used = set(needed)
    for command, keys in _PRICES.items():
        if not (wire := wiring.get(f"inputs.{command}")):
            continue
        if not (wiring.get("outputs.power") or wiring.get(f"outputs.{command}_power")):
            used |= {*keys}
        elif wire.kind in _SCALES:
            used.add(keys[_SCALES[wire.kind]])
    unused = (key for keys in _PRICES.values() for key in keys if key not in used)
    why = f"{name} gives the power of that part itself, or has no input for it"
    yield why, tuple(f"cooling.{key}" for key in unused)
