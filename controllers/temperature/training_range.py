"""Flags the first reading of each kind that a model was not trained for."""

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
        self.warnings: list[str] = []
        self._ranges, self._rating = ranges, rating
        self._watched = []
        for name, (low, high) in ranges.items():
            margin = _MARGIN * (high - low) + 1e-6
            self._watched.append((WATCHED.index(name), low - margin, high + margin))

    def check(self, sample: Sample) -> None:
        command = sample.command
        readings = sample.voltage_v, sample.current_a, sample.temperature_c
        values = watched_values(
            self._rating, *readings, command.cooling, command.derate, command.heating
        )
        for column, low, high in self._watched:
            if values[column] < low or values[column] > high:
                self._flag(column, values[column], sample.time_s)

    def _flag(self, column: int, value: float, time_s: float) -> None:
        self._watched = [watched for watched in self._watched if watched[0] != column]
        low, high = self._ranges[WATCHED[column]]
        self.warnings.append(
            f"{WATCHED[column]} was {value:.3g} at {time_s:.0f} s, outside the training range of "
            f"{low:.3g} to {high:.3g}; forecasts there are extrapolations."
        )
