"""What estimators of charge and of health are given, and what they give back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, runtime_checkable

from controllers.calibration import Calibration
from controllers.protocols import Rating, Sample


class Interval(NamedTuple):
    """Means of the readings over some time, for one cell, and the BMS's SOC at its two ends."""

    hours: float
    temperature_c: float
    cell_v: float
    c_rate: float = 0.0
    c_rate_squared: float = 0.0
    c_rate_magnitude: float = 0.0
    start_soc: float = 0.5
    end_soc: float = 0.5


class Rest(NamedTuple):
    """The mean reading on waking, with the rated capacities taken out since the day began."""

    cell_v: float
    temperature_c: float
    taken_out: float
    rested_s: float


@dataclass(frozen=True, slots=True)
class Usage:
    """What the BMS has sensed since it last asked: a minute of a drive, or a day of a life.

    Each of the `intervals` has one cell's means over a minute, or over a part of the time parked:
    `hours`, `temperature_c`, `cell_v`, `c_rate`, `c_rate_squared` and `c_rate_magnitude`, with the
    `start_soc` and the `end_soc`. In a life, each of the `rests` is a reading on waking: `cell_v`,
    `temperature_c`, `rested_s`, and the rated capacities `taken_out` since the day began.

    A life simulates one day of several, and `repeats` is how many days that one stands for.
    """

    intervals: Sequence[Interval]
    rests: Sequence[Rest] = ()
    repeats: int = 1

    @property
    def cycles(self) -> float:
        """Equivalent full cycles, not counting the repeats."""
        return sum(each.hours * each.c_rate_magnitude for each in self.intervals) / 2


@runtime_checkable
class SocEstimator(Protocol):
    """An estimator of the state of charge, which is given every reading."""

    def start(self, rating: Rating, calibration: Calibration | None, stored_soc: float) -> None:
        """Begin a drive. `stored_soc` is what the BMS remembers, which may be wrong."""

    def observe(self, sample: Sample) -> float:
        """Take in a reading, and return the SOC, from 0 to 1."""


@runtime_checkable
class SohEstimator(Protocol):
    """An estimator of the state of health."""

    def start(self, rating: Rating, stored_soh: float) -> None:
        """Begin a drive or a life."""

    def update(self, usage: Usage) -> float:
        """Return the capacity now, as a share of a new pack's."""


@runtime_checkable
class RulPredictor(Protocol):
    """A predictor of the remaining useful life."""

    def start(self, rating: Rating, end_of_life: float) -> None:
        """Begin a drive or a life. The life ends when the SOH falls to `end_of_life`."""

    def predict(self, usage: Usage, soh: float) -> float | tuple[float, float, float] | None:
        """Return the equivalent full cycles left, or None while there is too little to go on.

        The two ends of a 90 % interval may follow the forecast.
        """
