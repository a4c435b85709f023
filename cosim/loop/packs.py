"""From a scenario to the built-in pack, new or worn, of equal cells or of groups."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

from cosim.foundations.catalogue import find_shipped
from cosim.foundations.scenario.scenario import Scenario
from plant_models.cell import open_cell
from plant_models.cell.cell_file import read_cell_file
from plant_models.cell.protocol import (
    Cell,
    CellFacts,
    CellSpec,
    TunableCell,
    Wear,
    pulse_resistance_ohm,
)
from plant_models.cell.wear import set_wear, wear_at
from plant_models.errors import PlantInputError
from plant_models.fitted_range import FittedRange
from plant_models.pack.groups import Group, String
from plant_models.pack.loop import Loop
from plant_models.pack.pack import Pack
from plant_models.pack.unequal import UnequalPack
from plant_models.protocols import Plant

LENDER = "lg-m50"


@dataclass(frozen=True, slots=True)
class BuiltPack:
    """`ageing` has one cell for each of the `groups`, or is empty where the cells do not age."""

    pack: Pack
    groups: Sequence[Group]
    ageing: Sequence[TunableCell]

    def wears(self) -> list[Wear]:
        return [cell.health()[1] for cell in self.ageing]

    def sohs(self) -> list[float]:
        pairs = zip(self.groups, self.ageing, strict=True)
        return [group.capacity * cell.health()[0] for group, cell in pairs]


def build_pack(scenario: Scenario, wears: Sequence[Wear] = ()) -> BuiltPack:
    """`wears`, one for each group, replace the health that the scenario starts with."""
    table, spec = scenario.plant, spec_of(scenario)
    groups = table.groups or [Group()]
    cells = [open_cell(spec, table.solver, compiled=table.compile) for _ in groups]
    parallel = cells_in_parallel(scenario, cells[0].facts)
    sohs = []
    for number, (group, cell) in enumerate(zip(groups, cells, strict=True)):
        soh = 1.0
        if spec.ages:
            wear = wears[number] if wears else wear_at(cell, group.soh or table.initial_soh)
            soh = set_wear(cell, wear, scenario.ageing.sei_rate)
        sohs.append(soh * group.capacity)
        if table.groups:
            cell.depart("make", group.capacity, (group.resistance - 1) * pulse_resistance_ohm(cell))
    kind = Pack
    whole: Cell = cells[0]
    if table.groups:
        shares = [(group.cells or table.series / len(groups)) / table.series for group in groups]
        flow_w_k = scenario.cooling.flow_w_k / (table.series * parallel)
        kind, whole = UnequalPack, String(cells, shares, flow_w_k)
    start = table.initial_soc, scenario.initial_temperature_c, min(sohs)
    pack = kind(whole, table.series, parallel, scenario.limits, scenario.cooling, *start)
    pack.notes.append(f"The cells are PyBaMM's {spec.model} with {Path(table.parameters).stem}.")
    fitted = read_cell_file(spec.parameters)
    if covered := fitted and FittedRange.read(fitted.provenance.get("validity")):
        pack.fitted_range = FittedRange(*covered[:2], *(parallel * amps for amps in covered[2:]))
    return BuiltPack(pack, groups, cells if spec.ages else [])


class OnALoop(Protocol):
    loop: Loop
    cells_j_k: float


def cells_on_a_loop(plant: Plant) -> OnALoop | None:
    """Our pack, or our thermal mass around a battery FMU. Any other plant cools itself."""
    return plant if isinstance(plant, Pack) else getattr(plant, "thermal_mass", None)


def spec_of(scenario: Scenario) -> CellSpec:
    table, ageing = scenario.plant, scenario.ageing
    spec = cell_spec(table.model, table.parameters)
    if not (ageing.enabled or table.initial_soh < 1 or any(group.soh for group in table.groups)):
        return spec
    if not mechanisms_of(scenario, spec):
        return with_fade_law(spec)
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


def with_fade_law(spec: CellSpec) -> CellSpec:
    """A cell with no law of its own borrows the default cell's."""
    fitted = read_cell_file(spec.parameters)
    lender = spec if fitted and fitted.ageing else cell_spec(spec.model, LENDER)
    return replace(spec, fade_law=lender.parameters)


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
