"""Notices a load that repeats an earlier one, as on a test bench, a circuit or a bus route."""

from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from controllers.temperature.adaptive.model import Load

_MOST_STEPS = 720
# The longest horizon must lie within what has already happened.
LONGEST_RECALL_S = 310.0
_MEMORY_S = 200.0
# Of the best match's error to the average one's: below the first it is trusted wholly.
_SURE, _CHANCE = 0.01, 0.05


class Repeats:
    """`trust` runs from 0, where nothing like the last minutes has been seen, to 1."""

    def __init__(self) -> None:
        self.trust = 0.0
        # Newest first, so that an index is a lag.
        self._levels, self._errors = np.zeros(_MOST_STEPS), np.zeros(_MOST_STEPS)
        self._times_s, self._totals = [0.0], [(0.0, 0.0, 0.0, 0.0)]
        self._lag = 0

    def add(self, step_s: float, load: Load, level: float) -> None:
        """`level` is the smoothed C-rate, by which stretches are compared."""
        times_s, (first, second, third, fourth) = self._times_s, self._totals[-1]
        times_s.append(times_s[-1] + step_s)
        self._totals.append(
            (
                first + step_s * load[0],
                second + step_s * load[1],
                third + step_s * load[2],
                fourth + step_s * load[3],
            )
        )
        if len(times_s) > 2 * _MOST_STEPS:
            del times_s[: _MOST_STEPS - 1], self._totals[: _MOST_STEPS - 1]
        levels, errors, known = self._levels, self._errors, min(len(times_s) - 1, _MOST_STEPS)
        levels[1:] = levels[:-1]
        levels[0] = level
        errors += step_s / (step_s + _MEMORY_S) * ((levels - level) ** 2 - errors)
        nearest = len(times_s) - bisect_left(times_s, times_s[-1] - LONGEST_RECALL_S)
        self.trust = 0.0
        if known > nearest + 10:
            self._lag = nearest + int(errors[nearest:known].argmin())
            usual = float(errors[1:known].sum()) / known + 1e-9
            ratio = float(errors[self._lag]) / usual
            self.trust = min(1.0, max(0.0, (_CHANCE - ratio) / (_CHANCE - _SURE)))

    @contextmanager
    def forgotten(self) -> Iterator[None]:
        """Forecasts made inside this are those of a predictor with no recall."""
        trust, self.trust = self.trust, 0.0
        try:
            yield
        finally:
            self.trust = trust

    def followed(self, start_s: float, end_s: float) -> Load:
        """The mean load between two times after the match."""
        then_s = self._times_s[-1 - self._lag]
        before, after = self._total(then_s + start_s), self._total(then_s + end_s)
        return Load(*[(b - a) / (end_s - start_s) for a, b in zip(before, after, strict=True)])

    def _total(self, time_s: float) -> list[float]:
        times_s = self._times_s
        later = min(max(bisect_left(times_s, time_s), 1), len(times_s) - 1)
        share = (time_s - times_s[later - 1]) / (times_s[later] - times_s[later - 1])
        pairs = zip(self._totals[later - 1], self._totals[later], strict=True)
        return [a + share * (b - a) for a, b in pairs]
