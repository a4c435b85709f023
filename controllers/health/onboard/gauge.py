"""Health from the charge counted between two rests, and from the shape of a charge."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.interpolate import make_interp_spline

from controllers.estimators import Rest
from controllers.health.linear import Floats

_VOLTAGE_TOLERANCE_V, _COUNTING_TOLERANCE = 0.0004, 0.003
# What is left of the last load's overpotential, and how fast it goes.
_UNSETTLED_V, _SETTLING_S = 0.01, 1200.0
# Of a lasting error, this much differs from one day to the next.
_CHANGING_SHARE = 0.2
_CHARGE_STEPS, _CHARGE_SPAN = 32, 0.64


@dataclass(frozen=True, slots=True)
class OcvCurves:
    """The maker's characterisation of the cell type, which says nothing of this pack's state.

    `voltage_v` at 25 °C and `slope_v_k` are [health, SOC]. A new cell holds `capacity` rated ones.
    `tolerance_v` is an error that does not average out, such as the table's own, or hysteresis.
    """

    soh: Floats
    soc: Floats
    voltage_v: Floats
    slope_v_k: Floats
    capacity: float
    tolerance_v: float = 0.0

    def misfit(self, rests: Sequence[Rest], sohs: Floats) -> Floats:
        """Twice the negative log-likelihood of each health."""
        total = np.zeros(len(sohs))
        for before, after in pairwise(rests):
            (first, first_sigma), (second, second_sigma) = self._held(before), self._held(after)
            counted = after.taken_out - before.taken_out
            # One variance for every health, or a larger cell would fit better just by being vaguer.
            variance = (
                np.mean(first_sigma**2 + second_sigma**2) + (_COUNTING_TOLERANCE * counted) ** 2
            )
            misses = (first - second - counted) / variance**0.5
            total += make_interp_spline(self.soh, misses, k=1)(sohs) ** 2
        return total

    def _held(self, rest: Rest) -> tuple[Floats, Floats]:
        curves_v = self.voltage_v + self.slope_v_k * (rest.temperature_c - 25)
        tolerance_v = _VOLTAGE_TOLERANCE_V + _UNSETTLED_V * np.exp(-rest.rested_s / _SETTLING_S)
        tolerance_v += _CHANGING_SHARE * self.tolerance_v
        around_v = rest.cell_v + tolerance_v * np.array([-1, 0, 1])
        socs = np.array([np.interp(around_v, curve_v, self.soc) for curve_v in curves_v])
        low, middle, high = socs.T * self.soh * self.capacity
        return middle, (high - low) / 2 + 1e-4


def charge_window(intervals: Floats) -> Floats | None:
    """Voltage, C-rate and temperature over the end of the day's largest charge, by charge."""
    hours, celsius, cell_v, c_rate, squared, *_ = intervals.T
    steady = (c_rate < -0.02) & (squared < 1.2 * c_rate**2)
    edges = np.flatnonzero(np.diff(np.r_[0, steady, 0])).reshape(-1, 2)
    moved = np.r_[0, np.cumsum(-hours * c_rate)]
    start, stop = max(edges, key=lambda edge: moved[edge[1]] - moved[edge[0]], default=(0, 0))
    if moved[stop] - moved[start] < 0.1:
        return None
    place = 0.5 * (moved[start:stop] + moved[start + 1 : stop + 1]) - moved[stop]
    steps = np.linspace(-_CHARGE_SPAN, 0, _CHARGE_STEPS)
    # Before the charge began, the current reads zero.
    signals = (cell_v, None), (c_rate, 0.0), (celsius, None)
    return np.column_stack([np.interp(steps, place, y[start:stop], left) for y, left in signals])
