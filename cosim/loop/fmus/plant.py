"""An FMU as the plant, and whether it is of a size for the drive."""

import math
from collections.abc import Iterator
from dataclasses import replace

from cosim.foundations.scenario.keys import FmuTable
from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.fmus.slots import wire_slot
from cosim.loop.route import Route, planned_powers
from cosim.loop.starting import starting
from plant_models.fmu.mapping.probe import probe
from plant_models.fmu.mapping.wiring import Wiring
from plant_models.fmu.plant import FmuPlant
from plant_models.protocols import Nameplate

_CELL_V = 3.7
# A pack is too small if the drive asks this many times its power, or expects that of its voltage.
_TOO_SMALL = 2.0


def make_fmu_plant(scenario: Scenario) -> FmuPlant:
    with starting("the plant"):
        wiring, bench = wire_slot(scenario, "plant")
        probed = probe(wiring, bench, trust_map=scenario.fmu.trust_map)
        plant = FmuPlant(replace(probed, wiring=_in_modules(probed.wiring, scenario.fmu)), bench)
    plant.own_warnings[:0] = _too_small(plant.nameplate, scenario)
    return plant


def _in_modules(wiring: Wiring, table: FmuTable) -> Wiring:
    """Every signal is then one module's, and is multiplied up as one cell's would be."""
    if not (table.modules_in_series or table.modules_in_parallel):
        return wiring
    counts = {
        "cells_in_series": table.modules_in_series or 1,
        "cells_in_parallel": table.modules_in_parallel or 1,
    }
    wires = tuple(replace(w, scale="cell") if "scale" in w.origins else w for w in wiring.wires)
    return replace(wiring, wires=wires, pack=wiring.pack.model_copy(update=counts))


def _too_small(plate: Nameplate, scenario: Scenario) -> Iterator[str]:
    table, fmu = scenario.plant, scenario.fmu
    legs = Route(scenario).planned()
    peak_w = max(planned_powers(scenario, trace).max(initial=0.0) for _, trace in legs)
    wanted_v = table.series * _CELL_V
    if peak_w < _TOO_SMALL * plate.power_w and wanted_v < _TOO_SMALL * plate.nominal_voltage_v:
        return
    series = max(1, round(wanted_v / plate.nominal_voltage_v))
    parallel = max(
        round(table.capacity_ah / plate.capacity_ah), math.ceil(peak_w / series / plate.power_w), 1
    )
    yield (
        f"The FMU is too small for this car: it has {plate.nominal_voltage_v:.0f} V, "
        f"{plate.capacity_ah * plate.nominal_voltage_v / 1000:.3g} kWh and "
        f"{plate.power_w / 1000:.3g} kW, where the scenario has {table.series} cells in series and "
        f"its drive needs up to {peak_w / 1000:.0f} kW. If it is one module, scale it with --set "
        f"fmu.modules_in_series={series * (fmu.modules_in_series or 1)} --set "
        f"fmu.modules_in_parallel={parallel * (fmu.modules_in_parallel or 1)}."
    )
