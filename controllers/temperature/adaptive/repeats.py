"""Notices a load that repeats an earlier one, as on a test bench, a circuit or a bus route."""

from bisect import bisect_left
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from controllers.temperature.adaptive.model import BareLoad, towards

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
        self._errors = np.zeros(_MOST_STEPS)
        # Each level is written twice, so that any stretch of this ring is a plain slice.
        self._levels, self._newest = np.zeros(2 * _MOST_STEPS), 0
        self._times_s, self._totals = [0.0], [(0.0, 0.0, 0.0, 0.0)]
        self._lag = 0

    def add(self, step_s: float, load: BareLoad, level: float) -> None:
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
        newest = self._newest = (self._newest - 1) % _MOST_STEPS
        levels[newest] = levels[newest + _MOST_STEPS] = level
        gaps = levels[newest : newest + _MOST_STEPS] - level
        errors += step_s / (step_s + _MEMORY_S) * (gaps * gaps - errors)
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

    def followed(self, start_s: float, end_s: float) -> BareLoad:
        """The mean load between two times after the match."""
        then_s, span_s = self._times_s[-1 - self._lag], end_s - start_s
        before, after = self._total(then_s + start_s), self._total(then_s + end_s)
        return (
            (after[0] - before[0]) / span_s,
            (after[1] - before[1]) / span_s,
            (after[2] - before[2]) / span_s,
            (after[3] - before[3]) / span_s,
        )

    def _total(self, time_s: float) -> BareLoad:
        times_s = self._times_s
        later = bisect_left(times_s, time_s, 1, len(times_s) - 1)
        share = (time_s - times_s[later - 1]) / (times_s[later] - times_s[later - 1])
        return towards(self._totals[later - 1], self._totals[later], share)
