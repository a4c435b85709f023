"""Extrapolation of the recent slope."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from controllers.protocols import HORIZONS_S, Forecast, Rating, Sample


class LinearTrend:
    """A least-squares line through the readings of the last `window_s`."""

    def __init__(self, window_s: float = 60.0) -> None:
        self.window_s = window_s
        self._horizons_s: tuple[int, ...] = HORIZONS_S
        self._time_s: deque[float] = deque()
        self._temperature_c: deque[float] = deque()

    def set_horizons(self, horizons_s: Sequence[int]) -> None:
        self._horizons_s = tuple(horizons_s)

    def start(self, rating: Rating) -> None:
        self._time_s.clear()
        self._temperature_c.clear()

    def observe(self, sample: Sample) -> None:
        self._time_s.append(sample.time_s)
        self._temperature_c.append(sample.temperature_c)
        # Two readings stay, however far apart, so that a slow sensor still gives a slope.
        while len(self._time_s) > 2 and self._time_s[0] < sample.time_s - self.window_s:
            self._time_s.popleft()
            self._temperature_c.popleft()

    def forecast(self) -> Forecast | None:
        if not self._time_s or self._time_s[-1] - self._time_s[0] < self.window_s / 2:
            return None
        time_s, temperature_c = np.array(self._time_s), np.array(self._temperature_c)
        time_s = time_s - time_s.mean()
        slope_k_per_s = time_s @ temperature_c / (time_s @ time_s)
        now_c = temperature_c.mean() + slope_k_per_s * time_s[-1]
        return Forecast({h: float(now_c + slope_k_per_s * h) for h in self._horizons_s})
