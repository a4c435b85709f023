"""The work of `cosim sweep`."""

import json
import logging
import sys
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.foundations.errors import ComponentError, InputError
from cosim.foundations.kpi_names import FIGURE_NAMES
from cosim.foundations.results.folder import (
    mark_resumable,
    result_folder,
    write_csv,
    write_scenario,
)
from cosim.foundations.results.junit import write_junit
from cosim.foundations.scenario.scenario import Scenario
from cosim.foundations.workers.dispatcher import dispatch_runs
from cosim.foundations.workers.processes import Lost, Task
from cosim.loop.unused_keys import unused_in_all, unused_warnings
from cosim.workflows.sweep.job import Job, Packer, failed, row_of_job
from cosim.workflows.sweep.journal import Journal
from cosim.workflows.sweep.report import TABLE, write_sweep_report

_RESUME = "Run the same command again to resume."

_log = logging.getLogger(__name__)


def sweep(
    base: Scenario,
    runs: Sequence[dict[str, Any]],
    out: Path,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    timeout_s: float | None = None,
    force: bool = False,
) -> pd.DataFrame:
    """A folder with this scenario's journal is resumed, and its failed runs are tried again."""
    packer, packed = Packer(), list[Job | InputError]()

    def jobs() -> Iterator[Job]:
        """Packed as they are wanted, so that the first run does not wait for the last."""
        seen = set()
        for keys in runs:
            packed.append(each := _pack(packer, base, keys))
            if isinstance(each, Job) and each.identity not in seen:
                seen.add(each.identity)
                yield each

    waiting = jobs()
    if (first := next(waiting, None)) is None:
        raise InputError(str(packed[0]))
    journal = Journal(out, base, force=force)
    mark_resumable(out)
    left: Iterable[Job] = chain([first], waiting)
    count = len(runs)
    if done := {key for key, outcome in journal.outcomes.items() if not outcome["reason"]}:
        every = list(left)
        left = [each for each in every if each.identity not in done]
        count = len(left)
        print(f"Resuming: {len(every) - count} of {len(every)} done", file=sys.stderr)
    sent = list[str]()

    def task(job: Job) -> Task:
        sent.append(job.identity)
        return job.task(row_of_job, timeout_s)

    def keep(place: int, row: dict[str, Any] | Lost) -> None:
        journal.add(sent[place], failed(row.reason) if isinstance(row, Lost) else row)

    try:
        dispatch_runs(
            map(task, left), count, packer.bundles, keep, scheduler=scheduler, workers=workers
        )
    except ComponentError as error:
        raise ComponentError(f"{error} Finished runs are kept. {_RESUME}") from error
    except KeyboardInterrupt:
        kept, outcomes = _finished(runs, packed, journal)
        if kept:
            with suppress(KeyboardInterrupt):
                _save(base, kept, outcomes, out)
            mark_resumable(out)
        saved = f"{len(kept)} of {len(runs)} runs are in {out / TABLE}. " * bool(kept)
        raise KeyboardInterrupt(saved + _RESUME) from None
    kept, outcomes = _finished(runs, packed, journal)
    _warn_of_unused_keys(runs[0], outcomes)
    return _save(base, kept, outcomes, out)


def _warn_of_unused_keys(varied: Container[str], outcomes: Sequence[dict[str, Any]]) -> None:
    """A varied key has its default in some runs, so one run is enough to name it."""
    runs = [each["unused_keys"] for each in outcomes if "unused_keys" in each]
    unused = {key: why for run in runs for key, why in run.items() if key in varied}
    for warning in unused_warnings(unused | unused_in_all(runs)):
        _log.warning("Warning: %s", warning)


def _pack(packer: Packer, base: Scenario, keys: dict[str, Any]) -> Job | InputError:
    try:
        return packer.pack(base, keys)
    except InputError as error:
        return error


def _finished(
    runs: Sequence[dict[str, Any]], packed: Sequence[Job | InputError], journal: Journal
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """The keys of the runs that have an outcome, and those outcomes."""
    outcomes = [
        journal.outcomes.get(each.identity) if isinstance(each, Job) else failed(str(each))
        for each in packed
    ]
    kept = [keys for keys, outcome in zip(runs, outcomes, strict=False) if outcome]
    return kept, [outcome for outcome in outcomes if outcome]


def _save(
    base: Scenario, runs: Sequence[dict[str, Any]], outcomes: Sequence[dict[str, Any]], out: Path
) -> pd.DataFrame:
    table = pd.DataFrame(
        {key: json.dumps(v) if isinstance(v, list | dict) else v for key, v in keys.items()}
        | {"stop_reason": each["stop_reason"], "reason": each["reason"]}
        | {"requirements_met": not each["reason"] and all(v["met"] for v in each["requirements"])}
        | {name: each["figures"].get(name) for name in FIGURE_NAMES}
        | {"problem": each.get("problem")}
        for keys, each in zip(runs, outcomes, strict=True)
    ).astype(dict.fromkeys(FIGURE_NAMES, float))
    with result_folder(out, force=True) as staging:
        write_scenario(staging, base)
        # The one figure that depends on the machine is left out, so that sweeps compare equal.
        write_csv(staging / TABLE, table.drop(columns="controller_s"))
        if any(each["requirements"] for each in outcomes) or base.requirements:
            labels = (" ".join(f"{key}={value}" for key, value in keys.items()) for keys in runs)
            verdicts = ((each["requirements"], each["reason"]) for each in outcomes)
            write_junit(staging / "junit.xml", dict(zip(labels, verdicts, strict=True)))
        write_sweep_report(base, table, staging)
    return table
