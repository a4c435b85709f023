"""The work of `cosim life`."""

import logging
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
from cosim.foundations.scenario.scenario import Scenario, stored_form
from cosim.workflows.health.life.campaign import Campaign, Progress
from cosim.workflows.health.life.report import write_life_report
from cosim.workflows.health.life.summary import summarise_life
from plant_models.versioned import FileFormat

CHECKPOINT = "checkpoint.json"
# Version 2 added to the BMS's memory, with defaults that leave version 1 as it was.
FORMAT_VERSION = 2

_log = logging.getLogger(__name__)


class Checkpoint(BaseModel):
    format_version: int = FORMAT_VERSION
    scenario: dict[str, Any]
    progress: Progress


def live_to_folder(
    scenario: Scenario, out: Path, *, force: bool
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """A folder that holds this scenario's checkpoint is taken up where it stopped."""
    scenario, progress = (scenario, None) if force else _resumed(scenario, out)
    check_folder(out, force=force or progress is not None)
    campaign = Campaign(scenario)
    if progress and campaign.slots.users:
        _log.warning("This life starts again, since your estimators' memory is not stored.")
    progress = campaign.start() if campaign.slots.users or not progress else progress
    with progress_bar(f"{scenario.name}, {scenario.controller.name}") as show:
        for _ in campaign.days(progress):
            out.mkdir(parents=True, exist_ok=True)
            saved = Checkpoint(scenario=_keys(scenario), progress=progress)
            (out / f"{CHECKPOINT}.part").write_text(saved.model_dump_json(), encoding="utf-8")
            (out / f"{CHECKPOINT}.part").replace(out / CHECKPOINT)
            mark_resumable(out)
            show(campaign.share_done(progress))
    rows, summary = summarise_life(scenario, progress)
    with result_folder(out, force=True) as staging:
        write_scenario(staging, scenario)
        rows.to_csv(staging / "cycles.csv", index=False, float_format="%.9g")
        write_json(staging / "summary.json", summary)
        write_life_report(scenario, rows, summary, staging)
    return rows, summary


def _keys(scenario: Scenario) -> dict[str, Any]:
    return scenario.model_dump(exclude_none=True)


def _resumed(scenario: Scenario, out: Path) -> tuple[Scenario, Progress | None]:
    if not (out / CHECKPOINT).is_file():
        return scenario, None
    remedy = "Choose another --out, or add --force to start again."
    stored_as = FileFormat("a life's checkpoint", FORMAT_VERSION, remedy, InputError)
    saved = stored_as.read(Checkpoint, (out / CHECKPOINT).read_bytes(), out / CHECKPOINT)
    if not (stored := stored_form(saved.scenario, scenario)):
        raise InputError(f"{out} holds the life of another scenario. {remedy}")
    return stored, saved.progress
