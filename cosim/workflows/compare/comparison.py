"""Running the controllers, and finding each one's strongest simple rival."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from operator import itemgetter
from typing import Any

import pandas as pd

from controllers.policies import SIMPLE
from cosim.foundations.catalogue import suggest
from cosim.foundations.errors import ComponentError, InputError
from cosim.foundations.kpi_names import flat_figures
from cosim.foundations.results.folder import finite_or_none
from cosim.foundations.scenario.scenario import Scenario
from cosim.foundations.workers import Pool, local_pool
from cosim.loop.plugins import make_controller, short_label, unique_labels
from cosim.workflows.compare.verdict import Verdict, mean_costs
from cosim.workflows.drive.result import Result
from cosim.workflows.drive.session import Session, run, run_for_kpis
from cosim.workflows.health.daily_use import has_a_charge
from cosim.workflows.optimum.search import find_optimum
from cosim.workflows.rivals.costs import (
    OTHER_COSTS,
    Goal,
    Kpis,
    at_equal_costs,
    is_shippable,
    judged,
    with_thermal,
)
from cosim.workflows.rivals.search import (
    LINES,
    TUNING_SEED,
    Line,
    Quest,
    Search,
    Setting,
    Trial,
    without_forecasts,
)

OPTIMUM = "optimum"
_MOST_AT_ONCE, _UNFIT = 32, 1e9
_STAND_INS, _AS_PROMISED = (0, 1, 3, 6, 12), 1.02


@dataclass
class Candidate:
    """One result for each seed."""

    setting: Setting
    results: list[Result]

    @property
    def label(self) -> str:
        return self.setting.label

    @property
    def kpis(self) -> list[Kpis]:
        return [
            judged(result.summary["kpis"], result.summary["stop_reason"]) for result in self.results
        ]

    @cached_property
    def row(self) -> dict[str, Any]:
        """Means over the seeds."""
        summaries = [result.summary for result in self.results]
        figures = pd.DataFrame([*map(flat_figures, summaries)], dtype=float)
        means = {str(name): value for name, value in figures.mean().items()}
        return {
            "controller": self.label,
            **with_thermal(means),
            "cost_wh": self.results[0].scenario.cost.of(means),
            "cooling_wh_deviation": figures["cooling_wh"].std(),
            "stop_reason": " ".join(dict.fromkeys(each["stop_reason"] for each in summaries)),
            "requirements_met": all(v["met"] for each in summaries for v in each["requirements"]),
        }


@dataclass(frozen=True, slots=True)
class Comparison:
    """`trials` are every setting tried, on the tuning seed. `rivals` are those of the verdicts
    that are not among the candidates."""

    scenario: Scenario
    candidates: list[Candidate]
    bound: Candidate | None
    trials: list[Trial]
    verdicts: list[Verdict]
    tuned: bool
    rivals: list[Candidate]

    @property
    def everyone(self) -> list[Candidate]:
        others = [each for each in self.candidates if each is not self.bound] + self.rivals
        return [*others, self.bound] if self.bound else others


def compare(
    scenario: Scenario,
    names: Sequence[str],
    seeds: int,
    *,
    tuned: bool,
    bounded: bool,
    varied: Mapping[str, Sequence[Any]] = {},
    workers: int | None = None,
) -> Comparison:
    """`controller.options` belong to the scenario's own controller, and no other gets them.

    `varied` has further values to try, keyed `LABEL.OPTION`.
    """
    listed, unlisted = _settings(scenario, names)
    families = _families(scenario, [*listed, *unlisted], varied, tuned=tuned)
    # Bad input is refused here, and the stepper is built once and not by every worker.
    Session(scenario).close()
    noises = range(scenario.seed, scenario.seed + seeds)

    def enter(pool: Pool, settings: Sequence[Setting], *first: Callable[[], Any]) -> list[Any]:
        """Return what the `first` jobs give, and then a candidate for each setting."""
        runs = [
            partial(_run, _seeded(scenario, each, seed)) for each in settings for seed in noises
        ]
        done = iter(pool("Running " + ", ".join(each.label for each in settings), [*first, *runs]))
        return [
            *(next(done) for _ in first),
            *(Candidate(each, [next(done) for _ in noises]) for each in settings),
        ]

    simple = [each for each in listed if each.name in SIMPLE]
    optimum = [partial(find_optimum, scenario)] * (bounded or OPTIMUM in names)
    with local_pool(workers, _MOST_AT_ONCE) as pool:
        contenders = enter(pool, [each for each in listed if each not in simple], *optimum)
        best = contenders.pop(0) if optimum else None
        labels = [each.label for each, _ in families if each.name in SIMPLE]
        quests = [Quest(_to_match(each), labels) for each in contenders]
        quests += [Quest(partial(_weighted, scenario), [each.label]) for each in simple * tuned]
        search = Search(partial(_evaluate, pool, scenario))
        search.sweep(families)
        search.refine(quests)
        chosen = _steadiest(pool, scenario, noises, search, quests)
        theirs = [setting for setting, _ in chosen[: len(contenders)]]
        own_best = [setting for setting, _ in chosen[len(contenders) :]] if tuned else simple
        # A simple controller that is a verdict's rival is shown as that rival.
        shown = [next((r for r in theirs if r.label == each.label), each) for each in own_best]
        further = [
            rival._replace(label=f"{each.label}'s rival")
            for n, (each, rival) in enumerate(zip(contenders, theirs, strict=True))
            if rival not in (*shown, *theirs[:n])
        ]
        entered = enter(pool, [*shown, *further])
        if best:
            best = _no_worse_than(pool, scenario, best, [*contenders, *entered])
    verdicts = [
        Verdict(each.setting, each.kpis, *rival)
        for each, rival in zip(contenders, chosen, strict=False)
    ]
    by_label = {each.label: each for each in (*contenders, *entered)}
    candidates = [by_label[each.label] for each in listed]
    bound = Candidate(Setting(OPTIMUM, OPTIMUM, {}), [best]) if best else None
    candidates += [bound] if bound and OPTIMUM in names else []
    if not candidates:
        raise InputError(
            "this plant gives no temperature, so it has no optimum. Name a controller."
        )
    return Comparison(
        scenario, candidates, bound, search.trials, verdicts, tuned, entered[len(shown) :]
    )


def _settings(scenario: Scenario, names: Sequence[str]) -> tuple[list[Setting], list[Setting]]:
    """Those that were asked for, and the rivals that a verdict needs."""
    if not names:
        raise InputError("--controllers: name at least one, as in thermostat,predictive,mpc.")
    names = [name for name in names if name != OPTIMUM]
    foresees_a_charge = scenario.controller.preview and has_a_charge(scenario)
    rivals = ["thermostat", *["precondition"] * foresees_a_charge]
    needed = [] if set(names) <= set(SIMPLE) else [name for name in rivals if name not in names]
    tables = [
        scenario.with_overrides({"controller.name": name}).controller for name in (*names, *needed)
    ]
    labels = unique_labels([short_label(table.name) for table in tables])
    settings = [Setting(label, t.name, t.options) for label, t in zip(labels, tables, strict=True)]
    return settings[: len(names)], settings[len(names) :]


def _families(
    scenario: Scenario,
    settings: Sequence[Setting],
    varied: Mapping[str, Sequence[Any]],
    *,
    tuned: bool,
) -> list[tuple[Setting, list[Line]]]:
    lines = {each.label: list(LINES.get(each.name, ()) if tuned else ()) for each in settings}
    for key, values in varied.items():
        # An FMU's parameter may have dots of its own.
        label = max((each for each in lines if key.startswith(f"{each}.")), key=len, default=key)
        option = key[len(label) + 1 :]
        if not option:
            raise InputError(
                f"--vary {key}: write CONTROLLER.OPTION=a,b,c. "
                + suggest(key.partition(".")[0], lines)
            )
        setting = next(each for each in settings if each.label == label)
        for value in values:
            tried = setting._replace(options=setting.options | {option: value})
            make_controller(tried.applied_to(scenario))
        lines[label].append(Line(option, values))
    for each in settings:
        make_controller(each.applied_to(scenario))
    # The slowest first, so that no worker is left alone with them at the end.
    ordered = sorted(settings, key=lambda each: (each.name in SIMPLE, each.name == "predictive"))
    return [(each, lines[each.label]) for each in ordered]


def _weighted(scenario: Scenario, kpis: Kpis) -> tuple[float, float]:
    return 2 * (not kpis["finished"]) + (not is_shippable(kpis)), scenario.cost.of(kpis)


def _to_match(contender: Candidate) -> Goal:
    """A rival may not switch more often than a car could bear, unless the contender does too."""
    goal = at_equal_costs(mean_costs(contender.kpis), OTHER_COSTS, itemgetter("thermal_wh"))
    most = max(kpis["switches"] for kpis in contender.kpis)
    return lambda kpis: (
        goal(kpis) if is_shippable(kpis) or kpis["switches"] <= most else (_UNFIT, kpis["switches"])
    )


def _no_worse_than(
    pool: Pool, scenario: Scenario, best: Result, candidates: Sequence[Candidate]
) -> Result:
    """The optimum is a local one, so it starts again from any run that has beaten it."""
    least_wh = scenario.cost.of(best.summary["kpis"])
    runs = [each.results[0] for each in candidates]
    if cheaper := [each for each in runs if scenario.cost.of(each.summary["kpis"]) < least_wh]:
        (best,) = pool("Improving the optimum", [partial(find_optimum, scenario, starts=cheaper)])
    return best


def _steadiest(
    pool: Pool, scenario: Scenario, seeds: Sequence[int], search: Search, quests: Sequence[Quest]
) -> list[tuple[Setting, list[Kpis]]]:
    """For each quest, a setting and its KPIs on the user's seeds.

    The best on the tuning seed may stand at a cliff's edge, and fall off it on other noise.
    A baseline must not lose by bad luck, so settings further from the edge then stand in.
    """
    rankings = [search.ranked(quest) for quest in quests]
    scored: list[list[Any]] = [[] for _ in quests]
    unsettled = list(range(len(quests)))
    for rank in _STAND_INS:
        trials = {n: rankings[n][rank] for n in unsettled if rank < len(rankings[n])}
        jobs = [partial(_trial, scenario, t.setting, s) for t in trials.values() for s in seeds]
        done = iter(pool("Confirming on your seeds", jobs))
        for number, (setting, promised) in trials.items():
            goal, by_seed = quests[number].goal, [next(done) for _ in seeds]
            misses, aim = goal(
                dict(pd.DataFrame(by_seed).mean(numeric_only=True))
                | {"finished": all(kpis["finished"] for kpis in by_seed)}
            )
            scored[number].append(((misses, aim), setting, by_seed))
            if misses <= goal(promised)[0] and aim <= _AS_PROMISED * goal(promised)[1] + 1:
                unsettled.remove(number)
    return [min(each, key=itemgetter(0))[1:] for each in scored]


def _evaluate(pool: Pool, scenario: Scenario, title: str, settings: list[Setting]) -> list[Kpis]:
    seed = scenario.seed + TUNING_SEED
    return pool(title, [partial(_trial, scenario, each, seed) for each in settings])


def _seeded(scenario: Scenario, setting: Setting, seed: int) -> Scenario:
    return setting.applied_to(scenario).with_overrides({"seed": seed})


def _trial(scenario: Scenario, setting: Setting, seed: int) -> Kpis:
    """Without the work that cannot change the drive."""
    keys: dict[str, Any] = {"predictor.shadows": []}
    if setting.name in SIMPLE:
        scenario = without_forecasts(scenario)
    if not scenario.faults and scenario.supervisor.mode != "act":
        keys["supervisor.mode"] = "off"
    kpis, stop_reason = run_for_kpis(_seeded(scenario, setting, seed).with_overrides(keys))
    return judged(finite_or_none(kpis), stop_reason)


def _run(scenario: Scenario) -> Result:
    try:
        return run(scenario)
    except ComponentError as error:
        if error.result is None:
            raise
        partial_result: Result = error.result
        return partial_result
