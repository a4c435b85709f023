"""The heat that the current has been making, and the heat to expect."""

import math

from controllers.temperature.adaptive.model import Load

_USUAL_V_PER_C, _USUAL_WEIGHT = 0.08, 0.02
_RESISTANCE_MEMORY_S = 150.0
_POLARISATION_S = 60.0
_SHORT_S, _LONG_S = 20.0, 400.0
# The short mean's departure from the long one fades over this.
_FADE_S = 25.0
# A current that has stayed this close for this long is a charge, a rest or a test: it will last.
_STEADY_C, _STEADY_S = 0.03, 60.0


class LoadHistory:
    """`short` and `long` are trailing means of the load on a resistance of 1 V for each C."""

    def __init__(self, cell_v: float, c_rate: float) -> None:
        self._cell_v, self._c_rate = cell_v, c_rate
        self._fall, self._squares = _USUAL_WEIGHT * _USUAL_V_PER_C, _USUAL_WEIGHT
        self._polarised_c = 0.0
        self.v_per_c = _USUAL_V_PER_C
        self.short = self.long = Load(0.0, 0.0, 0.0)
        self.age_s = self.steady_s = 0.0

    def add(self, step_s: float, cell_v: float, c_rate: float, c_rate_squared: float) -> Load:
        """Take the means over a step, and return its load."""
        jump_c, fall_v = c_rate - self._c_rate, self._cell_v - cell_v
        self._cell_v, self._c_rate = cell_v, c_rate
        # Only a change of current says anything of the resistance, so only that ages the old.
        kept = 1 - step_s / (step_s + _RESISTANCE_MEMORY_S) * min(1.0, jump_c**2 / _USUAL_WEIGHT)
        self._fall = kept * self._fall + jump_c * fall_v
        self._squares = kept * self._squares + jump_c**2
        self.v_per_c = min(max(self._fall / self._squares, 0.1 * _USUAL_V_PER_C), 2.0)
        before_c = self._polarised_c
        self._polarised_c += (c_rate - before_c) * -math.expm1(-step_s / _POLARISATION_S)
        unit = Load(c_rate_squared, 0.5 * c_rate * (before_c + self._polarised_c), c_rate)

        self.age_s += step_s
        self.steady_s = self.steady_s + step_s if abs(jump_c) < _STEADY_C else 0.0
        haste = 1 + (self.steady_s / _STEADY_S) ** 4
        self.short = _towards(self.short, unit, -math.expm1(-step_s / _SHORT_S))
        share = max(-math.expm1(-step_s * haste / _LONG_S), step_s / (self.age_s + _SHORT_S))
        self.long = _towards(self.long, unit, share)
        return self.heat(unit)

    def expected(self, ahead_s: float) -> Load:
        return self.heat(_towards(self.long, self.short, math.exp(-ahead_s / _FADE_S)))

    def heat(self, unit: Load) -> Load:
        return Load(self.v_per_c * unit[0], self.v_per_c * unit[1], unit[2])


def _towards(old: Load, new: Load, share: float) -> Load:
    return Load(
        old[0] + share * (new[0] - old[0]),
        old[1] + share * (new[1] - old[1]),
        old[2] + share * (new[2] - old[2]),
    )
