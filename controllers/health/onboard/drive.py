"""Health within one drive: the stored starting health, and the stress measured since."""

import copy
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from controllers.estimators import Interval, Usage
from controllers.health.linear import Z_90
from controllers.health.onboard.planned_day import DayModel, PlannedDay
from controllers.health.onboard.stress import Ageing
from controllers.protocols import Health

_INTERVALS_A_BATCH = 10
_WORKING_C_RATE = 0.02
# For the days that each further share of fade takes.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
# Outside its tests, a cell may wear this many times as fast as its law says.
_UNTESTED_FACTORS = (5.0, 0.5)
_FORECAST_AT = (1, 16, 64, 256, 1024)


class LifeForecast(NamedTuple):
    """Of the stated use, from the stored health. The last four say how far it leaves the tests."""

    days: float
    cycles_a_day: float
    fade_a_day: float
    untested_share: float
    coldest_c: float
    hottest_c: float
    charge_c_rate: float


class DriveHealth:
    """With no `days` there is no RUL."""

    def __init__(
        self,
        ageing: Ageing,
        soh: float,
        end_of_life: float,
        days: Sequence[PlannedDay],
        day_model: DayModel,
    ) -> None:
        self._ageing, self._days, self.day_model = ageing, days, day_model
        self._start_soh, self._end_of_life = soh, end_of_life
        self._counted = 0.0
        self._intervals: list[Interval] = []
        self._booked = 0
        self.forecast: LifeForecast | None = None

    def update(self, usage: Usage) -> Health:
        for latest in usage.intervals:
            self._intervals.append(latest)
            count = len(self._intervals)
            # What a charge costs depends on all of it, so a batch never ends during one.
            if count >= self._booked + _INTERVALS_A_BATCH and latest.c_rate > -_WORKING_C_RATE:
                self._counted, self._booked = self._used(), count
            # The forecast is slow, and each further minute says less.
            if count in _FORECAST_AT:
                self.forecast = self._forecast()
        return self._health()

    def settled(self, rest: Usage) -> tuple[Health, LifeForecast | None]:
        """As if the drive ended after `rest`. It may still go on, as if never asked."""
        ended = copy.copy(self)
        ended._intervals = [*self._intervals, *rest.intervals]
        ended._counted, ended.forecast = ended._used(), self._forecast()
        return ended._health(), ended.forecast

    def _used(self) -> float:
        """The share of the capacity that this drive has cost."""
        if self._booked == len(self._intervals):
            return self._counted
        # The intervals that are booked take no more time, but still tell the cycle's depth.
        intervals = np.array(self._intervals)
        intervals[: self._booked, 0] = 0.0
        faded = np.array([1 - self._start_soh + self._counted])
        return self._counted + float(self._ageing.fade(intervals, faded)[0])

    def _health(self) -> Health:
        soh, room = self._start_soh - self._counted, self._start_soh - self._end_of_life
        if not (made := self.forecast):
            return Health(soh, math.nan, (math.nan, math.nan))
        rul = made.cycles_a_day * made.days * max(0.0, 1 - self._counted / max(room, 1e-9))
        spread = math.exp(Z_90 * self._ageing.spread)
        faster, slower = (1 + (x - 1) * made.untested_share for x in _UNTESTED_FACTORS)
        return Health(soh, rul, (rul / spread / faster, rul * spread / slower))

    def _forecast(self) -> LifeForecast | None:
        if not self._days:
            return None
        ageing, room = self._ageing, max(self._start_soh - self._end_of_life, 0.0)
        days = self.day_model.intervals(self._days, self._start_soh - room / 2)
        shares = np.array([day.share for day in self._days])
        # A car that is always too hot to start has no cycles to count in.
        if not (cycles_a_day := float(shares @ [day[:, 0] @ day[:, 5] for day in days]) / 2):
            return None
        faded = 1 - self._start_soh + room * np.r_[0.0, (1 + _NODES) / 2]
        daily = shares @ [ageing.fade(day, faded) for day in days]
        untested = 0.0
        for share, day in zip(shares, days, strict=True):
            if ageing.is_untested and (outside := ageing.is_untested(day)).any():
                those = np.column_stack([outside * day[:, 0], day[:, 1:]])
                untested += float(share * ageing.fade(those, faded[2:3])[0] / daily[2])
        rows = Interval(*np.vstack(days).T)
        return LifeForecast(
            room / 2 * float(_WEIGHTS @ (1 / daily[1:])),
            cycles_a_day,
            float(daily[0]),
            min(untested, 1.0),
            *(float(np.min(rows.temperature_c)), float(np.max(rows.temperature_c))),
            -float(np.min(rows.c_rate)),
        )
