"""Health within one drive: the stored starting health, and the stress measured since."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from controllers.health.linear import Floats
from controllers.health.onboard.calibrated import LifeModels
from controllers.health.onboard.stress import SOAK_H, Spell
from controllers.protocols import Health, Rating, Sample

_UPDATE_S = 60.0
_WORKING_C_RATE = 0.02
_Z_90 = 1.645
# Gauss-Legendre, for the days that each further share of fade takes.
_NODES, _WEIGHTS = np.array([0.1127, 0.5, 0.8873]), np.array([5, 8, 5]) / 18
# Three temperatures that stand for a year's sine wave.
_SEASONS = np.array([-0.866, 0.0, 0.866])

# Given days as [day, spell, field of `Spell`], a day's mean fade at each amount already faded.
Fading = Callable[[Floats, Floats], Floats]


@dataclass(frozen=True)
class DailyUse:
    """The day that the owner has stated, whose spells have no temperature yet.

    While `working`, the pack is as warm as it is measured to be; then it cools to `parking_c`.
    """

    spells: Sequence[Spell]
    working: Sequence[bool]
    cycles: float
    parking_c: float
    seasonal_k: float

    def days_left(self, fading: Fading, working_c: float, soh: float, end_of_life: float) -> float:
        seasons_k = self.seasonal_k * _SEASONS if self.seasonal_k else np.zeros(1)
        days = np.tile(self._spells, (len(seasons_k), 1, 1))
        days[..., 1] = (
            self.parking_c + seasons_k[:, None] + self._warmth * (working_c - self.parking_c)
        )
        room = max(soh - end_of_life, 0.0)
        return room * float(_WEIGHTS @ (1 / fading(days, 1 - soh + room * _NODES)))

    @cached_property
    def _spells(self) -> Floats:
        return np.array(self.spells)

    @cached_property
    def _warmth(self) -> Floats:
        """For each spell, the share of the way from the parking temperature to the working one."""
        shares, idle_h = [], math.inf
        for spell, working in zip(self.spells, self.working, strict=True):
            idle_h = 0.0 if working else idle_h + spell.hours
            shares.append(1.0 if working else math.exp((spell.hours / 2 - idle_h) / SOAK_H))
        return np.array(shares)


class DriveMonitor:
    """`used` is the share of capacity that this drive has cost. `health` waits for a reading.

    The cell ages `rate` times as fast as that of the `models`. With no `use` there is no RUL.
    """

    def __init__(
        self,
        models: LifeModels,
        rating: Rating,
        soh: float,
        end_of_life: float,
        use: DailyUse | None,
        rate: float,
    ) -> None:
        self._stress, self._spread = models.stress, math.exp(_Z_90 * models.card.stress_spread)
        self._rating, self._start_soh, self._end_of_life = rating, soh, end_of_life
        self._use, self._rate = use, rate
        self._scale = 1.0
        self.health: Health | None = None
        self.used = 0.0
        self._last_s = self._updated_s = self._worked_s = 0.0
        self._sums = [0.0] * 5

    def anchor(self, fading: Fading, working_c: float) -> None:
        """Take the life from the maker's own model of the cell, which is too slow for the loop.

        The stress model then only corrects it for the temperature that is measured.
        """
        soh = self._start_soh
        if self._use and soh > self._end_of_life:
            days = self._use.days_left(fading, working_c, soh, self._end_of_life)
            self._scale *= days / self._days_left(working_c, soh)

    def observe(self, sample: Sample) -> None:
        amps, celsius = sample.current_a, sample.temperature_c
        if not math.isfinite(sample.voltage_v + amps + celsius):
            return
        step_s, self._last_s = sample.time_s - self._last_s, sample.time_s
        if self.health is None:
            self._working_c, step_s = celsius, 1e-3
        sums = self._sums
        sums[0] += step_s
        sums[1] += step_s * celsius
        sums[2] += step_s * sample.voltage_v
        sums[3] += step_s * amps
        sums[4] += step_s * amps * amps
        if self.health is None or sample.time_s - self._updated_s >= _UPDATE_S:
            self._updated_s = sample.time_s
            self._update()

    def _update(self) -> None:
        (span_s, *sums), self._sums = self._sums, [0.0] * 5
        rated_ah = self._rating.capacity_ah
        units = 1, self._rating.cells_in_series, rated_ah, rated_ah**2
        latest = Spell(
            span_s / 3600, *(x / span_s / unit for x, unit in zip(sums, units, strict=True))
        )
        faded = 1 - self._start_soh + self.used
        self.used += self._rate * float(self._stress.fade(np.array([latest]), faded))
        if latest.c_rate_squared > _WORKING_C_RATE**2:
            self._worked_s += span_s
            self._working_c += (latest.temperature_c - self._working_c) * span_s / self._worked_s
        soh = self._start_soh - self.used
        rul = self._use.cycles * self._days_left(self._working_c, soh) if self._use else math.nan
        self.health = Health(soh, rul, (rul / self._spread, rul * self._spread))

    def _days_left(self, working_c: float, soh: float) -> float:
        assert self._use is not None
        return self._scale * self._use.days_left(self._fading, working_c, soh, self._end_of_life)

    def _fading(self, days: Floats, faded: Floats) -> Floats:
        return self._rate * self._stress.fade(np.vstack(list(days)), faded) / len(days)
