"""The work of `cosim sweep`."""

import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.foundations.errors import InputError
from cosim.foundations.kpi_names import FIGURE_NAMES
from cosim.foundations.progress import progress_bar
from cosim.foundations.results.folder import (
    mark_resumable,
    result_folder,
    write_csv,
    write_scenario,
)
from cosim.foundations.results.junit import write_junit
from cosim.foundations.scenario.scenario import Scenario
from cosim.foundations.workers import connect
from cosim.workflows.sweep import dispatch
from cosim.workflows.sweep.journal import Journal
from cosim.workflows.sweep.parcel import Packer, Parcel, failed
from cosim.workflows.sweep.report import write_sweep_report


def sweep(
    base: Scenario,
    runs: Sequence[dict[str, Any]],
    out: Path,
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    force: bool = False,
) -> pd.DataFrame:
    """A folder with this scenario's journal is resumed, and its failed runs are tried again."""
    packer, packed = Packer(), list[Parcel | InputError]()

    def parcels() -> Iterator[Parcel]:
        """Packed as they are wanted, so that the first run does not wait for the last."""
        seen = set()
        for keys in runs:
            packed.append(each := _pack(packer, base, keys))
            if isinstance(each, Parcel) and each.identity not in seen:
                seen.add(each.identity)
                yield each

    waiting = parcels()
    if (first := next(waiting, None)) is None:
        raise InputError(str(packed[0]))
    journal = Journal(out, base, force=force)
    mark_resumable(out)
    left: Iterable[Parcel] = chain([first], waiting)
    count = len(runs)
    if done := {key for key, outcome in journal.outcomes.items() if not outcome["reason"]}:
        every = list(left)
        left = [each for each in every if each.identity not in done]
        count = len(left)
        print(f"Resuming: {len(every) - count} of {len(every)} done", file=sys.stderr)
    if count:
        with connect(scheduler, workers, count) as client, progress_bar(f"{count} runs") as show:
            if not client.nthreads():
                print("Waiting for a worker to join the scheduler", file=sys.stderr)
            for number, finished in enumerate(dispatch.outcomes(client, left, packer.bundles), 1):
                journal.add(*finished)
                show(number / count)
    outcomes = [
        journal.outcomes[each.identity] if isinstance(each, Parcel) else failed(str(each))
        for each in packed
    ]
    return _save(base, runs, outcomes, out)


def _pack(packer: Packer, base: Scenario, keys: dict[str, Any]) -> Parcel | InputError:
    try:
        return packer.pack(base, keys)
    except InputError as error:
        return error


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
        write_csv(staging / "sweep.csv", table.drop(columns="controller_s"))
        if any(each["requirements"] for each in outcomes) or base.requirements:
            labels = (" ".join(f"{key}={value}" for key, value in keys.items()) for keys in runs)
            verdicts = ((each["requirements"], each["reason"]) for each in outcomes)
            write_junit(staging / "junit.xml", dict(zip(labels, verdicts, strict=True)))
        write_sweep_report(base, table, list(runs[0]), staging)
    return table
