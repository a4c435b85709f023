"""One cell: PyBaMM's equations and two ways of stepping them."""

from dataclasses import replace

from plant_models.cell.protocol import CellSpec, TunableCell

SOLVERS = ("fast", "pybamm")


def open_cell(spec: CellSpec, solver: str = "fast", *, compiled: bool = True) -> TunableCell:
    """Build a cell. Imports are late because a cached stepper needs no PyBaMM."""
    if spec.fade_law:
        from plant_models.cell.wearing import WearingCell, read_fade_law

        bare = open_cell(replace(spec, fade_law=""), solver, compiled=compiled)
        return WearingCell(bare, read_fade_law(spec))
    if solver == "pybamm":
        from plant_models.cell.reference import ReferenceCell

        return ReferenceCell(spec)
    from plant_models.cell.stepper_cache import load_fast_cell

    return load_fast_cell(spec, compiled=compiled)
