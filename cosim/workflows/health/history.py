"""A cell's health, cycle by cycle."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from controllers.health.rul.siblings import Sibling
from cosim.foundations.files.limits import refuse_beyond_rating
from cosim.foundations.files.records import AgeingCell, Floats


def end_value(values: Floats) -> float:
    """The last, unless it strays from the two before it. This is Tukey's rule for ends."""
    if len(values) < 3:
        return float(values[-1])
    return float(np.median([values[-1], values[-2], 3 * values[-2] - 2 * values[-3]]))


@dataclass(frozen=True, slots=True)
class History:
    name: str
    cycles: Floats
    soh: Floats
    rated_ah: float
    end_of_life: float

    @classmethod
    def of(cls, cell: AgeingCell, rated_ah: float | None, end_of_life: float) -> "History":
        """With no rating anywhere, the first capacity stands in."""
        known = [(each.number, each.capacity_ah) for each in cell.cycles if each.capacity_ah]
        cycles, capacity_ah = np.array(known, dtype=float).reshape(-1, 2).T
        if rated_ah:
            refuse_beyond_rating(cell.name, end_value(capacity_ah[::-1]), rated_ah, "--rated-ah")
        rated_ah = rated_ah or cell.rated_ah or end_value(capacity_ah[::-1])
        return cls(cell.name, cycles, capacity_ah / rated_ah, rated_ah, end_of_life)

    def as_sibling(self) -> Sibling:
        return Sibling(self.cycles, self.soh, self.life_cycles)

    @property
    def life_cycles(self) -> float | None:
        """The first cycle past the end of life, passing over lone dips. It looks ahead."""
        ended = (
            median_filter(self.soh, 1 + 2 * (len(self.soh) // 80), mode="nearest")
            < self.end_of_life
        )
        return float(self.cycles[ended.argmax()]) if ended.any() else None
