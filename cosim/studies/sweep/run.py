"""The work of `cosim sweep`."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.cluster import connect
from cosim.errors import InputError
from cosim.progress import progress_bar
from cosim.report.sweep_report import write_sweep_report
from cosim.results.figures import FIGURE_NAMES
from cosim.results.folder import mark_resumable, result_folder, write_csv
from cosim.results.verdicts import write_junit
from cosim.scenario.scenario import Scenario
from cosim.studies.sweep import dispatch
from cosim.studies.sweep.journal import Journal
from cosim.studies.sweep.parcel import Packer, Parcel, failed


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
    packer = Packer()
    packed = [_pack(packer, base, keys) for keys in runs]
    if all(isinstance(each, InputError) for each in packed):
        raise InputError(str(packed[0]))
    journal = Journal(out, base, force=force)
    mark_resumable(out)
    done = {identity for identity, outcome in journal.outcomes.items() if not outcome["reason"]}
    parcels = {each.identity: each for each in packed if isinstance(each, Parcel)}
    left = {identity: parcel for identity, parcel in parcels.items() if identity not in done}
    if len(left) < len(parcels):
        print(f"Resuming: {len(parcels) - len(left)} of {len(parcels)} done", file=sys.stderr)
    if left:
        with (
            connect(scheduler, workers, len(left)) as client,
            progress_bar(f"{len(left)} runs") as show,
        ):
            if not client.nthreads():
                print("Waiting for a worker to join the scheduler", file=sys.stderr)
            for count, finished in enumerate(dispatch.outcomes(client, left, packer.bundles), 1):
                journal.add(*finished)
                show(count / len(left))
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
        (staging / "scenario.toml").write_text(base.to_toml(), encoding="utf-8")
        # The one figure that depends on the machine is left out, so that sweeps compare equal.
        write_csv(staging / "sweep.csv", table.drop(columns="controller_s"))
        if any(each["requirements"] for each in outcomes) or base.requirements:
            labels = (" ".join(f"{key}={value}" for key, value in keys.items()) for keys in runs)
            verdicts = ((each["requirements"], each["reason"]) for each in outcomes)
            write_junit(staging / "junit.xml", dict(zip(labels, verdicts, strict=True)))
        write_sweep_report(base, table, list(runs[0]), staging)
    return table
