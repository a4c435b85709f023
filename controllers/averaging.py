"""Means of the readings over a block of time, which are alike at any sampling rate."""

import math
from typing import NamedTuple

from controllers.protocols import Sample


class Means(NamedTuple):
    """Each reading counts for the time since the one before. `step_s` is the last such time."""

    span_s: float
    step_s: float
    voltage_v: float
    current_a: float
    squared_a2: float
    magnitude_a: float
    power_w: float
    temperature_c: float
    cooling: float
    heating: float


class Averager:
    def __init__(self, start_s: float = -math.inf) -> None:
        self.start_s = self._last_s = start_s
        self._step_s, self._sums = 0.0, [0.0] * 8

    def restart(self, start_s: float) -> None:
        self.start_s = self._last_s = start_s
        self._sums[:] = [0.0] * 8

    @property
    def has_started(self) -> bool:
        return self.start_s > -math.inf

    def add(self, sample: Sample) -> float:
        """Return the time since the reading before."""
        self._step_s = step_s = sample.time_s - self._last_s
        self._last_s, sums, command = sample.time_s, self._sums, sample.command
        coulombs = step_s * sample.current_a
        sums[0] += step_s * sample.voltage_v
        sums[1] += coulombs
        sums[2] += coulombs * sample.current_a
        sums[3] += abs(coulombs)
        sums[4] += coulombs * sample.voltage_v
        sums[5] += step_s * sample.temperature_c
        sums[6] += step_s * command.cooling
        sums[7] += step_s * command.heating
        return step_s

    @property
    def span_s(self) -> float:
        return self._last_s - self.start_s

    @property
    def means(self) -> Means:
        span_s = self.span_s
        return Means(span_s, self._step_s, *[each / span_s for each in self._sums])

    def take(self) -> Means:
        """Return the means, and begin the next block."""
        means = self.means
        self.restart(self._last_s)
        return means
