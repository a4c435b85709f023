"""The power that the driver wants, of which derating hides a part."""

from collections import deque

import numpy as np

from controllers.protocols import Observation

_MEMORY_S = 300.0
# Power at the cap is taken to have been wanted this much higher.
_HIDDEN = 1.4


class RecentDemand:
    """In shares of the rated power."""

    def __init__(self) -> None:
        self._samples: deque[tuple[float, float, float]] = deque()

    def add(self, seen: Observation) -> None:
        given = abs(seen.voltage_v * seen.current_a) / seen.rating.power_w
        capped = given > 0.97 * seen.last_command.derate
        self._samples.append((seen.time_s, given, given * _HIDDEN if capped else given))
        while self._samples[0][0] < seen.time_s - _MEMORY_S:
            self._samples.popleft()

    def hidden_heat(self) -> float:
        """The heat that was wanted over the heat that was made."""
        _, given, wanted = np.array(self._samples).T
        return float((wanted @ wanted + 1e-9) / (given @ given + 1e-9))

    def derate_to_shed(self, shed: float) -> float:
        if not shed:
            return 1.0
        squares = np.sort(np.array(self._samples)[:, 2]) ** 2
        kept = np.cumsum(squares) + squares * np.arange(len(squares))[::-1]
        return float(np.interp((1 - shed) * kept[-1], np.r_[0, kept], np.r_[0, squares]) ** 0.5)
