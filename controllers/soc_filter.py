"""The state of charge, from an extended Kalman filter on the measured current and voltage."""

import math
from typing import NamedTuple

from controllers.data_sheet import RELAXATIONS_S, DataSheet
from controllers.protocols import Rating, Sample
from controllers.tables import interpolate

_BLOCK_S = 9.95
# Under load the circuit misses by a share of its own drop, and keeps missing for minutes.
_LEAST_MISS_V, _MISSED_SHARE, _MISS_LASTS_S = 0.002, 0.5, 600.0
# Readings further apart than a second miss part of a drive's current.
_ALIASED_SHARE = 0.3
_MOST_ITERATIONS, _SETTLED_SOC, _SLOPE_SPAN = 20, 1e-4, 0.025


class Tolerances(NamedTuple):
    """What the BMS is built to expect of its stored SOC and of its sensors."""

    stored_soc: float = 0.0
    bias_a: float = 0.0
    gain: float = 0.0
    bias_v: float = 0.0


class SocFilter:
    """Its states are the SOC, the current sensor's bias, the error of the charge counted, which
    is that of the capacity and of the sensor's gain, and an offset of the voltage.

    Its matrices are lists, since they are small and mostly zeros, and NumPy would be slower.
    """

    def __init__(
        self, sheet: DataSheet, rating: Rating, stored_soc: float, tolerances: Tolerances
    ) -> None:
        self.soc, self._sheet, self._rating = stored_soc, sheet, rating
        counting = math.hypot(sheet.doubts.capacity, tolerances.gain)
        offset_v = math.hypot(sheet.doubts.rest_v / 2, tolerances.bias_v / rating.cells_in_series)
        doubts = tolerances.stored_soc, tolerances.bias_a, counting, offset_v
        self._covariance = [[(n == m) * doubts[n] ** 2 for m in range(4)] for n in range(4)]
        self._slow_v = [0.0] * len(RELAXATIONS_S)
        self._last_s = self._updated_s = math.nan
        self._bias_a = self._counting = self._offset_v = 0.0
        self._sums = [0.0, 0.0]

    @property
    def doubt(self) -> float:
        """The standard deviation of the SOC, as the filter itself judges it."""
        return math.sqrt(self._covariance[0][0])

    def observe(self, sample: Sample) -> None:
        """Charge is counted at each reading, and corrected by the voltage every few seconds."""
        now_s, current_a = sample.time_s, sample.current_a
        if math.isnan(current_a):
            return
        whole = not math.isnan(sample.voltage_v + sample.temperature_c)
        if math.isnan(self._last_s):
            self._last_s = self._updated_s = now_s
            if whole:
                self._correct(sample, 0.0, _MISS_LASTS_S)
            return
        step_s, self._last_s = now_s - self._last_s, now_s
        used = step_s / 3600 / self._sheet.capacity_ah
        self.soc -= used * (current_a - self._bias_a) * (1 + self._counting)
        self._sums[0] += step_s * current_a
        self._sums[1] += (used * current_a * _ALIASED_SHARE) ** 2 * (step_s > 1)
        if whole and now_s - self._updated_s >= _BLOCK_S:
            block_s, self._updated_s = now_s - self._updated_s, now_s
            self._advance(block_s, sample.temperature_c)
            self._correct(sample, sample.current_a / self._rating.capacity_ah, block_s)

    def _advance(self, block_s: float, celsius: float) -> None:
        sheet, (coulombs, aliased), self._sums = self._sheet, self._sums, [0.0, 0.0]
        by_bias = block_s / 3600 / sheet.capacity_ah
        by_counting = -coulombs / 3600 / sheet.capacity_ah
        for row in self._covariance:
            row[0] += by_bias * row[1] + by_counting * row[2]
        first = self._covariance[0] = [row[0] for row in self._covariance]
        first[0] += by_bias * first[1] + by_counting * first[2] + aliased
        c_rate = coulombs / block_s / self._rating.capacity_ah
        for n, (tau_s, v_per_c) in enumerate(zip(RELAXATIONS_S, sheet.slow_v_per_c, strict=True)):
            settled_v = c_rate * interpolate(celsius, sheet.temperatures_c, v_per_c)
            self._slow_v[n] -= (settled_v - self._slow_v[n]) * math.expm1(-block_s / tau_s)

    def _correct(self, sample: Sample, c_rate: float, block_s: float) -> None:
        sheet, covariance = self._sheet, self._covariance
        fast_v = c_rate * interpolate(sample.temperature_c, sheet.temperatures_c, sheet.v_per_c)
        rest_v = sample.voltage_v / self._rating.cells_in_series + fast_v + sum(self._slow_v)
        missed_v = _MISSED_SHARE * (abs(fast_v) + sum(map(abs, self._slow_v)))
        noise = (_LEAST_MISS_V + sheet.doubts.rest_v / 2 + missed_v) ** 2
        noise *= max(1.0, _MISS_LASTS_S / block_s)
        # Iterated, because from a wrong start the curve's slope there is not the one that counts.
        soc = self.soc
        for _ in range(_MOST_ITERATIONS):
            soc = max(_SLOPE_SPAN, min(soc, 1 - _SLOPE_SPAN))
            low_v = interpolate(soc - _SLOPE_SPAN, sheet.socs, sheet.rest_v)
            high_v = interpolate(soc + _SLOPE_SPAN, sheet.socs, sheet.rest_v)
            slope_v = (high_v - low_v) / (2 * _SLOPE_SPAN)
            expected_v = interpolate(soc, sheet.socs, sheet.rest_v) + slope_v * (self.soc - soc)
            shared = [slope_v * row[0] + row[3] for row in covariance]
            variance = slope_v * shared[0] + shared[3] + noise
            pull = (rest_v - expected_v - self._offset_v) / variance
            soc, before = self.soc + pull * shared[0], soc
            if abs(soc - before) < _SETTLED_SOC or abs(soc - self.soc) < _SETTLED_SOC:
                break
        self.soc = soc
        self._bias_a += pull * shared[1]
        self._counting += pull * shared[2]
        self._offset_v += pull * shared[3]
        for row, own in zip(covariance, shared, strict=True):
            for n in range(4):
                row[n] -= own * shared[n] / variance
