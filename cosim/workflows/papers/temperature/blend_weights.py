"""Fits the default predictor's shipped weights, on records that no test track uses.

`make blend` runs it.
"""

import json
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from controllers.protocols import Predictor, Rating, Sample, Stretch
from controllers.temperature import load_predictor
from controllers.temperature.blend.evidence import CLUES, Floats
from controllers.temperature.blend.predictor import NETWORK, SHIPPED_WEIGHTS, BlendedPredictor
from controllers.temperature.blend.weighing import Learning, Weighing
from controllers.temperature.linear_trend import LinearTrend
from cosim.foundations.progress import progress_bar
from cosim.foundations.results.no_change import best_no_change_c
from cosim.workflows.drive.session import run
from cosim.workflows.papers.temperature import cars, drives, nasa
from cosim.workflows.predictors.random_drives import random_scenario

HORIZONS_S = (20, 60, 300, 900, 1800)
_CELLS = (*drives.VALIDATION_CELLS, "lg-m50", "Ecker2015")
_SIMULATED = "simulated"
_DRIVES, _DRIVES_SEED, _FOLDS = 80, 3, 3
# A clue that hardly moves in these records must not get a weight that ruins another's.
_RESTRAINT = 0.001
# How hard the weights are drawn, and towards how much of the model's own forecast.
_PULLS = [*product((0.003, 0.03, 0.3, 3.0), (0.0, 0.5, 1.0))]
_LEARNINGS = [Learning(*each, 3000.0) for each in product((0.01, 0.04), (0.15, 0.4))]


class Heard(NamedTuple):
    """What a predictor was told of one record. `true_c` is known only in a simulation."""

    source: str
    rating: Rating
    events: Sequence[Sample | Sequence[Stretch]]
    true_c: tuple[Floats, Floats] | None = None


class Case(NamedTuple):
    """One record's clues, as [forecast][horizon][clue], and outcomes, as [forecast][horizon]."""

    source: str
    time_s: Floats
    now_c: Floats
    read_c: Floats
    clues: Floats
    actual_c: Floats
    idle_k2: Floats


class _Listener(LinearTrend):
    def start(self, rating: Rating) -> None:
        self.rating, self.events = rating, list[Sample | Sequence[Stretch]]()

    def preview(self, route: Sequence[Stretch]) -> None:
        self.events.append(route)

    def observe(self, sample: Sample) -> None:
        super().observe(sample)
        self.events.append(sample)


def measured(data: Path) -> Iterator[Heard]:
    sets = {"panasonic": drives.tuning_records(data), "nasa": nasa.tuning_records(data)}
    sets |= {name: cars.trips_of(name, data)[0] for name in cars.CARS}
    for source, records in sets.items():
        yield from (Heard(source, each.rating, list(each.samples())) for each in records)


def simulated(data: Path) -> Iterator[Heard]:
    cycles = drives.validation_cycles(data)
    for index in range(_DRIVES):
        grade, preview = ("lab", "production")[index // 4 % 2], index // 8 % 2 == 1
        keys = {"sensors.grade": grade, "controller.preview": preview, "supervisor.mode": "off"}
        scenario = random_scenario(_DRIVES_SEED, index, _CELLS, cycles)
        listener = _Listener()
        rows = run(scenario.with_overrides(keys), predictor=listener).timeseries
        # No predictor can know its sensor's bias.
        true_c = rows["temperature_c"] + scenario.with_overrides(keys).sensors.temperature_bias_k
        truth = rows["time_s"].to_numpy(), true_c.to_numpy()
        yield Heard(_SIMULATED, listener.rating, listener.events, truth)


@cache
def _network() -> Predictor:
    return load_predictor(NETWORK)


def cases_of(heard: Heard) -> Iterator[tuple[str, Case]]:
    predictor, found, asked_s = BlendedPredictor(_network), defaultdict(list), -np.inf
    predictor.set_horizons(HORIZONS_S)
    predictor.start(heard.rating)
    for event in heard.events:
        if not isinstance(event, Sample):
            predictor.preview(event)
            continue
        predictor.observe(event)
        if event.time_s >= asked_s + 9.99 and (modelled := predictor.model.forecast()):
            asked_s = event.time_s
            for kind, (level_c, each) in predictor.clues(modelled).items():
                found[kind].append((asked_s, level_c, event.temperature_c, each))
    read = np.array([(e.time_s, e.temperature_c) for e in heard.events if isinstance(e, Sample)]).T
    for kind, rows in found.items():
        # A real pack's true temperature is unknown.
        outcomes = read if kind.endswith("reading") else heard.true_c or read
        if len(rows) > 20 and (heard.true_c or kind != "coarse"):
            time_s, now_c, read_c, clues = map(np.array, zip(*rows, strict=True))
            due_s = time_s[:, None] + HORIZONS_S
            actual_c = np.interp(due_s, outcomes[0], outcomes[1], right=np.nan)
            idle_k2 = np.full_like(actual_c, np.nan)
            for number, column in enumerate(actual_c.T):
                due = np.isfinite(column)
                idle_c = best_no_change_c(read[0], read[1], time_s[due], column[due])
                idle_k2[due, number] = (idle_c - column[due]) ** 2
            yield kind, Case(heard.source, time_s, now_c, read_c, clues, actual_c, idle_k2)


def fitted(cases: Sequence[Case], pulls: Sequence[tuple[float, float]]) -> Floats:
    """Each source counts alike, and a record that moves much for a little more than a calm one."""
    weights = []
    for number, (ridge, trust) in enumerate(pulls):
        parts = []
        for source in {case.source for case in cases}:
            own = [
                c for c in cases if c.source == source and np.isfinite(c.idle_k2[:, number]).any()
            ]
            if not own:
                continue
            idle_k2 = np.concatenate([case.idle_k2[:, number] for case in own])
            for case in own:
                both = np.c_[case.clues[:, number], case.actual_c[:, number] - case.now_c]
                size_k2 = 1e-6 + np.nanmean(idle_k2) + np.nanmean(case.idle_k2[:, number])
                parts.append(both / np.sqrt(size_k2 * np.isfinite(idle_k2).sum()))
        rows = np.vstack(parts)
        rows = rows[np.isfinite(rows).all(axis=1)]
        clues, changes_k = rows[:, :-1], rows[:, -1]
        sizes = np.square(clues).sum(axis=0)
        penalty = np.diag(ridge * sizes + _RESTRAINT)
        centre = trust * np.array([clue.startswith("model") for clue in 2 * CLUES])
        weights.append(
            np.linalg.solve(clues.T @ clues + penalty, clues.T @ changes_k + penalty @ centre)
        )
    return np.array(weights)


def squared_errors(case: Case, weights: Floats, learning: Learning | None) -> Floats:
    if learning is None:
        forecasts_c = case.now_c[:, None] + (case.clues * weights).sum(axis=2)
        return np.asarray((forecasts_c - case.actual_c) ** 2)
    weighing, made, before = Weighing(HORIZONS_S, weights, learning), [], (-1.0, 0.0)
    for now, now_c, clues in zip(
        zip(case.time_s, case.read_c, strict=True), case.now_c, case.clues, strict=True
    ):
        weighing.settle(before, now)
        before = now
        made.append(weighing.issue(now[0], now_c, clues))
    return np.asarray((made - case.actual_c) ** 2)


def crossed_skills(
    cases: Sequence[Case], pulls: Sequence[tuple[float, float]], learning: Learning | None
) -> Floats:
    """As [source][horizon], each record with weights fitted to the other folds."""
    totals: dict[str, Floats] = defaultdict(lambda: np.zeros((2, len(HORIZONS_S))))
    for fold in range(_FOLDS):
        weights = fitted([case for n, case in enumerate(cases) if n % _FOLDS != fold], pulls)
        for case in cases[fold::_FOLDS]:
            errors = squared_errors(case, weights, learning), case.idle_k2
            totals[case.source] += np.nansum(errors, axis=1)
    # Beside measurements, simulations help the fit but have no say in a choice.
    judges = [total for source, total in totals.items() if source != _SIMULATED or len(totals) == 1]
    return np.array([1 - np.sqrt(own / (idle + 1e-12)) for own, idle in judges])


def choose(cases: Sequence[Case]) -> tuple[Floats, Learning]:
    """For each horizon, the pull that costs the worst-served source the least skill."""
    skills = np.array([crossed_skills(cases, [each] * len(HORIZONS_S), None) for each in _PULLS])
    pulls = [_PULLS[best] for best in (skills - skills.max(axis=0)).min(axis=1).argmax(axis=0)]
    learning = max(_LEARNINGS, key=lambda each: crossed_skills(cases, pulls, each)[:, :4].mean())
    return fitted(cases, pulls), learning


def write_weights(cases: Iterable[tuple[str, Case]]) -> None:
    by_kind = defaultdict(list)
    for kind, case in cases:
        by_kind[kind].append(case)
    chosen = {kind: choose(own) for kind, own in sorted(by_kind.items())}
    content = {
        "format_version": 1,
        "command": "make blend",
        "clues": [f"{clue}, {load}" for load in ("changing", "steady") for clue in CLUES],
        "horizons_s": HORIZONS_S,
        "learning": {kind: learning for kind, (_, learning) in chosen.items()},
        "weights": {kind: weights.round(4).tolist() for kind, (weights, _) in chosen.items()},
    }
    lines = json.dumps(content).replace("], ", "],\n").replace("}, ", "},\n")
    SHIPPED_WEIGHTS.write_text(lines + "\n", encoding="utf-8")


def main(data: Path) -> None:
    with progress_bar("Gathering clues") as show:
        everything = list(measured(data))
        for number, drive in enumerate(simulated(data), start=1):
            everything.append(drive)
            show(number / _DRIVES)
    write_weights(case for heard in everything for case in cases_of(heard))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
