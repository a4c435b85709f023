"""Health within one drive: the stored starting health, and the stress measured since."""

import math

import numpy as np

from controllers.health.life.calibrated import LifeModels
from controllers.health.life.stress import Spell, parked
from controllers.protocols import Health, Rating, Sample

CYCLES_A_DAY = 0.5
ASSUMPTION = (
    f"Remaining life assumes {CYCLES_A_DAY:g} full cycles a day, all like this drive so far, and "
    "the rest of each day parked, cooling back to the temperature and at the mean voltage of this "
    "drive's start. It rests on the starting health that the BMS has stored, and on a stress model "
    "calibrated on simulated lives of the default cell; its interval does not cover another use."
)

_UPDATE_S = 60.0
_LONGEST_DRIVING_H = 8.0
_Z_90 = 1.645
# Gauss-Legendre, for the days that each further share of fade takes.
_NODES, _WEIGHTS = np.array([0.1127, 0.5, 0.8873]), np.array([5, 8, 5]) / 18


class DriveMonitor:
    """`used` is the share of capacity that this drive has cost. `health` waits for a reading."""

    def __init__(self, models: LifeModels, rating: Rating, soh: float, end_of_life: float) -> None:
        self._stress, self._spread = models.stress, math.exp(_Z_90 * models.card.stress_spread)
        self._rating, self._start_soh, self._end_of_life = rating, soh, end_of_life
        self.health: Health | None = None
        self.used = 0.0
        self._first: Sample | None = None
        self._last_s = self._updated_s = 0.0
        self._sums, self._whole = [0.0] * 6, np.zeros(6)

    def observe(self, sample: Sample) -> None:
        amps, celsius = sample.current_a, sample.temperature_c
        if not math.isfinite(sample.voltage_v + amps + celsius):
            return
        step_s, self._last_s = sample.time_s - self._last_s, sample.time_s
        if self._first is None:
            self._first, step_s = sample, 1e-3
        sums = self._sums
        sums[0] += step_s
        sums[1] += step_s * celsius
        sums[2] += step_s * sample.voltage_v
        sums[3] += step_s * amps
        sums[4] += step_s * amps * amps
        sums[5] += step_s * abs(amps)
        if self.health is None or sample.time_s - self._updated_s >= _UPDATE_S:
            self._update(sample, self._first)

    def _update(self, now: Sample, first: Sample) -> None:
        rating, recent = self._rating, np.array(self._sums)
        self._sums, self._updated_s = [0.0] * 6, now.time_s
        self._whole += recent
        rated_ah = rating.capacity_ah
        units = np.array([1, 1, rating.cells_in_series, rated_ah, rated_ah**2, rated_ah])
        latest, mean = (sums / units / sums[0] for sums in (recent, self._whole))
        faded = 1 - self._start_soh + self.used
        self.used += float(self._stress.fade(np.array([[recent[0] / 3600, *latest[1:5]]]), faded))
        # Charge and discharge together move two capacities in a cycle.
        hours = min(2 * CYCLES_A_DAY / max(mean[5], 1e-9), _LONGEST_DRIVING_H)
        rest_v = first.voltage_v / rating.cells_in_series
        day = [
            Spell(hours, mean[1], rest_v, 0.0, mean[4]),
            *parked(24 - hours, now.temperature_c, first.temperature_c, rest_v),
        ]
        soh = self._start_soh - self.used
        room = max(soh - self._end_of_life, 0.0)
        days = room * float(
            _WEIGHTS @ (1 / self._stress.fade(np.array(day), faded + room * _NODES))
        )
        rul = CYCLES_A_DAY * days
        self.health = Health(soh, rul, (rul / self._spread, rul * self._spread))
