"""Health from the charge counted between two rests, and from the shape of a charge."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from controllers.estimators import Rest, Usage
from controllers.health.linear import Floats

_VOLTAGE_TOLERANCE_V, _COUNTING_TOLERANCE = 0.0004, 0.001
# What is left of the last load's overpotential, and how fast it goes at 25 °C and in the cold.
_UNSETTLED_V, _SETTLING_S, _SLOWER_PER_K = 0.01, 1200.0, 0.04
# The table's error is a cubic in the SOC. These are its terms' shares of the tolerance.
_BENDS = np.array([1.0, 1.0, 0.8, 0.4])
_SOH_STEP = 0.005
_CHARGE_STEPS, _CHARGE_SPAN = 32, 0.64


@dataclass(frozen=True, slots=True)
class OcvCurves:
    """The maker's characterisation of the cell type, which says nothing of this pack's state.

    `voltage_v` at 25 °C and `slope_v_k` are [health, SOC]. A new cell holds `capacity` rated ones.
    The tolerances are of errors that last: the table's own, and the current sensor's gain and
    bias. `scatter_v` is one that changes from day to day, such as hysteresis.
    """

    soh: Floats
    soc: Floats
    voltage_v: Floats
    slope_v_k: Floats
    capacity: float
    tolerance_v: float
    scatter_v: float
    gain_tolerance: float
    bias_tolerance_c_rate: float

    @property
    def tolerances(self) -> Floats:
        """Of the errors that are learnt: the gain, the bias, and the terms of the table's."""
        return np.append(
            [self.gain_tolerance, self.bias_tolerance_c_rate], self.tolerance_v * _BENDS
        )

    def misses(self, day: Usage, soh: float) -> Iterator[tuple[float, float, Floats, float]]:
        """For each two rests: how much more charge was counted than their voltages show at this
        health, the slopes of that by the health and by the errors, and its variance."""
        hours = _awake_h(day)
        for (before, began_h), (after, ended_h) in pairwise(zip(day.rests, hours, strict=True)):
            counted = after.taken_out - before.taken_out
            first, second = self._held(before, soh), self._held(after, soh)
            healthier = (
                self._held(before, soh + _SOH_STEP)[0] - self._held(after, soh + _SOH_STEP)[0]
            )
            shown = first[0] - second[0]
            by_errors = np.r_[counted, ended_h - began_h, second[1] - first[1]]
            variance = first[2] + second[2] + (_COUNTING_TOLERANCE * counted) ** 2
            yield counted - shown, (healthier - shown) / _SOH_STEP, by_errors, variance

    def _held(self, rest: Rest, soh: float) -> tuple[float, Floats, float]:
        """The rated capacities held, their slopes by the table's errors, and their variance."""
        place = float(np.interp(soh, self.soh, np.arange(len(self.soh))))
        weights = np.maximum(0.0, 1 - np.abs(np.arange(len(self.soh)) - place))
        curve_v = weights @ (self.voltage_v + self.slope_v_k * (rest.temperature_c - 25))
        settling_s = _SETTLING_S * np.exp(_SLOWER_PER_K * max(25 - rest.temperature_c, 0.0))
        noise_v = _VOLTAGE_TOLERANCE_V + _UNSETTLED_V * np.exp(-rest.rested_s / settling_s)
        noise_v += self.scatter_v
        # Over the whole uncertainty, since a flat curve says little however it bends nearby.
        reach_v = noise_v + self.tolerance_v
        low, soc, high = np.interp(rest.cell_v + reach_v * np.arange(-1, 2), curve_v, self.soc)
        whole = soh * self.capacity
        per_v = whole * (high - low) / (2 * reach_v)
        bends = np.polynomial.legendre.legvander(2 * soc - 1, len(_BENDS) - 1)[0]
        # Where the curve is not straight over that reach, its slope is no guide.
        crooked = whole * abs(high + low - 2 * soc) / 2
        return whole * soc, per_v * bends, (per_v * noise_v + 1e-4) ** 2 + crooked**2


def _awake_h(day: Usage) -> Floats:
    """For each rest, the hours until then in which current was counted."""
    hours, _, _, _, squared, *_ = np.transpose(day.intervals)
    rested_h = np.cumsum([0.0, *(rest.rested_s / 3600 for rest in day.rests[1:])])
    asleep_h, awake_h = (np.cumsum(np.r_[0, hours * x]) for x in (squared == 0, squared != 0))
    places = asleep_h.searchsorted(rested_h - 1e-6).clip(max=len(hours))
    return np.asarray(awake_h[places][: len(day.rests)])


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
