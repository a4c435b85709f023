"""Health within one drive: the stored starting health, and the stress measured since."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from controllers.estimators import Interval, Usage
from controllers.health.linear import Z_90, Floats
from controllers.health.onboard.stress import SOAK_H, Ageing
from controllers.protocols import Health

_INTERVALS_A_BATCH = 10
_WORKING_C_RATE = 0.02
_GRID_K = 5.0
# For the days that each further share of fade takes.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
# Three temperatures that stand for a year's sine wave.
_SEASONS = np.array([-0.866, 0.0, 0.866])


@dataclass(frozen=True)
class DailyUse:
    """The day that the owner has stated, whose intervals have no temperature yet.

    While `working`, the pack is as warm as it is measured to be; then it cools to `parking_c`.
    """

    intervals: Sequence[Interval]
    working: Sequence[bool]
    cycles: float
    parking_c: float
    seasonal_k: float

    def days_left(self, ageing: Ageing, working_c: float, soh: float, end_of_life: float) -> float:
        seasons_k = self.seasonal_k * _SEASONS if self.seasonal_k else np.zeros(1)
        days = np.tile(self._intervals, (len(seasons_k), 1, 1))
        days[..., 1] = (
            self.parking_c + seasons_k[:, None] + self._warmth * (working_c - self.parking_c)
        )
        room = max(soh - end_of_life, 0.0)
        faded = 1 - soh + room * (1 + _NODES) / 2
        daily = np.mean([ageing.fade(day, faded) for day in days], axis=0)
        return room / 2 * float(_WEIGHTS @ (1 / daily))

    @cached_property
    def _intervals(self) -> Floats:
        return np.array(self.intervals)

    @cached_property
    def _warmth(self) -> Floats:
        """For each interval, the share of the way from the parking to the working temperature."""
        shares, idle_h = [], math.inf
        for interval, working in zip(self.intervals, self.working, strict=True):
            idle_h = 0.0 if working else idle_h + interval.hours
            shares.append(1.0 if working else math.exp((interval.hours / 2 - idle_h) / SOAK_H))
        return np.array(shares)


class DriveHealth:
    """With no `use` there is no RUL."""

    def __init__(
        self, ageing: Ageing, soh: float, end_of_life: float, use: DailyUse | None
    ) -> None:
        self._ageing, self._use = ageing, use
        self._start_soh, self._end_of_life = soh, end_of_life
        self._counted = self._worked_h = 0.0
        self._working_c = math.nan
        self._batch: list[Interval] = []
        self._days_by_node: dict[int, float] = {}

    def _used(self) -> float:
        """The share of the capacity that this drive has cost."""
        if not self._batch:
            return self._counted
        faded = np.array([1 - self._start_soh + self._counted])
        return self._counted + float(self._ageing.fade(np.array(self._batch), faded)[0])

    def update(self, usage: Usage) -> Health:
        for latest in usage.intervals:
            self._batch.append(latest)
            # What a charge costs depends on all of it, so a batch never ends during one.
            if len(self._batch) >= _INTERVALS_A_BATCH and latest.c_rate > -_WORKING_C_RATE:
                self._counted, self._batch = self._used(), []
            if math.isnan(self._working_c):
                self._working_c = latest.temperature_c
            if latest.c_rate_squared > _WORKING_C_RATE**2:
                self._worked_h += latest.hours
                warmer_k = latest.temperature_c - self._working_c
                self._working_c += warmer_k * latest.hours / self._worked_h
        return self._health()

    def settled(self, rest: Usage) -> Health:
        """The health if the drive ended after `rest`. It may still go on, as if never asked."""
        ended = copy.copy(self)
        ended._batch = [*self._batch]
        ended.update(rest)
        ended._counted = ended._used()
        return ended._health()

    def _health(self) -> Health:
        rul, spread = self._cycles_left(), math.exp(Z_90 * self._ageing.spread)
        return Health(self._start_soh - self._counted, rul, (rul / spread, rul * spread))

    def _cycles_left(self) -> float:
        """The model is slow, so it is asked only at the grid's temperatures that are needed."""
        use, room = self._use, self._start_soh - self._end_of_life
        if use is None or room <= self._counted:
            return math.nan if use is None else 0.0
        below, share = divmod(self._working_c / _GRID_K, 1)
        nodes, days = (int(below), int(below) + 1), self._days_by_node
        for node in set(nodes) - set(days):
            days[node] = use.days_left(
                self._ageing, node * _GRID_K, self._start_soh, self._end_of_life
            )
        left = float(days[nodes[0]] ** (1 - share) * days[nodes[1]] ** share)
        return use.cycles * left * (1 - self._counted / room)
