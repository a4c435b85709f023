"""The work of `cosim life`."""

import logging
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import BaseModel

from cosim.foundations.errors import InputError
from cosim.foundations.progress import progress_bar
from cosim.foundations.results.folder import (
    check_folder,
    mark_resumable,
    result_folder,
    write_json,
    write_scenario,
)
from cosim.foundations.scenario.named_files import changed_files, named_files, option_files, sha256
from cosim.foundations.scenario.portable import HASHES
from cosim.foundations.scenario.scenario import FORMAT_VERSION as SCENARIO_VERSION
from cosim.foundations.scenario.scenario import Scenario, stored_form
from cosim.foundations.scenario.sources import read_versioned
from cosim.loop.unused_keys import unused_warnings
from cosim.workflows.health.life.campaign import Campaign, Progress
from cosim.workflows.health.life.report import write_life_report
from cosim.workflows.health.life.summary import summarise_life
from plant_models.versioned import FileFormat

CHECKPOINT = "checkpoint.json"
# Version 2 added to the BMS's memory, with defaults that leave version 1 as it was.
# Version 3 added the hashes of the files, and keeps the daily wear for each kind of day.
FORMAT_VERSION = 3
_REMEDY = "Choose another --out, or add --force to start again."

_log = logging.getLogger(__name__)


class Checkpoint(BaseModel):
    """`sha256` is that of each of the user's files, as it was when the life began."""

    format_version: int = FORMAT_VERSION
    scenario: dict[str, Any]
    sha256: dict[str, str] | None = None
    progress: Progress


def live_to_folder(
    scenario: Scenario, out: Path, *, force: bool
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """A folder that holds this scenario's checkpoint is taken up where it stopped."""
    scenario, saved = (scenario, None) if force else _resumed(scenario, out)
    progress, keys = saved.progress if saved else None, _keys(scenario)
    named = _hashes(named_files(keys))
    # A file in an option may be one that the class writes, so it is checked only on resuming.
    hashes = saved.sha256 if saved and saved.sha256 else named | _hashes(option_files(keys))
    check_folder(out, force=force or progress is not None)
    campaign = Campaign(scenario)
    if not campaign.can_resume:
        _log.warning("No parameter sets this FMU's health, so it must live every single day.")
    if progress and (campaign.slots.users or not campaign.can_resume):
        whose = "your estimators' memory" if campaign.slots.users else "the FMU's state"
        _log.warning("This life starts again, since %s is not stored.", whose)
        progress = None
    progress = progress or campaign.start()
    with closing(campaign), progress_bar(f"{scenario.name}, {scenario.controller.name}") as show:
        for _ in campaign.days(progress):
            if changed := changed_files(named):
                raise InputError(
                    f"{changed[0]} was changed during this life. Put it back and run the same "
                    "command to resume, or add --force to start again."
                )
            out.mkdir(parents=True, exist_ok=True)
            saved = Checkpoint(scenario=keys, sha256=hashes, progress=progress)
            (out / f"{CHECKPOINT}.part").write_text(saved.model_dump_json(), encoding="utf-8")
            (out / f"{CHECKPOINT}.part").replace(out / CHECKPOINT)
            mark_resumable(out)
            show(campaign.share_done(progress))
    rows, summary = summarise_life(campaign, progress)
    summary["warnings"] += unused_warnings(campaign.unused_keys)
    with result_folder(out, force=True) as staging:
        write_scenario(staging, scenario)
        rows.to_csv(staging / "cycles.csv", index=False, float_format="%.9g")
        write_json(staging / "summary.json", summary)
        write_life_report(scenario, rows, summary, staging)
    return rows, summary


def _keys(scenario: Scenario) -> dict[str, Any]:
    return scenario.model_dump(exclude_none=True)


def _resumed(scenario: Scenario, out: Path) -> tuple[Scenario, Checkpoint | None]:
    if not (out / CHECKPOINT).is_file():
        return scenario, None
    stored_as = FileFormat("a life's checkpoint", FORMAT_VERSION, _REMEDY, InputError)
    saved = stored_as.read(Checkpoint, (out / CHECKPOINT).read_bytes(), out / CHECKPOINT)
    if not (stored := stored_form(saved.scenario, scenario)):
        raise InputError(f"{out} holds the life of another scenario. {_REMEDY}")
    if changed := _changed_since(saved, stored, out):
        raise InputError(f"{changed[0]} has changed since the life in {out} began. {_REMEDY}")
    return stored, saved


def _changed_since(saved: Checkpoint, scenario: Scenario, out: Path) -> list[str]:
    """An older checkpoint has no hashes, but the scenario of a finished life may have some."""
    if saved.sha256 is not None:
        return changed_files(saved.sha256)
    file, keys = out / "scenario.toml", _keys(scenario)
    hashes = read_versioned(file, SCENARIO_VERSION)[1].get(HASHES, {}) if file.is_file() else {}
    checked = {(out / name).resolve() for name in hashes}
    files = *named_files(keys), *option_files(keys)
    if unchecked := [each.name for each in files if each.resolve() not in checked]:
        _log.warning(
            "Warning: an earlier release began this life, and kept no record of %s. After any "
            "change there, add --force to start again.",
            ", ".join(unchecked),
        )
    return changed_files(hashes, out)


def _hashes(files: Iterable[Path]) -> dict[str, str]:
    return {file.as_posix(): sha256(file) for file in files}
