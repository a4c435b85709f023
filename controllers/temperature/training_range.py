"""Flags the first reading of each kind that a model was not trained for."""

import math
from collections.abc import Mapping
from typing import Any

from controllers.protocols import Rating, Sample

WATCHED = ("cell_voltage_v", "c_rate", "temperature_c", "cooling", "derate", "heating")
# A reading is flagged once it leaves its training range by this share of that range.
_MARGIN = 0.1


def watched_values(rating: Rating, volts: Any, amps: Any, *others: Any) -> tuple[Any, ...]:
    return volts / rating.cells_in_series, amps / rating.capacity_ah, *others


class RangeWatch:
    def __init__(self, ranges: Mapping[str, tuple[float, float]], rating: Rating) -> None:
        self._ranges, self._rating = ranges, rating
        ends = (ranges.get(name, (-math.inf, math.inf)) for name in WATCHED)
        self._limits = [
            (low - margin, high + margin)
            for low, high in ends
            for margin in [_MARGIN * (high - low) + 1e-6]
        ]
        # For each kind, the time and the value of the first reading outside.
        self._firsts = [(math.inf, 0.0)] * len(WATCHED)

    @property
    def warnings(self) -> list[str]:
        found = sorted(zip(self._firsts, WATCHED, strict=True), key=lambda each: each[0][0])
        return [
            f"{name} was {value:.3g} at {time_s:.0f} s, outside the training range of "
            f"{self._ranges[name][0]:.3g} to {self._ranges[name][1]:.3g}; "
            "forecasts there are extrapolations."
            for (time_s, value), name in found
            if time_s < math.inf
        ]

    def check(self, sample: Sample) -> None:
        command = sample.command
        readings = sample.voltage_v, sample.current_a, sample.temperature_c
        values = watched_values(
            self._rating, *readings, command.cooling, command.derate, command.heating
        )
        for n, (low, high) in enumerate(self._limits):
            if (values[n] < low or values[n] > high) and self._firsts[n][0] == math.inf:
                self._firsts[n] = sample.time_s, values[n]
