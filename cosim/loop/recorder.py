"""The rows of a run, packed as plain doubles."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from cosim.foundations.results.columns import Columns
from cosim.loop.part import Part
from cosim.loop.route import Phase
from plant_models.compiler import in_python
from plant_models.signals import Signal

_ROWS_A_BLOCK = 512


class Recorder(Part):
    """Keeps each of the signals that is a number. Between its rows they are `held`, or empty."""

    compiles = True

    def __init__(self, signals: Iterable[Signal], period_s: float, *, held: bool = False) -> None:
        self.inputs = tuple(signal for signal in signals if signal.unit)
        self.period_s, self._holds = period_s, held
        self._names = ["time_s", *(signal.name for signal in self.inputs)]
        self._rows, self._full = np.zeros((_ROWS_A_BLOCK, len(self._names))), list[np.ndarray]()
        self._count = 0

    def step(self, *row: float) -> None:
        if self._count == _ROWS_A_BLOCK:
            in_python()
            self._full.append(self._rows.copy())
            self._count = 0
        self._rows[self._count] = row
        self._count += 1

    def columns(self, newest: int = 0) -> Columns:
        """All its rows, or that many of the newest. A phase is its number."""
        needed = max(0, math.ceil((newest - self._count) / _ROWS_A_BLOCK))
        blocks = self._full[len(self._full) - min(needed, len(self._full)) if newest else 0 :]
        rows = np.concatenate([each[-newest:] for each in (*blocks, self._rows[: self._count])])
        return dict(zip(self._names, rows[-newest:].T.copy(), strict=True))

    def columns_at(self, times_s: np.ndarray) -> Columns:
        own = self.columns()
        own_s = own.pop("time_s")
        latest = np.searchsorted(own_s, times_s, side="right")
        if not self._holds:
            latest[np.append(math.nan, own_s)[latest] != times_s] = 0
        return {name: np.append(math.nan, values)[latest] for name, values in own.items()}


def as_table(rows: Columns) -> pd.DataFrame:
    names = pd.Index([phase.name.lower() for phase in Phase])
    phases = pd.Categorical.from_codes(rows["phase"].astype(int).tolist(), names)
    return pd.DataFrame({**rows, "phase": phases})
