"""The heat that the current has been making, and the heat to expect."""

import math

from controllers.temperature.adaptive.model import BareLoad, Load, towards
from controllers.temperature.adaptive.repeats import LONGEST_RECALL_S, Repeats

_USUAL_V_PER_C, _USUAL_WEIGHT = 0.08, 0.02
_RESISTANCE_MEMORY_S = 150.0
_POLARISATION_S, _SAG_S = 60.0, 300.0
_SHORT_S, _MIDDLE_S, _LONG_S = 20.0, 150.0, 1200.0
# Each mean's departure from the next longer one fades over these.
_SHORT_FADE_S, _MIDDLE_FADE_S = 20.0, 80.0
# A current that has stayed this close for this long is a charge, a rest or a test: it will last.
_STEADY_C, _STEADY_S = 0.03, 35.0


class LoadHistory:
    """Keeps a short, a middle and a long trailing mean of the load on a resistance of 1 V/C."""

    def __init__(self, cell_v: float, c_rate: float, *, recall: bool) -> None:
        self._cell_v, self._c_rate, self._recall = cell_v, c_rate, recall
        self._fall, self._squares = _USUAL_WEIGHT * _USUAL_V_PER_C, _USUAL_WEIGHT
        self._polarised_c = 0.0
        self._mean_v, self._mean_c = cell_v, c_rate
        self.v_per_c = _USUAL_V_PER_C
        self._short = self._middle = self._long = (0.0, 0.0, 0.0, 0.0)
        self.age_s = self.steady_s = 0.0
        self._busy_s = _SHORT_S
        self.repeats = Repeats()

    @property
    def recent(self) -> Load:
        return self._heat(self._short)

    @property
    def usual(self) -> Load:
        return self._heat(self._long)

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
        share = -math.expm1(-step_s / _SAG_S)
        self._mean_v += share * (cell_v - self._mean_v)
        self._mean_c += share * (c_rate - self._mean_c)
        sag_v = self._mean_v - cell_v - self.v_per_c * (c_rate - self._mean_c)
        polarised = 0.5 * c_rate * (before_c + self._polarised_c)
        unit = c_rate_squared, polarised, c_rate, c_rate * sag_v

        self.age_s += step_s
        self.steady_s = self.steady_s + step_s if abs(jump_c) < _STEADY_C else 0.0
        # After a steady spell the means start afresh.
        self._busy_s = step_s + (self._busy_s if self.steady_s < 5 * _STEADY_S else _SHORT_S)
        hastened_s, fresh = step_s * (1 + (self.steady_s / _STEADY_S) ** 4), step_s / self._busy_s
        self._short = towards(self._short, unit, -math.expm1(-step_s / _SHORT_S))
        self._middle = towards(self._middle, unit, max(-math.expm1(-hastened_s / _MIDDLE_S), fresh))
        self._long = towards(self._long, unit, max(-math.expm1(-hastened_s / _LONG_S), fresh))
        if self._recall:
            self.repeats.add(step_s, unit, self._short[2])
            # A steady load matches any earlier stretch of itself, which is no repeat.
            self.repeats.trust *= self.steady_s < 2 * _STEADY_S
        return self._heat(unit)

    def expected(self, start_s: float, end_s: float) -> Load:
        """The mean load between two times after the last step."""
        ahead_s = 0.5 * (start_s + end_s)
        later = towards(self._long, self._middle, math.exp(-ahead_s / _MIDDLE_FADE_S))
        unit = towards(later, self._short, math.exp(-ahead_s / _SHORT_FADE_S))
        if self.repeats.trust and end_s <= LONGEST_RECALL_S:
            unit = towards(unit, self.repeats.followed(start_s, end_s), self.repeats.trust)
        return self._heat(unit)

    def previewed(self, c_rate: float, c_rate_squared: float, ahead_s: float) -> Load:
        """A route's means say little of the next seconds, and nothing of a charge's limit."""
        fade_s = _SHORT_FADE_S + min(self.steady_s, _MIDDLE_S)
        unit = c_rate_squared, c_rate**2, c_rate, 0.0
        return self._heat(towards(unit, self._short, math.exp(-max(ahead_s, 0.0) / fade_s)))

    def _heat(self, unit: BareLoad) -> Load:
        return Load(self.v_per_c * unit[0], self.v_per_c * unit[1], unit[2], unit[3])
