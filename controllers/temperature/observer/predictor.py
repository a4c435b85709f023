"""The observer as a predictor."""

import math
from collections.abc import Sequence
from itertools import chain

import numpy as np

from controllers.configuration import Compiler, Configuration
from controllers.plans import DERATE_LEAD_S, Plan, Rule
from controllers.protocols import HORIZONS_S, Command, Forecast, Rating, RouteSegment, Sample
from controllers.symbols import Evaluator, Floats, repeated
from controllers.temperature.observer.loads import Load, Loads
from controllers.temperature.observer.model import Electrical, Thermal
from controllers.temperature.observer.observer import Observer
from controllers.temperature.observer.roll_out import (
    Carried,
    Given,
    Outcome,
    roll_out_step,
)
from controllers.temperature.observer.uncertainty import Readings, Uncertainty
from controllers.temperature.training_range import RangeWatch

# What the data behind the constants of this package covered.
_TUNED_ON = {"cell_voltage_v": (2.5, 4.2), "c_rate": (-3.3, 7.0), "temperature_c": (-15.0, 60.0)}
# The ends of the steps: short ones where a rule may soon switch, and long ones for the warning.
_PLANNED_S = (10, 20, 40, *range(60, 900, 30), *range(900, 1800, 60))
_UNAIDED_S = (DERATE_LEAD_S, 60, 120, *range(180, 3600, 120))
_NOTHING = np.array([Rule()])
_STATES = len(Electrical._fields) + len(Thermal._fields) + len(Carried._fields)


class Steps:
    """A roll-out over steps with these ends, in seconds from the newest reading."""

    def __init__(
        self, ends_s: Sequence[float], compiler: Compiler, *, with_slopes: bool = False
    ) -> None:
        self.ends_s, self._edges_s = np.array(ends_s, float), np.array([0, *ends_s], float)
        step = compiler(roll_out_step(with_slopes=with_slopes))
        self._run = Evaluator(repeated(step, len(ends_s)))
        self._rows = np.zeros((len(ends_s), sum(len(kind._fields) for kind in (Given, Load, Rule))))
        # At first, each of the two temperatures depends on itself alone.
        self._slopes = [*np.eye(2, len(Thermal._fields)).ravel(), 1.0] * with_slopes

    def run(
        self,
        observer: Observer,
        loads: Loads,
        rules: Floats = _NOTHING,
        lead_k: Floats | float = 0.0,
    ) -> tuple[Outcome, Floats]:
        """Return an array of each outcome, and each step's slopes by the first thermal state."""
        newest, rating, edges_s, rows = observer.newest, observer.rating, self._edges_s, self._rows
        assert newest
        now_s = newest.time_s
        edges_s[0] = observer.updated_s - now_s
        timing = now_s + edges_s[:-1], edges_s[1:] - edges_s[:-1]
        nominal_v = rating.nominal_voltage_v / rating.cells_in_series
        given = Given(*timing, lead_k, observer.ambient_c, observer.step_k, nominal_v)
        each = *given, *loads.ahead(now_s, edges_s, newest.voltage_v)
        # Most are one figure for all the steps, and those go in together.
        rows[:, : len(each)] = [0.0 if type(x) is np.ndarray else x for x in each]
        for column, values in enumerate(each):
            if type(values) is np.ndarray:
                rows[:, column] = values
        rows[:, len(each) :] = rules
        carried = Carried(newest.command.cooling, newest.command.heating)
        start = np.concatenate([observer.electrical, observer.thermal, carried, self._slopes])
        states, outcomes = self._run(start, rows, observer.parameters)
        slopes = states.reshape(len(rows), -1)[:, _STATES : _STATES + len(Thermal._fields)]
        return Outcome(*outcomes.reshape(len(rows), -1).T), slopes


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
        compiler = self._bms.compiler
        horizons_s, farthest_s = self._horizons_s, self._horizons_s[-1]
        ends_s = sorted({*horizons_s, *(s for s in _PLANNED_S if s < farthest_s)})
        self._planned = Steps(ends_s, compiler, with_slopes=True)
        # Twice as far, since a rule will act on the warning that it is given later.
        far_s = sorted(
            {*horizons_s, 2 * farthest_s, *(s for s in _UNAIDED_S if s < 2 * farthest_s)}
        )
        self._unaided = Steps(far_s, compiler)
        self._places = np.array([ends_s.index(h) for h in horizons_s])
        self._middles_s = self._planned.ends_s - np.diff(ends_s, prepend=0) / 2
        self._far_places = np.array([far_s.index(h) for h in horizons_s])
        times_s = np.array([0, *far_s])
        ahead_s = times_s - times_s[:, None]
        self._unseen_k = np.where((ahead_s >= 0) & (ahead_s <= farthest_s + 60), 0.0, -np.inf)
        self._far_s = times_s
        self._uncertainty = Uncertainty(horizons_s, np.array(ends_s), self._places, compiler)
        self._readings = Readings(len(horizons_s), compiler)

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
        observer = self.observer
        if observer.newest is None:
            return None
        unaided_c = np.append(observer.temperature_c, self._unaided.run(observer, self.loads)[0][0])
        lead_k = (unaided_c + self._unseen_k).max(axis=1) - unaided_c
        rules = self._rules(self._plan, observer.newest)
        leads_k = np.interp(self._planned.ends_s, self._far_s, lead_k)
        outcome, slopes = self._planned.run(observer, self.loads, rules, leads_k)
        planned_c = outcome.hottest_c[self._places]
        deviations_k, reach_k = self._uncertainty.issue(observer, self.loads, outcome, slopes)
        warning_c = np.maximum.accumulate(unaided_c)[1:][self._far_places]
        shown_c, shown_k = self._readings.expected(
            outcome.thermometer_c[self._places], deviations_k, observer
        )
        if (share := observer.tuning.change_share) < 1 and not self.loads.is_steady:
            now_c = observer.state.thermometer_c
            shown_c = now_c + share * (shown_c - now_c)
        return Forecast(
            *self._by_horizon(planned_c, reach_k),
            reading=Forecast(*self._by_horizon(shown_c, shown_k)),
            warning_c=dict(zip(self._horizons_s, warning_c.tolist(), strict=True)),
        )

    def what_if(self, command: Command) -> Forecast | None:
        """Forecast with this command held from now on."""
        if self.observer.newest is None:
            return None
        outcome, _ = self._planned.run(self.observer, self.loads, np.array([Rule.holding(command)]))
        values_c = outcome.hottest_c[self._places].tolist()
        return Forecast(dict(zip(self._horizons_s, values_c, strict=True)))

    def _rules(self, plan: Plan, newest: Sample) -> Floats:
        """A row for each step. The last command holds until the plan begins."""
        entries = [(-math.inf, newest.command), *plan]
        times_s = np.array([from_s for from_s, _ in entries])
        places = times_s.searchsorted(newest.time_s + self._middles_s, "right") - 1
        first, last = places[0], places[-1] + 1
        rules = (e if isinstance(e, Rule) else Rule.holding(e) for _, e in entries[first:last])
        table = np.fromiter(chain.from_iterable(rules), float).reshape(last - first, -1)
        return np.asarray(table[places - first])

    def _by_horizon(
        self, middles_c: Floats, reach_k: Floats
    ) -> tuple[dict[int, float], dict[int, tuple[float, float]]]:
        rows = list(zip(self._horizons_s, middles_c.tolist(), reach_k.tolist(), strict=True))
        return {h: c for h, c, _ in rows}, {h: (c - k, c + k) for h, c, k in rows}
