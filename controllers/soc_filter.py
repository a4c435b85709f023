"""The state of charge, from an extended Kalman filter on the measured current and voltage."""

import math
from dataclasses import replace
from typing import NamedTuple

from controllers.averaging import Averager, Means
from controllers.calibration import RELAXATIONS_S, Calibration
from controllers.protocols import Rating, Sample
from controllers.tables import interpolate

_BLOCK_S = 9.95
# Under load the circuit misses by a share of its own drop, and keeps missing for minutes.
_LEAST_MISS_V, _MISSED_SHARE, _MISS_LASTS_S = 0.002, 0.5, 600.0
# Readings further apart than a second miss part of a drive's current.
_ALIASED_SHARE = 0.3
_MOST_ITERATIONS, _SETTLED_SOC, _SLOPE_SPAN = 20, 1e-4, 0.025
_MOST_DEVIATION, _WIDEST_DEVIATION = 0.025, 0.1
# A current that reads the same for this long, while the voltage denies it, is stuck.
_FROZEN_S, _UNEXPLAINED_V = 30.0, 0.1


class SensorTolerances(NamedTuple):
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

    def __init__(self, tolerances: SensorTolerances) -> None:
        self._tolerances = tolerances

    def start(self, rating: Rating, calibration: Calibration | None, stored_soc: float) -> None:
        assert calibration
        self.soc, self._calibration, self._rating = stored_soc, calibration, rating
        sensors, pack = self._tolerances, calibration.tolerances
        counting = math.hypot(pack.capacity, sensors.gain)
        offset_v = math.hypot(pack.ocv_v / 2, sensors.bias_v / rating.cells_in_series)
        deviations = sensors.stored_soc, sensors.bias_a, counting, offset_v
        self._covariance = [[(n == m) * deviations[n] ** 2 for m in range(4)] for n in range(4)]
        self._rc_v = [0.0] * len(RELAXATIONS_S)
        self._bias_a = self._counting = self._offset_v = 0.0
        self._block = Averager()
        self._celsius, self._read_a, self._changed_s = 25.0, math.nan, 0.0
        self._stuck = self._lost_count = False

    @property
    def warnings(self) -> list[str]:
        deviation = math.sqrt(self._covariance[0][0])
        why = "the OCV is too flat here to correct the charge counted. A full charge would do so."
        if self._lost_count:
            why = "it lost the count of the charge, and went by the voltage."
        unsure = f"The BMS ended unsure of its SOC by ±{100 * deviation:.0f} points: {why}"
        return [unsure] * (deviation > _MOST_DEVIATION)

    def observe(self, sample: Sample) -> float:
        """Charge is counted at each reading, and corrected by the voltage every few seconds."""
        self._celsius = self._celsius if math.isnan(sample.temperature_c) else sample.temperature_c
        block, whole = self._block, not math.isnan(sample.voltage_v + sample.temperature_c)
        if sample.current_a != self._read_a:
            self._read_a, self._changed_s, self._stuck = sample.current_a, sample.time_s, False
        if not (measured := not (self._stuck or math.isnan(sample.current_a))):
            sample = replace(sample, current_a=self._current_from_voltage(sample))
        if not block.has_started:
            block.restart(sample.time_s)
            if whole and measured:
                self._correct(sample, 0.0, _MISS_LASTS_S)
            return self.soc
        used = block.add(sample) / 3600 / self._calibration.capacity_ah
        used *= (sample.current_a - self._bias_a * measured) * (1 + self._counting)
        self.soc = max(0.0, min(self.soc - used, 1.0))
        if not measured:
            self._widen(_MISSED_SHARE * abs(used))
        if sample.time_s - block.start_s >= _BLOCK_S:
            self._advance(means := block.take(), self._celsius)
            if whole and measured:
                self._correct(sample, sample.current_a / self._rating.capacity_ah, means.span_s)
        return self.soc

    def _current_from_voltage(self, sample: Sample) -> float:
        """What the circuit would carry at this voltage. Counting it draws the SOC to the OCV's."""
        if not self._block.has_started or math.isnan(sample.voltage_v):
            return 0.0
        table, ocv = self._calibration.resistance, self._calibration.ocv
        ocv_v = interpolate(self.soc, ocv.socs, ocv.voltage_v) + self._offset_v
        drop_v = ocv_v - sample.voltage_v / self._rating.cells_in_series
        v_per_c = interpolate(self._celsius, table.temperatures_c, table.ohmic_v_per_c)
        # What the current itself changes before the next block opposes it, which keeps this stable.
        span_s = max(_BLOCK_S, sample.time_s - self._block.start_s)
        v_per_c += self._slope_v(self.soc) * span_s / 3600
        for tau_s, rc_v, row in zip(RELAXATIONS_S, self._rc_v, table.rc_v_per_c, strict=True):
            risen = -math.expm1(-span_s / tau_s)
            drop_v -= (1 - risen) * rc_v
            v_per_c += risen * interpolate(self._celsius, table.temperatures_c, row)
        return self._rating.capacity_ah * drop_v / v_per_c if v_per_c > 0 else 0.0

    def _widen(self, by_soc: float) -> None:
        first, self._lost_count = self._covariance[0], True
        first[0] = max(first[0], min(math.sqrt(first[0]) + by_soc, _WIDEST_DEVIATION) ** 2)

    def _slope_v(self, soc: float) -> float:
        ocv, soc = self._calibration.ocv, max(_SLOPE_SPAN, min(soc, 1 - _SLOPE_SPAN))
        low_v = interpolate(soc - _SLOPE_SPAN, ocv.socs, ocv.voltage_v)
        return (interpolate(soc + _SLOPE_SPAN, ocv.socs, ocv.voltage_v) - low_v) / (2 * _SLOPE_SPAN)

    def _advance(self, means: Means, celsius: float) -> None:
        table, whole_c = self._calibration.resistance, 3600 * self._calibration.capacity_ah
        by_bias = means.span_s / whole_c
        by_counting = -by_bias * means.current_a
        aliased = by_bias * means.step_s / whole_c * means.squared_a2 * _ALIASED_SHARE**2
        for row in self._covariance:
            row[0] += by_bias * row[1] + by_counting * row[2]
        first = self._covariance[0]
        first[:] = [row[0] for row in self._covariance]
        first[0] += by_bias * first[1] + by_counting * first[2] + aliased * (means.step_s > 1)
        c_rate = means.current_a / self._rating.capacity_ah
        for n, (tau_s, v_per_c) in enumerate(zip(RELAXATIONS_S, table.rc_v_per_c, strict=True)):
            settled_v = c_rate * interpolate(celsius, table.temperatures_c, v_per_c)
            self._rc_v[n] -= (settled_v - self._rc_v[n]) * math.expm1(-means.span_s / tau_s)

    def _correct(self, sample: Sample, c_rate: float, block_s: float) -> None:
        calibration, covariance = self._calibration, self._covariance
        table, socs, ocvs_v = (
            calibration.resistance,
            calibration.ocv.socs,
            calibration.ocv.voltage_v,
        )
        ohmic_v = c_rate * interpolate(
            sample.temperature_c, table.temperatures_c, table.ohmic_v_per_c
        )
        ocv_v = sample.voltage_v / self._rating.cells_in_series + ohmic_v + sum(self._rc_v)
        missed_v = _MISSED_SHARE * (abs(ohmic_v) + sum(map(abs, self._rc_v)))
        noise = (_LEAST_MISS_V + calibration.tolerances.ocv_v / 2 + missed_v) ** 2
        noise *= max(1.0, _MISS_LASTS_S / block_s)
        if sample.time_s - self._changed_s > _FROZEN_S:
            miss_v = abs(ocv_v - self._offset_v - interpolate(self.soc, socs, ocvs_v))
            self._stuck = miss_v > _UNEXPLAINED_V + missed_v
            if self._stuck:
                return
        # Iterated, because from a wrong start the curve's slope there is not the one that counts.
        soc, pull, shared, variance = self.soc, 0.0, [0.0] * 4, noise
        for _ in range(_MOST_ITERATIONS):
            soc = max(_SLOPE_SPAN, min(soc, 1 - _SLOPE_SPAN))
            slope_v = self._slope_v(soc)
            expected_v = interpolate(soc, socs, ocvs_v) + slope_v * (self.soc - soc)
            shared = [slope_v * row[0] + row[3] for row in covariance]
            variance = slope_v * shared[0] + shared[3] + noise
            pull = (ocv_v - expected_v - self._offset_v) / variance
            soc, before = self.soc + pull * shared[0], soc
            if abs(soc - before) < _SETTLED_SOC or abs(soc - self.soc) < _SETTLED_SOC:
                break
        self.soc = max(0.0, min(soc, 1.0))
        self._bias_a += pull * shared[1]
        self._counting += pull * shared[2]
        self._offset_v += pull * shared[3]
        for row, own in zip(covariance, shared, strict=True):
            for n in range(4):
                row[n] -= own * shared[n] / variance
