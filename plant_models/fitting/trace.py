"""A measured record in the form that a model is stepped through."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True, slots=True)
class Trace:
    """Each current is held over the step that its row ends. What was not measured is NaN.

    `logged_soc` is the SOC at the start by a car's BMS, where that is to be the fit's axis.
    """

    name: str
    time_s: Floats
    current_a: Floats
    voltage_v: Floats
    temperature_c: Floats
    ambient_c: Floats
    logged_soc: float | None = None

    @property
    def step_s(self) -> Floats:
        return np.diff(self.time_s, prepend=self.time_s[0])

    @property
    def discharged_ah(self) -> Floats:
        return np.cumsum(self.current_a * self.step_s) / 3600

    @property
    def cell_c(self) -> Floats:
        """The measured temperature with its gaps filled, or else the ambient."""
        known = np.isfinite(self.temperature_c)
        if not known.any():
            return self.ambient_c
        return np.interp(self.time_s, self.time_s[known], self.temperature_c[known])

    @property
    def settled_row(self) -> int:
        """The last row of the rest that the record opens with, or else its first."""
        undisturbed = (self.current_a == 0) & np.isfinite(self.voltage_v)
        return max(int(undisturbed.argmin()) - 1, 0)

    def at(self, time_s: Floats) -> "Trace":
        """Resample, keeping the charge that flowed."""
        charge_as = 3600 * np.interp(time_s, self.time_s, self.discharged_ah)
        current_a = np.r_[self.current_a[0], np.diff(charge_as) / np.diff(time_s)]
        readings = self.voltage_v, self.temperature_c, self.ambient_c
        volts, celsius, ambient_c = (np.interp(time_s, self.time_s, y) for y in readings)
        return Trace(self.name, time_s, current_a, volts, celsius, ambient_c, self.logged_soc)

    def shared_by(self, series: float, parallel: float) -> "Trace":
        """One cell's part of a pack's record."""
        return replace(self, voltage_v=self.voltage_v / series, current_a=self.current_a / parallel)

    def thinned(self, change_a: float, longest_s: float) -> "Trace":
        """Keep the rows around each change of current, and ever fewer as it stays the same."""
        times, currents = self.time_s.tolist(), self.current_a.tolist()
        kept, held_a, changed_s = [0], currents[0], times[0]
        for row in range(1, len(times) - 1):
            waited_s = times[row] - times[kept[-1]]
            due_s = min(longest_s, max(0.9, 0.3 * (times[row] - changed_s)))
            if changes := abs(currents[row + 1] - held_a) > change_a:
                held_a, changed_s = currents[row + 1], times[row]
            if changes or waited_s >= due_s:
                kept.append(row)
        return self.at(self.time_s[[*kept, len(times) - 1]])


def hat_weights(values: Floats, knots: Floats, *, extend: bool = False) -> Floats:
    """The weight of each knot in a linear interpolation, level beyond the ends unless extended."""
    below = np.clip(np.searchsorted(knots, values) - 1, 0, len(knots) - 2)
    share = (values - knots[below]) / (knots[below + 1] - knots[below])
    share = share if extend else share.clip(0, 1)
    weights = np.zeros((len(values), len(knots)))
    weights[np.arange(len(values)), below] = 1 - share
    weights[np.arange(len(values)), below + 1] = share
    return weights
