"""What warms and cools the cells, and how much of it the thermometer has yet to show.

A thermometer that reads whole degrees gives the temperature only at the moment when it changes.
Between changes, a learner must reckon from the heat that has flowed since.
"""

import math

from controllers.protocols import Rating, Sample

HEAT_FLOWS = (
    *("ohmic_w_per_ah", "mean_ohmic_w_per_ah", "coolant_above_k", "has_coolant", "rough_soc"),
    *("resolution_k", "crossing_k"),
    # Trailing means that start again from zero whenever the reading changes.
    *("time_since_change", "ohmic_since_change", "c_rate_since_change"),
    *("cooling_since_change", "heating_since_change", "coolant_since_change"),
)

_MEAN_OVER_S = 300.0
# Finer steps are noise, and would only tell a learner which record it is reading.
_FINEST_K, _COARSEST_K = 0.05, 1.0
# A usual cell's resistance counts as much as this sum of squared steps in the C-rate.
_USUAL_V_PER_C, _USUAL_WEIGHT = 0.06, 0.05
_RESISTANCE_MEMORY_C2 = 10.0
# Without an estimate of the SOC, a usual cell's OCV gives a rough one.
_EMPTY_V, _FULL_V = 3.3, 4.15


class HeatFlowTracker:
    """`crossing_k` is the level that the reading last passed, counted from the newest reading."""

    names: tuple[str, ...] = HEAT_FLOWS

    def __init__(self, rating: Rating) -> None:
        self._rating = rating
        self._last: tuple[float, float, float] | None = None
        self._v_per_c, self._weight = _USUAL_V_PER_C, _USUAL_WEIGHT
        self._read_c, self._resolution_k, self._crossing_k = math.nan, _COARSEST_K, 0.0
        self._mean_ohmic, self._since_change = 0.0, [0.0] * 6
        self._row: tuple[float, ...] = (math.nan,) * len(self.names)

    def observe(self, sample: Sample) -> None:
        cell_v = sample.voltage_v / self._rating.cells_in_series
        c_rate = sample.current_a / self._rating.capacity_ah
        last_s, last_v, last_c_rate = self._last or (sample.time_s, cell_v, c_rate)
        self._last = sample.time_s, cell_v, c_rate
        self._fit_resistance(c_rate - last_c_rate, last_v - cell_v)
        ohmic = self._v_per_c * c_rate * c_rate
        coolant_above_k = sample.coolant_c - sample.temperature_c
        if not (has_coolant := math.isfinite(coolant_above_k)):
            coolant_above_k = 0.0
        share, command = -math.expm1((last_s - sample.time_s) / _MEAN_OVER_S), sample.command
        self._mean_ohmic += share * (ohmic - self._mean_ohmic)
        if self._reading_changed(sample.temperature_c):
            self._since_change = [0.0] * 6
        else:
            flows = 1.0, ohmic, c_rate, command.cooling, command.heating, coolant_above_k
            self._since_change = [
                mean + share * (flow - mean)
                for mean, flow in zip(self._since_change, flows, strict=True)
            ]
        if math.isnan(soc := sample.soc):
            ocv_v = cell_v + self._v_per_c * c_rate
            soc = min(max((ocv_v - _EMPTY_V) / (_FULL_V - _EMPTY_V), 0.0), 1.0)
        self._row = (
            ohmic,
            self._mean_ohmic,
            coolant_above_k,
            float(has_coolant),
            soc,
            self._resolution_k,
            self._crossing_k,
            *self._since_change,
        )

    def row(self) -> tuple[float, ...]:
        return self._row

    def _fit_resistance(self, step_c: float, fall_v: float) -> None:
        """Least squares that forgets only as new steps arrive, so a steady charge keeps it."""
        self._weight = min(self._weight, _RESISTANCE_MEMORY_C2) + step_c * step_c
        self._v_per_c += step_c * (fall_v - self._v_per_c * step_c) / self._weight

    def _reading_changed(self, read_c: float) -> bool:
        if not math.isfinite(read_c):
            return False
        step_k, self._read_c = read_c - self._read_c, read_c
        if changed := abs(step_k) > 0:
            self._resolution_k = min(self._resolution_k, max(abs(step_k), _FINEST_K))
            self._crossing_k = -math.copysign(self._resolution_k / 2, step_k)
        return changed
