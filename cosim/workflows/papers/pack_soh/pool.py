"""The single cells' charge curves that packs are drawn from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from controllers.health.linear import Floats
from controllers.health.pack.generator import Integers
from cosim.foundations.files.records import AgeingCell
from cosim.workflows.papers.data_sets import curve_of

_SAMPLES, _FOLDS = 128, 4
# No pack is kept in service with cells below this.
_LEAST_SOH = 0.6


@dataclass(frozen=True, slots=True)
class Pool:
    """Voltage at even steps of charge, held once the cell is full."""

    curves_v: Floats
    soh: Floats
    cell: Integers

    @classmethod
    def of(cls, cells: Sequence[AgeingCell]) -> "Pool":
        found = [
            (curve, cycle.capacity_ah / cell.cycles[0].capacity_ah, number)
            for number, cell in enumerate(cells)
            for cycle in cell.cycles
            if cycle.capacity_ah and cell.cycles[0].capacity_ah
            if (curve := curve_of(cell, cycle, charging=True))
        ]
        curves, soh, numbers = zip(*(each for each in found if each[1] > _LEAST_SOH), strict=True)
        steps_ah = np.linspace(0, 1.02 * curves[0].charge_ah[-1], _SAMPLES)
        curves_v = [np.interp(steps_ah, curve.charge_ah, curve.voltage_v) for curve in curves]
        return cls(np.array(curves_v), np.array(soh), np.array(numbers))

    def by_cell(self) -> list[tuple["Pool", "Pool", "Pool"]]:
        """Training, validation and test pools that share no cell."""
        turns = [(self.cell + fold) % _FOLDS for fold in range(_FOLDS)]
        return [(self._only(t >= 2), self._only(t == 1), self._only(t == 0)) for t in turns]

    def _only(self, kept: np.ndarray) -> "Pool":
        return Pool(self.curves_v[kept], self.soh[kept], self.cell[kept])
