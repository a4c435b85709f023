"""From a scenario to the built-in pack, new or worn, of equal cells or of unequal ones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

import numpy as np

from cosim.foundations.catalogue import find_shipped
from cosim.foundations.scenario.keys import PlantTable
from cosim.foundations.scenario.scenario import Scenario, thermal_model_of
from plant_models.cell import open_bank, open_cell
from plant_models.cell.bank import Bank
from plant_models.cell.cell_file import read_cell_file
from plant_models.cell.fade_laws import CHEMISTRIES
from plant_models.cell.protocol import (
    CellDesign,
    CellFacts,
    CellSpec,
    TunableCell,
    Wear,
    pulse_resistance_ohm,
)
from plant_models.cell.wear import set_wear, wear_at
from plant_models.cell.wearing import WearingBank, WearingCell
from plant_models.errors import PlantInputError
from plant_models.fitted_range import FittedRange
from plant_models.pack.compiled import kind_of_pack
from plant_models.pack.groups import Elements, lay_out
from plant_models.pack.pack import Pack
from plant_models.pack.string import String
from plant_models.pack.unequal import UnequalPack

DEFAULT_AGEING_CELL = "lg-m50"

_USUAL_BLEED_A, _USUAL_THERMOMETERS, _MOST_GROUPS_IN_ROWS = 0.1, 4, 24


@dataclass(frozen=True, slots=True)
class BuiltPack:
    """`cells` are those in the pack, and `spare` is another of their type, to try things on."""

    pack: Pack
    capacities: list[float]
    cells: TunableCell | Bank
    spare: TunableCell

    def wears(self) -> list[Wear]:
        return [wear for _, wear in self._healths()]

    def sohs(self, wears: Sequence[Wear] = ()) -> list[float]:
        """Of each element: as it is, or as it would be with these `wears`."""
        sohs = [set_wear(self.spare, wear) for wear in wears] or [h for h, _ in self._healths()]
        return [made * soh for made, soh in zip(self.capacities, sohs, strict=True)]

    def plating_share(self) -> float:
        wears_by_law = isinstance(self.cells, WearingCell | WearingBank)
        return self.cells.plating_share() if wears_by_law else math.nan  # type: ignore[union-attr]

    def _healths(self) -> list[tuple[float, Wear]]:
        found = self.cells.health()
        return found if isinstance(found, list) else [found]


def build_pack(scenario: Scenario, wears: Sequence[Wear] = ()) -> BuiltPack:
    """`wears`, one for each element, replace the health that the scenario starts with."""
    table, spec, rate = scenario.plant, spec_of(scenario), scenario.ageing.sei_rate
    elements = lay_out(table.series, table.groups, table.spread, scenario.seed)
    spare = open_cell(spec, table.solver, compiled=table.compile)
    parallel = cells_in_parallel(scenario, spare.facts)
    if spec.ages and not wears:
        sohs = [group.soh or table.initial_soh for group in elements.groups]
        by_soh = {soh: wear_at(spare, soh) for soh in set(sohs)}
        wears = [by_soh[soh] for soh in sohs]
    # The health and the resistance that each wear gives.
    tried = {wear: (set_wear(spare, wear), pulse_resistance_ohm(spare)) for wear in set(wears)}
    sohs_and_ohms = [tried[wear] for wear in wears] or [(1.0, pulse_resistance_ohm(spare))]
    healths, ohms = np.transpose(sohs_and_ohms)
    least_soh = float((healths * elements.capacities).min())
    build = table.series, parallel, scenario.limits, thermal_model_of(scenario)
    start = table.initial_soc, scenario.initial_temperature_c, least_soh
    cells: TunableCell | Bank
    if table.groups or table.spread:
        cells = open_bank(spec, len(elements.shares), table.solver, compiled=table.compile)
        if wears:
            cells.tune(np.array([[*wear, rate] for wear in wears]))
        cells.perturb("make", elements.capacities, (elements.resistances - 1) * ohms)
        flow_w_k = scenario.cooling.flow_w_k / (table.series * parallel)
        string = String(cells, elements, flow_w_k)
        pack = kind_of_pack(string)(string, *build, *start, compiled=table.compile)
        _equip(cast(UnequalPack, pack), scenario, elements)
    else:
        cells = open_cell(spec, table.solver, compiled=table.compile)
        if wears:
            cells.tune([*wears[0], rate])
        pack = kind_of_pack(cells)(cells, *build, *start, compiled=table.compile)
    pack.notes.append(f"The cells are PyBaMM's {spec.model} {_spoken(table)}.")
    fitted = None if spec.design else read_cell_file(spec.parameters)
    if covered := fitted and FittedRange.read(fitted.provenance.get("validity")):
        pack.fitted_range = FittedRange(*covered[:2], *(parallel * amps for amps in covered[2:]))
    return BuiltPack(pack, elements.capacities.tolist(), cells, spare)


def _spoken(table: PlantTable) -> str:
    parameters, cell = table.parameters, table.cell
    if not cell:
        return f"with {Path(parameters).stem}"
    return (
        f"of a {cell.capacity_ah:.3g} Ah {cell.chemistry.upper()} cell, scaled from {parameters} "
        f"to {cell.rate_factor:g} times its rates"
    )


def _equip(pack: UnequalPack, scenario: Scenario, elements: Elements) -> None:
    """A pack of groups alone has neither balancing nor blind spots, unless it is told to."""
    table, places = scenario.plant, scenario.sensors.temperature_cells
    bleed_a = table.balancing.bleed_a
    if table.spread:
        bleed_a = _USUAL_BLEED_A if bleed_a is None else bleed_a
        middles = (np.arange(_USUAL_THERMOMETERS) + 0.5) / _USUAL_THERMOMETERS
        places = places or sorted({int(share * table.series) + 1 for share in middles})
        pack.notes.append(
            f"Each of its {table.series} series elements has its own state, with thermometers at "
            f"{', '.join(map(str, places))}."
        )
    thermometers = np.searchsorted(
        elements.shares.cumsum(), (np.array(places) - 0.5) / table.series
    )
    by_group = not table.spread and len(table.groups) <= _MOST_GROUPS_IN_ROWS
    above_v = table.balancing.above_mv / 1000
    pack.equip(bleed_a or 0.0, above_v, thermometers.tolist(), by_group=by_group)


def spec_of(scenario: Scenario) -> CellSpec:
    table, ageing = scenario.plant, scenario.ageing
    spec = cell_spec(table.model, table.parameters)
    if table.cell:
        # NCA differs from NMC in its ageing alone.
        design = CellDesign(**table.cell.model_dump())
        spec = replace(spec, design=design._replace(chemistry=design[0].replace("nca", "nmc")))
    if not (ageing.enabled or table.initial_soh < 1 or any(group.soh for group in table.groups)):
        return spec
    if not mechanisms_of(scenario, spec):
        return with_fade_law(spec, named_law(scenario))
    if spec.model == "Thevenin":
        raise PlantInputError(
            "a Thevenin model has none of PyBaMM's ageing physics. Use SPM, SPMe or DFN, or remove "
            "ageing.plating and ageing.active_material."
        )
    return replace(spec, ageing=ageing.mechanisms)


def mechanisms_of(scenario: Scenario, spec: CellSpec) -> tuple[str, ...]:
    """PyBaMM's, or none for a fitted law. A circuit has no SEI, so a law stands in for that."""
    asked = scenario.ageing.mechanisms
    return () if spec.model == "Thevenin" and asked == ("sei",) else asked


def named_law(scenario: Scenario) -> str | None:
    """The chemistry or the cell file whose ageing the scenario asks for."""
    name, cell = scenario.ageing.law, scenario.plant.cell
    if name is None or name.lower() in CHEMISTRIES:
        return name.lower() if name else cell.chemistry if cell else None
    file = str(find_shipped("cell", name) or name)
    if not ((fitted := read_cell_file(file)) and fitted.ageing):
        raise PlantInputError(
            f"ageing.law: {name} is none of {', '.join(CHEMISTRIES)}, nor a cell file with ageing. "
            "`cosim fit` makes one from a table of ageing tests."
        )
    return file


def with_fade_law(spec: CellSpec, named: str | None = None) -> CellSpec:
    """A cell with no law of its own borrows the default cell's."""
    if named:
        return replace(spec, fade_law=named)
    fitted = read_cell_file(spec.parameters)
    aged = spec if fitted and fitted.ageing else cell_spec(spec.model, DEFAULT_AGEING_CELL)
    return replace(spec, fade_law=aged.parameters)


def cell_spec(model: str, parameters: str) -> CellSpec:
    """A fitted circuit is a Thevenin model, whatever `model` says."""
    file = find_shipped("cell", parameters) or Path(parameters)
    if not file.is_file():
        return CellSpec(model, parameters)
    fitted = read_cell_file(str(file))
    return CellSpec("Thevenin" if fitted and fitted.circuit else model, str(file))


def cells_in_parallel(scenario: Scenario, cell: CellFacts) -> int:
    table = scenario.plant
    return table.parallel or max(1, round(table.capacity_ah / cell.nominal_capacity_ah))


def pulse_ohm(scenario: Scenario) -> float:
    """The resistance of a new cell."""
    table, spec = scenario.plant, spec_of(scenario)
    cell = open_cell(spec, table.solver, compiled=table.compile)
    if spec.ages:
        set_wear(cell, Wear())
    return pulse_resistance_ohm(cell)
