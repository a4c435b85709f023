"""The constant-current part of a charge or discharge, and what estimators read from it."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from controllers.health.linear import Floats

_FEWEST_READINGS = 5


@dataclass(frozen=True, slots=True)
class Curve:
    """Time and charge count up from its start."""

    time_s: Floats
    charge_ah: Floats
    voltage_v: Floats

    @classmethod
    def from_log(cls, time_s: Floats, voltage_v: Floats, current_a: Floats) -> "Curve | None":
        """Take the longest stretch near the highest sustained current, whichever its sign."""
        amps = np.abs(current_a)
        steps_s = np.gradient(time_s)
        order = np.argsort(amps)
        # The median by charge moved: neither a spike nor a long taper shifts it.
        moved = np.cumsum((amps * steps_s)[order])
        usual_a = amps[order][np.searchsorted(moved, 0.75 * moved[-1])]
        edges = np.flatnonzero(np.diff(np.r_[0, np.abs(amps - usual_a) < 0.05 * usual_a, 0]))
        start, stop = max(edges.reshape(-1, 2), key=np.ptp, default=(0, 0))
        if stop - start < _FEWEST_READINGS:
            return None
        charge_ah = np.cumsum(amps[start:stop] * np.diff(time_s[start:stop], prepend=time_s[start]))
        return cls(time_s[start:stop] - time_s[start], charge_ah / 3600, voltage_v[start:stop])

    def sampled_v(self, period_s: float, count: int) -> Floats:
        """The voltage at even steps, with zeros after the curve's end."""
        times_s = period_s * np.arange(count)
        return np.asarray(np.interp(times_s, self.time_s, self.voltage_v, right=0.0))

    def window_ah(self, voltages_v: Floats) -> Floats | None:
        """The charge moved from the first of these voltages to each later one, if it passed all."""
        sign = np.sign(voltages_v[-1] - voltages_v[0])
        reached = np.maximum.accumulate(sign * self.voltage_v)
        if reached[0] > sign * voltages_v[0] or reached[-1] < sign * voltages_v[-1]:
            return None
        charge_ah = np.interp(sign * voltages_v, reached, self.charge_ah)
        return np.asarray(charge_ah[1:] - charge_ah[0])


def overlapping(signals: Floats, width: int) -> Floats:
    """Cut each row into half-overlapping windows, shaped (row, window, sample)."""
    return sliding_window_view(signals, width, axis=1)[:, :: width // 2].copy()
