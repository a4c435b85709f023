"""Readings in per-cell and C-rate terms, so that a model carries from one pack to another."""

import math

import numpy as np
from numpy.typing import NDArray

from controllers.protocols import Rating, Sample

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]

# The five inputs of Hassan, Kayed and Adel (2026). With a full start, charge used is 1 − SOC.
ELECTRICAL = ("cell_voltage_v", "c_rate", "power_w_per_ah", "c_rate_per_s", "charge_used")
COMMANDS = ("cooling", "derate", "heating")
# A pack's time constant is far longer than a window; the trailing means carry what came before.
LOAD_HISTORY = ("c_rate_squared", "mean_c_rate_squared", "mean_cooling", "mean_heating")
TEMPERATURES = ("temperature_c", "above_mean_k", "above_newest_k")
CHANNELS = (*ELECTRICAL, *COMMANDS, *LOAD_HISTORY, *TEMPERATURES)

TEMPERATURE = CHANNELS.index("temperature_c")
_ABOVE_NEWEST = CHANNELS.index("above_newest_k")
_MEAN_OVER_S = 300.0


class ChannelTracker:
    """Turns each reading into a row of `CHANNELS`, from that reading and earlier ones alone."""

    def __init__(self, rating: Rating) -> None:
        self._rating = rating
        self._time_s: float | None = None
        self._c_rate = self._charge_used = 0.0
        self._mean_squared = self._mean_cooling = self._mean_heating = 0.0
        self._mean_c = math.nan

    def row(self, sample: Sample) -> tuple[float, ...]:
        command, celsius = sample.command, sample.temperature_c
        cell_v = sample.voltage_v / self._rating.cells_in_series
        c_rate = sample.current_a / self._rating.capacity_ah
        c_rate_per_s = 0.0
        if math.isnan(self._mean_c):
            self._mean_c = celsius
        if self._time_s is not None:
            step_s = sample.time_s - self._time_s
            # Over a second at least, or a fast sensor's noise would pass for a steep slope.
            c_rate_per_s = (c_rate - self._c_rate) / max(step_s, 1.0)
            self._charge_used += (c_rate + self._c_rate) / 2 * step_s / 3600
            share = -math.expm1(-step_s / _MEAN_OVER_S)
            self._mean_squared += share * (c_rate * c_rate - self._mean_squared)
            self._mean_cooling += share * (command.cooling - self._mean_cooling)
            self._mean_heating += share * (command.heating - self._mean_heating)
            self._mean_c += share * (celsius - self._mean_c)
        self._time_s, self._c_rate = sample.time_s, c_rate
        return (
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
        )


def windows_at(time_s: Floats, rows: Floats, ends_s: Floats, seconds: int) -> Singles:
    """Resample rows to 1 Hz windows, shaped (window, second, channel).

    A window that ends on a reading holds nothing later. One that ends between two readings
    interpolates towards the next, which is the future.
    """
    place = np.interp(ends_s[:, None] + np.arange(1 - seconds, 1), time_s, np.arange(len(time_s)))
    before = place.astype(np.intp)
    earlier, later = rows[before], rows[np.ceil(place).astype(np.intp)]
    windows = earlier + (place - before)[..., None] * (later - earlier)
    windows[..., _ABOVE_NEWEST] -= windows[:, -1:, TEMPERATURE]
    return windows.astype(np.float32)
