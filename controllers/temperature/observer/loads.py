"""The load to expect: the route's where there is a preview, and otherwise one like the recent."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from controllers.averaging import Means
from controllers.protocols import Rating, RouteSegment, Sample
from controllers.route import MOST_SEGMENTS, planned_at_s
from controllers.tables import place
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
    """Of one step of a roll-out, in C at the nominal voltage.

    `at_charger` is the share of the step that lies after the arrival at the next charger. Whatever
    part of that the charge does not take has the load `after` it. `is_power` is 0 for a current.
    """

    mean_c: float
    squared_c: float
    at_charger: float = 0.0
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
        self._lasting_c2 = self._lasting()
        # The edges of the route's segments up to the next charge, and the integrals up to each.
        self._edges_s: deque[float] = deque(maxlen=MOST_SEGMENTS + 2)
        self._totals: deque[tuple[float, float]] = deque(maxlen=MOST_SEGMENTS + 2)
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
        self._lasting_c2 = self._lasting()

    @property
    def is_steady(self) -> bool:
        return self.steady_s > _STEADY_S

    @property
    def has_route(self) -> bool:
        return self.planned_at_s > -math.inf

    def preview(self, route: Sequence[RouteSegment]) -> None:
        """Keep running totals up to the next charge, and the mean load after it."""
        self.planned_at_s = planned_at_s(route)
        self._charge: RouteSegment | None = None
        self._after, left_s, totals = (0.0, 0.0), _AFTER_S, (0.0, 0.0)
        self._edges_s.clear()
        self._totals.clear()
        if route:
            self._add_edge(self.planned_at_s, totals)
            self._add_edge(self.planned_at_s, totals)
        for segment in route:
            span_s, more = segment.end_s - segment.start_s, self.integrals(segment)
            if segment.charge_to_soc is not None:
                self._charge = self._charge or segment
            elif self._charge and span_s > 0:
                share, left_s = min(1.0, left_s / span_s) / _AFTER_S, max(0.0, left_s - span_s)
                self._after = self._after[0] + share * more[0], self._after[1] + share * more[1]
            elif not self._charge and len(self._edges_s) < MOST_SEGMENTS + 2:
                totals = totals[0] + more[0], totals[1] + more[1]
                self._add_edge(self._edges_s[-1] + span_s, totals)

    def integrals(self, segment: RouteSegment) -> tuple[float, float]:
        """Of the C-rate and of its square."""
        span_s, rms_c = segment.end_s - segment.start_s, segment.rms_power_w / self._one_c_w
        return span_s * segment.mean_power_w / self._one_c_w, span_s * rms_c * rms_c

    def over(self, now_s: float, start_s: float, end_s: float, voltage_v: float) -> Load:
        """The step's ends are counted from now."""
        step_s, middle_s = end_s - start_s, (start_s + end_s) / 2
        fresh = self._burst_share * math.exp(middle_s / -_SHORT_S)
        (short_c, short_c2), (middle_c, middle_c2), (long_c, _) = self.means
        if not self.has_route:
            faded = math.exp(middle_s / -self._fades_s)
            mean_c = long_c + (middle_c - long_c) * faded
            squared_c = self._lasting_c2 + (middle_c2 - self._lasting_c2) * faded
            return Load(
                mean_c + (short_c - mean_c) * fresh, squared_c + (short_c2 - squared_c) * fresh
            )
        before, after = self._totals_at(now_s + start_s), self._totals_at(now_s + end_s)
        mean_c, squared_c = (after[0] - before[0]) / step_s, (after[1] - before[1]) / step_s
        at_charger, charger = 0.0, (0.0, 0.0, 0.0)
        if charge := self._charge:
            at_charger = max(0.0, min((end_s + (now_s - charge.start_s)) / step_s, 1.0))
            charger_w = min(charge.charger_w, NO_LIMIT * self._one_c_w)
            charger = charge.charger_c_rate, charger_w, charge.charge_to_soc or 0.0
        if short_c > 0 or short_c2 > 2 * short_c * short_c:
            # A route's means say little of the next seconds.
            ratio = voltage_v / self._rating.nominal_voltage_v
            mean_c += (short_c * ratio * (1 - at_charger) - mean_c) * fresh
            squared_c += (short_c2 * ratio * ratio * (1 - at_charger) - squared_c) * fresh
        return Load(mean_c, squared_c, at_charger, *charger, *self._after, 1.0)

    def _add_edge(self, time_s: float, totals: tuple[float, float]) -> None:
        self._edges_s.append(time_s)
        self._totals.append(totals)

    def _totals_at(self, time_s: float) -> tuple[float, float]:
        below, share = place(time_s, self._edges_s)
        low, high = self._totals[below], self._totals[below + 1]
        return low[0] + share * (high[0] - low[0]), low[1] + share * (high[1] - low[1])

    def _lasting(self) -> float:
        """The square of the C-rate that is expected once the recent load is forgotten."""
        share = self._usual_share()
        usual: float = (self.means[2][1] + 1e-9) ** (1 - share) * self._usual_c ** (2 * share)
        return max(usual, self._level_c**2) if share else usual

    def _usual_share(self) -> float:
        if self._rating.cells_in_series == 1:
            return 0.0
        odds = _USUAL_ODDS * (self._misses[1] / self._misses[0]) ** 2
        # A car that has stopped will soon go on, and one that is charging will not.
        lasts_s = _STEADY_S if self._c_rate < -_STEADY_C else _STOPS_LAST_S
        return odds / (1 + odds) * math.exp(-((self.steady_s / lasts_s) ** 2))
