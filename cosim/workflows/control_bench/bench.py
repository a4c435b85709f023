"""Running the benchmark, which resumes from its journal."""

import json
import sys
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.foundations.errors import ComponentError, InputError
from cosim.foundations.results.folder import (
    finite_or_none,
    mark_resumable,
    result_folder,
    write_csv,
    write_json,
)
from cosim.foundations.results.versions import versions
from cosim.foundations.workers.dispatcher import dispatch_runs
from cosim.foundations.workers.processes import Lost, Task
from cosim.loop.plugins import make_controller, short_label, unique_labels
from cosim.workflows.control_bench import runs
from cosim.workflows.control_bench.report import OPTIMUM, write_report
from cosim.workflows.control_bench.scoring import score
from cosim.workflows.control_bench.trips import FAMILIES, VERSION, Trip, trip
from cosim.workflows.sweep.job import Packer
from cosim.workflows.sweep.journal import Journal

FORMAT_VERSION = 1
PERFECT = "perfect"
FORECASTS = ("persistence", "wst-lstm", "adaptive", PERFECT)
# It then heats only for a charge, as the tuned rule does.
_FORECAST_USER = {"controller.name": "predictive", "controller.options.heat_below_c": -30.0}
_RESUME = "Run the same command again to resume."


class Request(NamedTuple):
    """`keys` are given to every controller that is named."""

    controllers: Sequence[str]
    trips: int
    seed: int
    keys: Mapping[str, Any] = {}
    bound: bool = True
    forecasts: bool = False
    workers: int | None = None
    scheduler: str | None = None


def run_bench(request: Request, out: Path, *, force: bool) -> dict[str, Any]:
    """Return the summary."""
    trips = [trip(request.seed, index) for index in range(request.trips)]
    named = _named(request, trips[0])
    by_forecast = {
        name: _FORECAST_USER | {"predictor.name": name} for name in FORECASTS if request.forecasts
    }
    packer, tasks = Packer(), dict[tuple[str, str], list[tuple[str, Task]]]()
    for each in (each.scenario for each in trips):
        wanted = {("controllers", label): keys for label, keys in named.items()}
        wanted |= {("forecasts", label): keys for label, keys in by_forecast.items()}
        for key, keys in wanted.items():
            job = packer.pack(each, {"name": each.name, **keys})
            task = job.task(runs.job_outcome, None)
            if key == ("forecasts", PERFECT):
                task = Task(partial(runs.perfect_outcome, each.with_overrides(_FORECAST_USER)))
            tasks.setdefault(key, []).append((job.identity, task))
        ours = {
            ("rules", json.dumps(options)): partial(runs.rule_outcome, each, options)
            for options in runs.tuned_rules()
        }
        if request.bound:
            ours["bound", OPTIMUM] = partial(runs.optimum_outcome, each)
        for key, work in ours.items():
            tasks.setdefault(key, []).append((f"{each.name} {key[1]}", Task(work)))
    journal = Journal(out, trips[0].scenario, force=force)
    mark_resumable(out)
    _work(request, dict(each for listed in tasks.values() for each in listed), packer, journal)
    tables = {
        key: pd.DataFrame([journal.outcomes[identity] for identity, _ in listed])
        for key, listed in tasks.items()
    }
    rules = [table for (kind, _), table in tables.items() if kind == "rules"]
    # A trip that even the rule cannot finish says nothing of a controller.
    kept = pd.concat([each["reason"].isna() for each in rules], axis=1).all(axis=1).to_numpy()
    rules = [each[kept] for each in rules]
    summary: dict[str, Any] = finite_or_none(_summary(request, trips, tables, rules, kept))
    with result_folder(out, force=True) as staging:
        about = pd.DataFrame(
            {"trip": s.name, "family": family, "car": s.car, "weather": s.weather}
            | {"departure": s.departure, "ambient_c": s.ambient_c}
            for family, s in trips
        )
        rows = [about.assign(kind=k, label=label).join(t) for (k, label), t in tables.items()]
        write_csv(staging / "trips.csv", pd.concat(rows).drop(columns="raised", errors="ignore"))
        write_json(staging / "summary.json", summary)
        write_report(summary, rules, staging)
    return summary


def _named(request: Request, first: Trip) -> dict[str, dict[str, Any]]:
    """The keys of each controller, by its label. A mistake is found before any work."""
    for key in request.keys:
        if not key.startswith(("controller.options", "controller.map", "predictor.", "fmu.")):
            raise InputError(
                f"--set {key}: the trips are fixed. Only controller.options, controller.map and "
                "the keys of predictor and fmu may be set."
            )
    labels = unique_labels([short_label(name) for name in request.controllers])
    named = {
        label: {"controller.name": name, **request.keys}
        for label, name in zip(labels, request.controllers, strict=True)
        if name != OPTIMUM
    }
    for keys in named.values():
        make_controller(first.scenario.with_overrides(keys))
    return named


def _work(request: Request, tasks: dict[str, Task], packer: Packer, journal: Journal) -> None:
    """What raised is tried again."""
    done = {key for key, outcome in journal.outcomes.items() if not outcome.get("raised")}
    left = [identity for identity in tasks if identity not in done]
    if len(left) < len(tasks):
        print(f"Resuming: {len(tasks) - len(left)} of {len(tasks)} runs done", file=sys.stderr)

    def keep(place: int, outcome: runs.Outcome | Lost) -> None:
        found = {"reason": outcome.reason, "raised": True} if isinstance(outcome, Lost) else outcome
        journal.add(left[place], found)

    try:
        dispatch_runs(
            (tasks[each] for each in left),
            len(left),
            packer.bundles,
            keep,
            scheduler=request.scheduler,
            workers=request.workers,
        )
    except ComponentError as error:
        raise ComponentError(f"{error} Finished runs are kept. {_RESUME}") from error
    except KeyboardInterrupt:
        raise KeyboardInterrupt(_RESUME) from None


def _summary(
    request: Request,
    trips: Sequence[Trip],
    tables: Mapping[tuple[str, str], pd.DataFrame],
    rules: Sequence[pd.DataFrame],
    kept: NDArray[np.bool_],
) -> dict[str, Any]:
    """`rules` hold only the trips that are `kept`."""
    families = [each.family for each, fair in zip(trips, kept, strict=True) if fair]

    def scored(table: pd.DataFrame) -> dict[str, Any]:
        reasons = table["reason"][kept].dropna()
        unfinished = {trips[int(str(n))].scenario.name: reason for n, reason in reasons.items()}
        if unfinished or not families:
            return {
                "saving_percent": None,
                "saving_interval_percent": None,
                "unfinished": unfinished,
            }
        found = score(table[kept], rules, families, trips[0].scenario.cost)
        found["families"] = {f: found["families"][f] for f in FAMILIES if f in families}
        hours = table["duration_s"].sum() / 3600
        found |= {"unfinished": {}, "switches_per_hour": table["switches"].sum() / hours}
        medians = table.filter(like="eta_pred").astype(float).median()
        return found | {str(name): value for name, value in medians.items()}

    def of_kind(kind: str) -> dict[str, Any]:
        return {label: scored(table) for (its, label), table in tables.items() if its == kind}

    return {
        "format_version": FORMAT_VERSION,
        "trips_version": VERSION,
        "seed": request.seed,
        "trips": len(families),
        "left_out": [
            each.scenario.name for each, fair in zip(trips, kept, strict=True) if not fair
        ],
        "controllers": of_kind("controllers"),
        OPTIMUM: of_kind("bound").get(OPTIMUM),
        "forecasts": of_kind("forecasts"),
        "rules": runs.tuned_rules(),
        "versions": versions(),
    }
