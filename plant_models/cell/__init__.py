"""Cells: PyBaMM's equations and two ways of stepping them."""

from dataclasses import replace
from typing import TYPE_CHECKING

from plant_models.cell.protocol import CellSpec, TunableCell

if TYPE_CHECKING:
    from plant_models.cell.bank import Bank

SOLVERS = ("fast", "pybamm")


def open_cell(spec: CellSpec, solver: str = "fast", *, compiled: bool = True) -> TunableCell:
    """Build a cell. Imports are late because a cached stepper needs no PyBaMM."""
    if spec.fade_law:
        from plant_models.cell.fade_laws import read_fade_law
        from plant_models.cell.wearing import WearingCell

        bare = open_cell(replace(spec, fade_law=""), solver, compiled=compiled)
        return WearingCell(bare, read_fade_law(spec))
    if solver == "pybamm":
        from plant_models.cell.reference import ReferenceCell

        return ReferenceCell(spec)
    from plant_models.cell.stepper_cache import load_fast_cell

    return load_fast_cell(spec, compiled=compiled)


def open_bank(spec: CellSpec, count: int, solver: str = "fast", *, compiled: bool = True) -> "Bank":
    from plant_models.cell.bank import InLanes, OneByOne
    from plant_models.cell.stepper_cache import CachedStepper, compiled_code

    if spec.fade_law:
        from plant_models.cell.fade_laws import read_fade_law
        from plant_models.cell.wearing import WearingBank, WearLaw

        bare = replace(spec, fade_law="")
        law = WearLaw(open_cell(bare, solver, compiled=compiled), read_fade_law(spec))
        return WearingBank(open_bank(bare, count, solver, compiled=compiled), law, count)
    if solver == "fast" and compiled:
        cached = CachedStepper(spec)
        if code := compiled_code(cached, in_lanes=True):
            return InLanes(cached.facts, code, cached.state_count, count)
    return OneByOne([open_cell(spec, solver, compiled=compiled) for _ in range(count)])
