"""Readings in per-cell and C-rate terms, so that a model carries from one pack to another."""

import math

from controllers.protocols import Rating, Sample

# The five inputs of Hassan, Kayed and Adel (2026). With a full start, charge used is 1 − SOC.
ELECTRICAL = ("cell_voltage_v", "c_rate", "power_w_per_ah", "c_rate_per_s", "charge_used")
COMMANDS = ("cooling", "derate", "heating")
# A pack's time constant is far longer than a window; the trailing means carry what came before.
LOAD_HISTORY = ("c_rate_squared", "mean_c_rate_squared", "mean_cooling", "mean_heating")
TEMPERATURES = ("temperature_c", "above_mean_k", "above_newest_k")
READINGS = (*ELECTRICAL, *COMMANDS, *LOAD_HISTORY, *TEMPERATURES)

# Where a sensor is missing, the coolant is as warm as the cells, the air as they were at first,
# and the SOC is counted from half full.
SURROUNDINGS = ("coolant_c", "ambient_c", "soc")

_MEAN_OVER_S = 300.0


class ReadingTracker:
    # The last two are for a user's own model of one particular pack.
    names: tuple[str, ...] = (*READINGS, *SURROUNDINGS, "voltage_v", "current_a")

    def __init__(self, rating: Rating) -> None:
        self._rating = rating
        self._time_s: float | None = None
        self._c_rate = self._charge_used = 0.0
        self._mean_squared = self._mean_cooling = self._mean_heating = 0.0
        self._mean_c = self._ambient_c = math.nan
        self._row: tuple[float, ...] = (math.nan,) * len(self.names)

    def observe(self, sample: Sample) -> None:
        command, celsius = sample.command, sample.temperature_c
        cell_v = sample.voltage_v / self._rating.cells_in_series
        c_rate = sample.current_a / self._rating.capacity_ah
        c_rate_per_s = 0.0
        if math.isnan(self._mean_c):
            self._mean_c = self._ambient_c = celsius
        if not math.isnan(sample.ambient_c):
            self._ambient_c = sample.ambient_c
        if self._time_s is not None:
            step_s = sample.time_s - self._time_s
            # Over a second at least, or a fast sensor's noise would pass for a steep slope.
            c_rate_per_s = (c_rate - self._c_rate) / max(step_s, 1.0)
            self._charge_used += (c_rate + self._c_rate) / 2 * step_s / 3600
            share = -math.expm1(-step_s / _MEAN_OVER_S)
            self._mean_squared += share * (c_rate * c_rate - self._mean_squared)
            self._mean_cooling += share * (command.cooling - self._mean_cooling)
            self._mean_heating += share * (command.heating - self._mean_heating)
            if math.isfinite(celsius):
                self._mean_c += share * (celsius - self._mean_c)
        self._time_s, self._c_rate = sample.time_s, c_rate
        self._row = (
            cell_v,
            c_rate,
            cell_v * c_rate,
            c_rate_per_s,
            self._charge_used,
            command.cooling,
            command.derate,
            command.heating,
            c_rate * c_rate,
            self._mean_squared,
            self._mean_cooling,
            self._mean_heating,
            celsius,
            celsius - self._mean_c,
            celsius,  # `windows_at` takes the newest reading off.
            celsius if math.isnan(sample.coolant_c) else sample.coolant_c,
            self._ambient_c,
            0.5 - self._charge_used if math.isnan(sample.soc) else sample.soc,
            sample.voltage_v,
            sample.current_a,
        )

    def row(self) -> tuple[float, ...]:
        return self._row
