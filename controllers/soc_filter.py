"""The state of charge, from an extended Kalman filter on the measured current and voltage."""

import math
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
_MOST_DEVIATION = 0.025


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
        self._block: Averager | None = None

    @property
    def warnings(self) -> list[str]:
        deviation = math.sqrt(self._covariance[0][0])
        unsure = (
            f"The BMS ended unsure of its SOC by ±{100 * deviation:.0f} points: the OCV is too "
            "flat here to correct the charge counted. A full charge would correct it."
        )
        return [unsure] * (deviation > _MOST_DEVIATION)

    def observe(self, sample: Sample) -> float:
        """Charge is counted at each reading, and corrected by the voltage every few seconds."""
        if math.isnan(sample.current_a):
            return self.soc
        block, whole = self._block, not math.isnan(sample.voltage_v + sample.temperature_c)
        if block is None:
            self._block = Averager(sample.time_s)
            if whole:
                self._correct(sample, 0.0, _MISS_LASTS_S)
            return self.soc
        used = block.add(sample) / 3600 / self._calibration.capacity_ah
        self.soc -= used * (sample.current_a - self._bias_a) * (1 + self._counting)
        if whole and sample.time_s - block.start_s >= _BLOCK_S:
            self._advance(means := block.take(), sample.temperature_c)
            self._correct(sample, sample.current_a / self._rating.capacity_ah, means.span_s)
        return self.soc

    def _advance(self, means: Means, celsius: float) -> None:
        table, whole_c = self._calibration.resistance, 3600 * self._calibration.capacity_ah
        by_bias = means.span_s / whole_c
        by_counting = -by_bias * means.current_a
        aliased = by_bias * means.step_s / whole_c * means.squared_a2 * _ALIASED_SHARE**2
        for row in self._covariance:
            row[0] += by_bias * row[1] + by_counting * row[2]
        first = self._covariance[0] = [row[0] for row in self._covariance]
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
        # Iterated, because from a wrong start the curve's slope there is not the one that counts.
        soc = self.soc
        for _ in range(_MOST_ITERATIONS):
            soc = max(_SLOPE_SPAN, min(soc, 1 - _SLOPE_SPAN))
            low_v = interpolate(soc - _SLOPE_SPAN, socs, ocvs_v)
            high_v = interpolate(soc + _SLOPE_SPAN, socs, ocvs_v)
            slope_v = (high_v - low_v) / (2 * _SLOPE_SPAN)
            expected_v = interpolate(soc, socs, ocvs_v) + slope_v * (self.soc - soc)
            shared = [slope_v * row[0] + row[3] for row in covariance]
            variance = slope_v * shared[0] + shared[3] + noise
            pull = (ocv_v - expected_v - self._offset_v) / variance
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
