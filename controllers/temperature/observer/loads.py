"""The load to expect: the route's where there is a preview, and otherwise one like the recent."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from controllers.averaging import Means
from controllers.protocols import Rating, RouteSegment, Sample
from controllers.symbols import Floats
from controllers.temperature.observer.pack import NO_LIMIT
from controllers.temperature.observer.tuning import Tuning

_SHORT_S, _LONG_S = 20.0, 2000.0
# A car's RMS power on the road. Its bursts say little of the next minutes, so this is the better
# guess at first, by these odds, and until the drive has shown that it is of another kind.
_USUAL_W, _MOST_USUAL_C, _USUAL_ODDS = 18_000.0, 0.85, 200.0
_YOUNG_S, _STOPS_LAST_S = 200.0, 600.0
# A current that has stayed this close for this long is a charge, a rest or a test: it will last.
_STEADY_C, _STEADY_S = 0.03, 35.0
# The drive after a charge is taken as its mean over this long.
_AFTER_S = 600.0


class Load(NamedTuple):
    """Of each step of a roll-out, in C at the nominal voltage.

    `at_charger` is the share of the step that lies after the arrival at the next charger. Whatever
    part of that the charge does not take has the load `after` it. `is_power` is 0 for a current.
    """

    mean_c: Floats
    squared_c: Floats
    at_charger: Floats | float = 0.0
    charger_c_rate: float = 0.0
    charger_w: float = 0.0
    charge_to_soc: float = 0.0
    after_mean_c: float = 0.0
    after_squared_c: float = 0.0
    is_power: float = 0.0


class Loads:
    """`means` are of the C-rate and of its square."""

    def __init__(self, rating: Rating, tuning: Tuning) -> None:
        self._rating, self._one_c_w = rating, rating.capacity_ah * rating.nominal_voltage_v
        self._memories_s, self._fades_s = (
            (_SHORT_S, tuning.load_memory_s, _LONG_S),
            tuning.load_fades_s,
        )
        self._burst_share = tuning.burst_share
        self.means = [(0.0, 0.0)] * 3
        self.steady_s = self._c_rate = self._age_s = self._level_c = 0.0
        self._busy_s, self._usual_c = _SHORT_S, min(_USUAL_W / self._one_c_w, _MOST_USUAL_C)
        # The squared errors of the usual RMS, and of the long mean's, as guesses of the recent.
        self._misses = [1e-9, 1e-9]
        self.preview(())

    def add(self, block: Means, newest: Sample) -> None:
        step_s, rated_ah = block.span_s, self._rating.capacity_ah
        c_rate, squared = block.current_a / rated_ah, block.squared_a2 / rated_ah**2
        cap_c = newest.command.derate * self._rating.power_w / block.voltage_v / rated_ah
        if newest.command.derate < 1 and (0.95 * cap_c) ** 2 < squared < self.means[0][1]:
            # Derating hides what is wanted, which is taken to be as it was before.
            c_rate, squared = self.means[0]
        self.steady_s = self.steady_s + step_s if abs(c_rate - self._c_rate) < _STEADY_C else 0.0
        self._c_rate = c_rate
        # After a steady spell the means start afresh.
        self._busy_s = step_s + (self._busy_s if self.steady_s < 5 * _STEADY_S else _SHORT_S)
        self._age_s += step_s
        if self._age_s > _YOUNG_S:
            for n, guess_c in enumerate((self._usual_c, self.means[2][1] ** 0.5)):
                miss = (self.means[0][1] ** 0.5 - guess_c) ** 2 + 1e-9
                self._misses[n] += step_s / _LONG_S * (miss - self._misses[n])
        hastened_s = step_s * (1 + (self.steady_s / _STEADY_S) ** 4)
        for n, (mean_c, mean_squared) in enumerate(self.means):
            share = max(-math.expm1(-hastened_s / self._memories_s[n]), step_s / self._busy_s)
            mean_c += share * (c_rate - mean_c)
            self.means[n] = mean_c, mean_squared + share * (squared - mean_squared)
        # A mean of the RMS, which a burst hardly moves, and which a heavy load keeps high.
        self._level_c += share * (self.means[0][1] ** 0.5 - self._level_c)

    @property
    def is_steady(self) -> bool:
        return self.steady_s > _STEADY_S

    def preview(self, route: Sequence[RouteSegment]) -> None:
        """Keep running totals up to the next charge, and the mean load after it."""
        self.route = route
        self._charge = next((each for each in route if each.charge_to_soc is not None), None)
        before = route[: route.index(self._charge)] if self._charge else route
        self._times_s, (means, squares) = self.running_totals(before)
        self._totals = means + 1j * squares
        if self._charge:
            later = route[len(before) :]
            times_s, totals = self.running_totals([s for s in later if s.charge_to_soc is None])
            end_s = times_s[0] + _AFTER_S
            self._after = [float(np.interp(end_s, times_s, each)) / _AFTER_S for each in totals]

    def ahead(self, now_s: float, edges_s: Floats, voltage_v: float) -> Load:
        """`edges_s` are those of the steps, from now."""
        steps_s = edges_s[1:] - edges_s[:-1]
        middles_s = edges_s[1:] - steps_s / 2
        fresh = self._burst_share * np.exp(middles_s / -_SHORT_S)
        if not self.route:
            short, middle, long = np.array(self.means)[..., None]
            share = self._usual_share()
            usual = (long[1, 0] + 1e-9) ** (1 - share) * self._usual_c ** (2 * share)
            long[1] = max(usual, self._level_c**2) if share else usual
            later = long + (middle - long) * np.exp(middles_s / -self._fades_s)
            return Load(*later + (short - later) * fresh)
        # Both totals at once, as the parts of a complex number.
        totals = np.interp(now_s + edges_s, self._times_s, self._totals)
        planned = (totals[1:] - totals[:-1]) / steps_s
        at_charger: Any = 0.0
        rest: tuple[Any, ...] = (0.0,) * 5
        if charge := self._charge:
            at_charger = np.maximum((edges_s[1:] + (now_s - charge.start_s)) / steps_s, 0.0)
            at_charger = np.minimum(at_charger, 1.0)
            charger_w = min(charge.charger_w, NO_LIMIT * self._one_c_w)
            rest = charge.charger_c_rate, charger_w, charge.charge_to_soc, *self._after
        mean_c, squared_c = self.means[0]
        if mean_c > 0 or squared_c > 2 * mean_c**2:
            # A route's means say little of the next seconds.
            ratio = voltage_v / self._rating.nominal_voltage_v
            recent = complex(mean_c * ratio, squared_c * ratio**2)
            planned += (recent * (1 - at_charger) - planned) * fresh
        return Load._make((planned.real, planned.imag, at_charger, *rest, 1.0))

    def _usual_share(self) -> float:
        if self._rating.cells_in_series == 1:
            return 0.0
        odds = _USUAL_ODDS * (self._misses[1] / self._misses[0]) ** 2
        # A car that has stopped will soon go on, and one that is charging will not.
        lasts_s = _STEADY_S if self._c_rate < -_STEADY_C else _STOPS_LAST_S
        return odds / (1 + odds) * math.exp(-((self.steady_s / lasts_s) ** 2))

    def running_totals(
        self, segments: Sequence[RouteSegment], from_s: float = 0.0
    ) -> tuple[Floats, Floats]:
        """The segments' edges counted `from_s`, and the integrals of the C-rate and its square."""
        rows = [(s.end_s - s.start_s, s.mean_power_w, s.rms_power_w) for s in segments]
        spans_s, mean_w, rms_w = np.array([(0.0, 0.0, 0.0), *rows]).T
        loads = np.array([mean_w / self._one_c_w, (rms_w / self._one_c_w) ** 2])
        start_s = segments[0].start_s - from_s if segments else 0.0
        return start_s + spans_s.cumsum(), (spans_s * loads).cumsum(axis=1)
