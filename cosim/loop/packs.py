"""From a scenario to the built-in pack, new or worn, of equal cells or of groups."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from cosim.foundations.catalogue import find_shipped
from cosim.foundations.scenario.scenario import Scenario
from plant_models.cell import open_cell
from plant_models.cell.cell_file import read_cell_file
from plant_models.cell.protocol import Cell, CellFacts, CellSpec, TunableCell, Wear
from plant_models.cell.wear import set_wear, wear_at
from plant_models.errors import PlantInputError
from plant_models.fitted_range import FittedRange
from plant_models.pack.groups import Departing, Group, String, pulse_resistance_ohm
from plant_models.pack.pack import Pack
from plant_models.pack.unequal import UnequalPack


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
    bare = [open_cell(spec, table.solver, compiled=table.compile) for _ in groups]
    parallel = cells_in_parallel(scenario, bare[0].facts)
    cells: list[Cell] = []
    sohs = []
    for number, (group, cell) in enumerate(zip(groups, bare, strict=True)):
        soh = 1.0
        if spec.ageing:
            wear = wears[number] if wears else wear_at(cell, group.soh or table.initial_soh)
            soh = set_wear(cell, wear, scenario.ageing.sei_rate)
        sohs.append(soh * group.capacity / min(each.capacity for each in groups))
        extra_ohm = (group.resistance - 1) * pulse_resistance_ohm(cell) if table.groups else 0.0
        cells.append(Departing(cell, group.capacity, extra_ohm) if table.groups else cell)
    kind, whole = Pack, cells[0]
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
    return BuiltPack(pack, groups, bare if spec.ageing else [])


def spec_of(scenario: Scenario) -> CellSpec:
    table, ageing = scenario.plant, scenario.ageing
    spec = cell_spec(table.model, table.parameters)
    if not (ageing.enabled or table.initial_soh < 1 or any(group.soh for group in table.groups)):
        return spec
    if spec.model == "Thevenin":
        raise PlantInputError(
            "a Thevenin model has no ageing physics. Use SPM, SPMe or DFN with an electrochemical "
            "cell, or for a worn pack give plant.groups a capacity and a resistance."
        )
    return replace(spec, ageing=ageing.mechanisms)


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
    if spec.ageing:
        set_wear(cell, Wear())
    return pulse_resistance_ohm(cell)
