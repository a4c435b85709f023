"""The truth of each series element, kept apart from the rows so that those stay narrow."""

import numpy as np
import pandas as pd

from cosim.loop.part import Part
from cosim.loop.signals import CELL_READINGS
from plant_models.cell.bank import Floats
from plant_models.cell.protocol import CellReading

_MOST_MOMENTS = 400


class CellRecorder(Part):
    """Unless it keeps `every` step, it keeps evenly spaced moments, enough to draw a map."""

    inputs = (CELL_READINGS,)

    def __init__(self, period_s: float, *, every: bool) -> None:
        self.period_s, self._every, self._stride, self._seen = period_s, every, 1, 0
        self._kept: list[tuple[float, Floats]] = []

    def step(self, time_s: float, readings: Floats) -> tuple[()]:
        if self._seen % self._stride == 0:
            self._kept.append((time_s, readings))
        self._seen += 1
        if len(self._kept) > _MOST_MOMENTS and not self._every:
            self._kept, self._stride = self._kept[::2], 2 * self._stride
        return ()

    def table(self) -> pd.DataFrame:
        times_s, moments = zip(*self._kept, strict=True)
        count = moments[0].shape[1]
        places = {
            "time_s": np.repeat(times_s, count),
            "cell": np.tile(np.arange(1, count + 1), len(moments)),
        }
        table = pd.DataFrame(
            places | dict(zip(CellReading._fields, np.hstack(moments), strict=True))
        )
        return table.assign(anode_mv=1000 * table.pop("anode_v"))
