"""A trained MTS-BiLSTM at work on one history of health."""

from dataclasses import dataclass

import numpy as np

from controllers.graph import Graph
from controllers.health.linear import Floats
from controllers.health.rul.windows import cycles_left, fade_windows


@dataclass(frozen=True, slots=True)
class HistoryNetwork:
    """`reach` holds nine in ten of the errors in the share of life used, on validation cells."""

    graph: Graph
    reach: float

    def forecast(
        self, cycles: Floats, soh: Floats, end_of_life: float
    ) -> tuple[float, tuple[float, float]]:
        window = fade_windows(soh, end_of_life)[-1:].astype(np.float32)
        used = float(self.graph.run(window)[0, 0])
        shares = used + self.reach * np.array([0.0, 1.0, -1.0])
        middle, low, high = cycles_left(shares, cycles[-1]).tolist()
        return middle, (low, high)
