"""The observer as a predictor."""

import math
from bisect import bisect, bisect_left
from collections.abc import Sequence

import numpy as np

from controllers.configuration import Configuration
from controllers.plans import DERATE_LEAD_S, Plan, Rule
from controllers.protocols import HORIZONS_S, Command, Forecast, Rating, RouteSegment, Sample
from controllers.symbols import Evaluator, Floats
from controllers.tables import interpolate
from controllers.temperature.observer.loads import Load, Loads
from controllers.temperature.observer.model import Electrical, Thermal
from controllers.temperature.observer.observer import Observer
from controllers.temperature.observer.roll_out import Carried, Given, Outcome, roll_out_step
from controllers.temperature.observer.uncertainty import Readings, Uncertainty
from controllers.temperature.training_range import RangeWatch

# What the data behind the constants of this package covered.
_TUNED_ON = {"cell_voltage_v": (2.5, 4.2), "c_rate": (-3.3, 7.0), "temperature_c": (-15.0, 60.0)}
# The ends of the steps: short ones where a rule may soon switch, and long ones for the warning.
_PLANNED_S = (10, 20, 40, *range(60, 900, 30), *range(900, 1800, 60))
_UNAIDED_S = (DERATE_LEAD_S, 60, 120, *range(180, 3600, 120))
_STATES = len(Electrical._fields) + len(Thermal._fields) + len(Carried._fields)
_SLOPES = slice(_STATES, _STATES + len(Thermal._fields))
# At first, each of the two temperatures depends on itself alone.
_FIRST_SLOPES = (*np.eye(2, len(Thermal._fields)).ravel().tolist(), 1.0)
# A rule acts on warnings that see this much further than the farthest horizon.
_BEYOND_S = 60


class Steps:
    """A roll-out over steps with these ends, in seconds from the newest reading.

    Each step has a `Rule` among the `rules`, which does nothing at first, and one of the `leads_k`.
    """

    def __init__(
        self, ends_s: Sequence[int], bms: Configuration, *, with_slopes: bool = False
    ) -> None:
        self.edges_s, self._with_slopes = [0.0, *map(float, ends_s)], with_slopes
        self._middles_s = (np.diff(self.edges_s) / -2 + ends_s).tolist()
        step = bms.tracer(roll_out_step, with_slopes=with_slopes)
        self._run = Evaluator(step, bms.compiler, len(ends_s))
        self._rows = np.zeros((len(ends_s), len(Given._fields) + len(Load._fields)))
        self.rules, self.leads_k = np.array([Rule()] * len(ends_s)), [0.0] * len(ends_s)

    def follow(self, command: Command, plan: Plan, now_s: float) -> None:
        """The command holds until the plan begins."""
        rules = self.rules
        rules[:] = math.nan
        rules[0] = Rule.holding(command)
        for from_s, each in plan:
            if (first := bisect_left(self._middles_s, from_s - now_s)) < len(rules):
                rules[first] = each if isinstance(each, Rule) else Rule.holding(each)
        for n in range(1, len(rules)):
            if math.isnan(rules[n, 0]):
                rules[n] = rules[n - 1]

    def run(self, observer: Observer, loads: Loads) -> Sequence[Floats]:
        """Return each step's state, and its `Outcome`."""
        newest, rating, rows = observer.newest, observer.rating, self._rows
        assert newest
        now_s, nominal_v = newest.time_s, rating.nominal_voltage_v / rating.cells_in_series
        start_s, lasting = observer.updated_s - now_s, (observer.ambient_c, observer.step_k)
        for n in range(len(rows)):
            end_s = self.edges_s[n + 1]
            given = Given(now_s + start_s, end_s - start_s, self.leads_k[n], *lasting, nominal_v)
            rows[n] = *given, *loads.over(now_s, start_s, end_s, newest.voltage_v)
            start_s = end_s
        start = *observer.electrical.tolist(), *observer.thermal.tolist()
        start += Carried(newest.command.cooling, newest.command.heating)
        start += _FIRST_SLOPES if self._with_slopes else ()
        return self._run(start, rows, self.rules, observer.parameters)


class ObserverPredictor:
    """Forecasts follow the controller's plan, or else hold its last command."""

    # Its intervals are checked against its own later estimates, which see through the thermometer.
    checks_intervals = True

    def __init__(self) -> None:
        self._bms = Configuration()
        self.set_horizons(HORIZONS_S)
        self._watch: RangeWatch | None = None

    def configure(self, bms: Configuration) -> None:
        self._bms = bms

    def set_horizons(self, horizons_s: Sequence[int]) -> None:
        self._horizons_s = sorted(horizons_s)

    def start(self, rating: Rating) -> None:
        self.observer = Observer(rating, self._bms)
        self.loads = Loads(rating, self.observer.tuning)
        self._watch = RangeWatch(_TUNED_ON, rating)
        self._plan: Plan = ()
        horizons_s, farthest_s = self._horizons_s, self._horizons_s[-1]
        ends_s = sorted({*horizons_s, *(s for s in _PLANNED_S if s < farthest_s)})
        self._planned = Steps(ends_s, self._bms, with_slopes=True)
        # Twice as far, since a rule will act on the warning that it is given later.
        far_s = sorted(
            {*horizons_s, 2 * farthest_s, *(s for s in _UNAIDED_S if s < 2 * farthest_s)}
        )
        self._unaided = Steps(far_s, self._bms)
        self._places = [ends_s.index(h) for h in horizons_s]
        self._far_places = [far_s.index(h) + 1 for h in horizons_s]
        # At each edge of those steps: the temperature, and how far the warning lies above it.
        self._unaided_c, self._leads_k = [0.0] * (len(far_s) + 1), [0.0] * (len(far_s) + 1)
        self._uncertainty = Uncertainty(horizons_s, ends_s, self._bms.compiler)
        self._readings = Readings(self._bms.compiler)

    def preview(self, route: Sequence[RouteSegment]) -> None:
        self.loads.preview(route)

    def follow(self, plan: Plan) -> None:
        self._plan = plan

    @property
    def warnings(self) -> list[str]:
        return self._watch.warnings if self._watch else []

    def observe(self, sample: Sample) -> None:
        """With a NaN temperature the model runs on, uncorrected."""
        if block := self.observer.observe(sample):
            assert self._watch
            self.loads.add(block, sample)
            self._uncertainty.settle(self.observer)
            self._watch.check(sample)

    def forecast(self) -> Forecast | None:
        observer, loads, planned = self.observer, self.loads, self._planned
        if observer.newest is None:
            return None
        warning_c = self._warn()
        planned.follow(observer.newest.command, self._plan, observer.newest.time_s)
        states, outcomes = planned.run(observer, loads)
        at_horizons = [Outcome(*outcomes[n].tolist()) for n in self._places]
        slopes = [states[n, _SLOPES] for n in self._places]
        spreads = self._uncertainty.issue(observer, loads, outcomes, slopes)
        pairs = [*zip(at_horizons, spreads, strict=True)]
        shown = [self._shown(each.thermometer_c, deviation_k) for each, (deviation_k, _) in pairs]
        return Forecast(
            *self._by_horizon([(each.hottest_c, reach_k) for each, (_, reach_k) in pairs]),
            reading=Forecast(*self._by_horizon(shown)),
            warning_c=dict(zip(self._horizons_s, warning_c, strict=True)),
        )

    def what_if(self, command: Command) -> Forecast | None:
        """Forecast with this command held from now on."""
        if self.observer.newest is None:
            return None
        self._planned.rules[:] = Rule.holding(command)
        outcomes = Outcome(*self._planned.run(self.observer, self.loads)[1][self._places].T)
        return Forecast(dict(zip(self._horizons_s, outcomes.hottest_c.tolist(), strict=True)))

    def _warn(self) -> list[float]:
        """Return each horizon's warning, and tell the planned steps what it will be later."""
        unaided_c, edges_s, planned = self._unaided_c, self._unaided.edges_s, self._planned
        outcomes = self._unaided.run(self.observer, self.loads)[1]
        unaided_c[:] = [self.observer.temperature_c, *(row[0] for row in outcomes.tolist())]
        for n in range(len(edges_s)):
            seen = bisect(edges_s, edges_s[n] + self._horizons_s[-1] + _BEYOND_S)
            self._leads_k[n] = self._highest_c(n, seen) - unaided_c[n]
        for n in range(len(planned.leads_k)):
            planned.leads_k[n] = interpolate(planned.edges_s[n + 1], edges_s, self._leads_k)
        return [self._highest_c(0, n + 1) for n in self._far_places]

    def _highest_c(self, first: int, end: int) -> float:
        highest_c = self._unaided_c[first]
        for n in range(first + 1, end):
            highest_c = max(highest_c, self._unaided_c[n])
        return highest_c

    def _shown(self, thermometer_c: float, deviation_k: float) -> tuple[float, float]:
        observer = self.observer
        shown_c, reach_k = self._readings.expected(thermometer_c, deviation_k, observer)
        if (share := observer.tuning.change_share) < 1 and not self.loads.is_steady:
            now_c = observer.state.thermometer_c
            shown_c = now_c + share * (shown_c - now_c)
        return shown_c, reach_k

    def _by_horizon(
        self, middles_and_reaches: list[tuple[float, float]]
    ) -> tuple[dict[int, float], dict[int, tuple[float, float]]]:
        rows = [*zip(self._horizons_s, middles_and_reaches, strict=True)]
        return {h: c for h, (c, _) in rows}, {h: (c - k, c + k) for h, (c, k) in rows}
