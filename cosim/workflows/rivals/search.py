"""The settings that are tried for each controller: lines of one option, bisected towards goals."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from cosim.foundations.scenario.scenario import Scenario
from cosim.workflows.rivals.costs import Goal, Kpis

# Settings are chosen on other sensor noise than they are judged on.
TUNING_SEED = 1_000_003
# How many of the most promising lines each round of bisection works on.
_LINES_BISECTED = (3, 2, 1, 1)
_SHARES = [n / 20 for n in range(1, 20)]


class Line(NamedTuple):
    """It is worth trying only where the KPI `needs` is not zero."""

    option: str
    values: Sequence[Any]
    fixed: Mapping[str, Any] = {}
    needs: str | None = None


_MARGINS_K = (1.0, 2.0, 3.0, 5.0, 8.0, 12.0, 20.0)
_LATE = {"derate_margin_k": 0.4, "derate_band_k": 0.5}
_LATEST = {"derate_margin_k": 0.1, "derate_band_k": 0.5}
# A thermometer that reads whole degrees overshoots the limit with any later derating.
_EARLY = {"derate_margin_k": 2.0, "derate_band_k": 1.6}
_HEATING = Line("heat_below_c", (-30.0, 0.0, 6.0, 9.0, 18.0), needs="heating_wh")
_LEADS_S = (0.0, 300.0, 600.0, 1200.0, 2000.0, 3200.0)
# It heats only for a charge, and cools late.
_LEAN = {"heat_below_c": -30.0, "on_margin_k": 1.5, "hysteresis_k": 1.0, **_LATE}
_BOLD = {"charge_above_c": 25.0, "charge_below_c": 30.0}
_MILD = {"charge_above_c": 12.0, "charge_below_c": 38.0}
LINES: dict[str, Sequence[Line]] = {
    "thermostat": (
        Line("on_margin_k", _MARGINS_K, {"hysteresis_k": 1.0}),
        Line("on_margin_k", _MARGINS_K, {"hysteresis_k": 0.3, **_LATE}),
        Line("on_margin_k", _MARGINS_K, {"hysteresis_k": 0.3, **_LATEST}),
        Line("on_margin_k", _MARGINS_K, {"hysteresis_k": 1.0, **_LATE}),
        Line("on_margin_k", _MARGINS_K, {"hysteresis_k": 3.0, **_LATE}),
        Line("on_margin_k", _MARGINS_K, {"hysteresis_k": 1.0, **_EARLY}),
        _HEATING,
    ),
    "pid": (
        Line("margin_k", _MARGINS_K, {"gain_per_k": 0.5}),
        Line("margin_k", _MARGINS_K, {"gain_per_k": 0.15, **_LATE}),
        Line("margin_k", _MARGINS_K, {"gain_per_k": 1.5, **_LATE}),
        Line("margin_k", _MARGINS_K, {"gain_per_k": 0.5, **_LATEST}),
        _HEATING,
    ),
    "precondition": (
        *(
            Line("lead_s", _LEADS_S, {**_LEAN, "while_charging": during, **targets})
            for during in (True, False)
            for targets in (_BOLD, _MILD)
        ),
        Line("charge_above_c", (0.0, 8.0, 14.0, 20.0, 26.0, 32.0), _LEAN, needs="heating_wh"),
        Line("charge_below_c", (26.0, 30.0, 34.0, 38.0, 42.0), _LEAN, needs="cooling_wh"),
        Line("on_margin_k", (1.0, 3.0, 5.0, 8.0), _LEAN),
        Line("heating_level", (0.2, 0.5), {**_LEAN, **_BOLD, "lead_s": 3200.0}, needs="heating_wh"),
        Line("cooling_level", (0.2, 0.5), {**_LEAN, **_MILD, "lead_s": 3200.0}, needs="cooling_wh"),
    ),
    "predictive": (
        Line("cool_margin_k", (2.0, 3.0, 8.0, 14.0)),
        Line("cool_margin_k", (2.0, 8.0, 14.0), _LATE),
        Line("charge_slack", (0.05, 0.6, 2.0), {"heat_below_c": -30.0}, needs="heating_wh"),
        _HEATING,
    ),
    "mpc": (
        Line("deviations", (0.5, 3.0), {"reserve_k": 0.1}),
        Line("wh_per_charging_s", (1.0, 20.0), needs="charging_s"),
    ),
}


class Setting(NamedTuple):
    """A controller's `label` in the study, its `name` in a scenario, and its options."""

    label: str
    name: str
    options: dict[str, Any]

    def applied_to(self, scenario: Scenario) -> Scenario:
        return scenario.with_overrides(
            {"controller.name": self.name, "controller.options": self.options}
        )

    def __str__(self) -> str:
        options = ", ".join(f"{name} = {value}" for name, value in self.options.items())
        return f"{self.label} ({options})" if options else self.label


def without_forecasts(scenario: Scenario) -> Scenario:
    """For a controller that reads none: the cheapest predictor, and that rarely."""
    step_s = scenario.plant.period_s
    rarely_s = round(step_s * max(1, 300 // step_s), 3)
    return scenario.with_overrides({"predictor": {"name": "persistence", "period_s": rarely_s}})


class Trial(NamedTuple):
    setting: Setting
    kpis: Kpis


class Quest(NamedTuple):
    """A goal, and the labels of the controllers that may reach it."""

    goal: Goal
    labels: Sequence[str]


class Search:
    """`given` has each controller as the user set it up. Our own lines leave its options alone."""

    def __init__(self, evaluate: Callable[[str, list[Setting]], list[Kpis]]) -> None:
        self.trials: list[Trial] = []
        self._evaluate = evaluate
        self._lines: list[tuple[Setting, Line]] = []

    def sweep(self, given: Iterable[tuple[Setting, Sequence[Line]]]) -> None:
        """Try each controller as given, and then along each of its lines that can matter."""
        families = list(given)
        self._try("Trying each controller", [setting for setting, _ in families])
        self._lines = [
            (setting, line)
            for setting, lines in families
            for line in lines
            if not (line.option in setting.options and line in LINES.get(setting.name, ()))
            and (line.needs is None or self.kpis_of(setting)[line.needs])
        ]
        settings = [_on(*each, value) for each in self._lines for value in each[1].values]
        self._try("Sweeping their options", settings)

    def refine(self, quests: Sequence[Quest]) -> None:
        """Bisect the most promising lines towards each goal."""
        for number, count in enumerate(_LINES_BISECTED, start=1):
            settings = [setting for quest in quests for setting in self._nearby(quest, count)]
            self._try(f"Tuning, round {number} of {len(_LINES_BISECTED)}", settings)

    def kpis_of(self, setting: Setting) -> Kpis:
        return next(trial.kpis for trial in self.trials if trial.setting == setting)

    def ranked(self, quest: Quest) -> list[Trial]:
        entered = (trial for trial in self.trials if trial.setting.label in quest.labels)
        return sorted(entered, key=lambda trial: quest.goal(trial.kpis))

    def _try(self, title: str, settings: Iterable[Setting]) -> None:
        known, new = [trial.setting for trial in self.trials], []
        for setting in settings:
            new += [setting] * (setting not in known and setting not in new)
        self.trials += map(Trial, new, self._evaluate(title, new))

    def _nearby(self, quest: Quest, count: int) -> Iterator[Setting]:
        # Lines that promise the very same differ in nothing that matters here, so one will do.
        goal, found = quest.goal, dict[tuple[float, float], list[Setting]]()
        for given, line in (each for each in self._lines if each[0].label in quest.labels):
            tried = {
                value: trial.kpis
                for trial in self.trials
                if isinstance(value := trial.setting.options.get(line.option), int | float)
                and trial.setting == _on(given, line, value)
            }
            # Where every value does the same, there is nothing to find between them.
            if len({goal(kpis) for kpis in tried.values()}) > 1:
                promise, values = _next_values(tried, goal)
                allowed = [round(x, 3) for x in values if x > 0 or min(line.values) <= 0]
                found.setdefault(promise, [_on(given, line, value) for value in allowed])
        for promise in sorted(found)[:count]:
            yield from found[promise]


def _next_values(
    tried: Mapping[float, Kpis], goal: Goal
) -> tuple[tuple[float, float], list[float]]:
    """What the line promises, and two values to try: where straight lines between those tried
    meet the goal best, and the middle of that gap, since they may be far from straight."""
    values, best = sorted(tried), min(tried, key=lambda value: goal(tried[value]))
    promise, low, high, share = min(
        (goal(_between(tried[low], tried[high], share)), low, high, share)
        for low, high in pairwise(values)
        for share in _SHARES
    )
    if promise < goal(tried[best]):
        return promise, [low + share * (high - low), (low + high) / 2]
    # Past either end, go on by half the last gap.
    padded, at = (
        [2 * values[0] - values[1], *values, 2 * values[-1] - values[-2]],
        values.index(best),
    )
    return goal(tried[best]), [(best + padded[at]) / 2, (best + padded[at + 2]) / 2]


def _between(first: Kpis, second: Kpis, share: float) -> Kpis:
    numbers = {
        name: value + share * (second[name] - value)
        for name, value in first.items()
        if isinstance(value, float) and isinstance(second[name], float)
    }
    return {**first, **numbers, "finished": first["finished"] and second["finished"]}


def _on(given: Setting, line: Line, value: Any) -> Setting:
    others = {**line.fixed, **given.options}
    others.pop(line.option, None)
    return given._replace(options={line.option: value, **others})
