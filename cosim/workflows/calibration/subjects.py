"""The models that a log can be replayed through."""

from pathlib import Path
from typing import Protocol

from cosim.foundations.files.limits import refuse_beyond_rating
from cosim.foundations.progress import Report
from cosim.loop.packs import cell_spec
from plant_models.cell import open_cell
from plant_models.cell.cell_file import read_cell_file
from plant_models.cell.protocol import Cell
from plant_models.fitting.coverage import widest_swing_ah
from plant_models.fitting.replay import Replay, replay_cell
from plant_models.fitting.trace import Trace

# A cell in a stirred chamber.
_CHAMBER_W_M2_K, _CHAMBER_TAU_S = 20.0, 500.0


class Subject(Protocol):
    """`pack` is the cells in series and in parallel, of a cell that was fitted to a pack."""

    label: str
    pack: tuple[int, int] | None
    nominal_voltage_v: float
    notes: list[str]

    def replay(self, trace: Trace, initial_soc: float | None, show: Report) -> Replay: ...


class CellSubject:
    def __init__(self, cell: str, model: str, chamber_w_k: float | None) -> None:
        spec = cell_spec(model, cell)
        self._cell = open_cell(spec)
        self.label = f"{Path(cell).stem} ({spec.model})"
        self.nominal_voltage_v = self._cell.facts.nominal_voltage_v
        file = read_cell_file(spec.parameters)
        pack = file.provenance.get("pack") if file else None
        self.pack = (pack["series"], pack["parallel"]) if pack else None
        self._chamber_w_k = chamber_w_k or (
            file.chamber_w_k if file else usual_chamber_w_k(cell, self._cell)
        )
        self.notes = [f"Heat transfer to the ambient is {self._chamber_w_k:.3g} W/K."]

    def replay(self, trace: Trace, initial_soc: float | None, show: Report) -> Replay:
        rated_ah = self._cell.facts.nominal_capacity_ah
        refuse_beyond_rating(trace.name, widest_swing_ah([trace]), rated_ah, "the cell's capacity")
        return replay_cell(self._cell, trace, self._chamber_w_k, initial_soc, show)


def usual_chamber_w_k(parameters: str, cell: Cell) -> float:
    from plant_models.cell.parameter_sets import load_parameters

    area_m2 = load_parameters(parameters).get("Cell cooling surface area [m2]", 0.0)
    return float(_CHAMBER_W_M2_K * area_m2 or cell.facts.heat_capacity_j_k / _CHAMBER_TAU_S)
