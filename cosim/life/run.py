"""The work of `cosim life`."""

from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import BaseModel, ValidationError

from cosim.errors import InputError
from cosim.life.campaign import Campaign, Progress
from cosim.life.summary import summarise_life
from cosim.progress import progress_bar
from cosim.report.life_report import write_life_comparison, write_life_report
from cosim.results.folder import check_folder, mark_resumable, result_folder, write_json
from cosim.scenario.scenario import Scenario

CHECKPOINT = "checkpoint.json"
FORMAT_VERSION = 1


class Checkpoint(BaseModel):
    format_version: int = FORMAT_VERSION
    scenario: dict[str, Any]
    progress: Progress


def live_to_folder(
    scenario: Scenario, out: Path, *, force: bool
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """A folder that holds this scenario's checkpoint is taken up where it stopped."""
    progress = None if force else _resumed(scenario, out)
    check_folder(out, force=force or progress is not None)
    campaign = Campaign(scenario)
    progress = progress or campaign.start()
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
        (staging / "scenario.toml").write_text(scenario.to_toml(), encoding="utf-8")
        rows.to_csv(staging / "cycles.csv", index=False, float_format="%.9g")
        write_json(staging / "summary.json", summary)
        write_life_report(scenario, rows, summary, staging)
    return rows, summary


def compare_lives(scenario: Scenario, out: Path, *, force: bool) -> dict[str, dict[str, Any]]:
    """The three plain controllers, and `predictive` with the scenario's life target."""
    target = scenario.controller.life_target_cycles
    if target is None:
        raise InputError("--compare needs a target: --set controller.life_target_cycles=CYCLES.")
    check_folder(out, force=force or (out / "none" / CHECKPOINT).is_file())
    lives = {}
    for label in ("none", "thermostat", "predictive", "predictive-with-target"):
        name, _, with_target = label.partition("-")
        keys = {
            "controller.name": name,
            "controller.life_target_cycles": target if with_target else None,
        }
        lives[label] = live_to_folder(scenario.with_overrides(keys), out / label, force=force)
    summaries = {label: summary for label, (_, summary) in lives.items()}
    with result_folder(out, force=True) as staging:
        pd.DataFrame(
            {
                "controller": label,
                "life_cycles": each["life_cycles"],
                "life_days": each["life_days"],
            }
            | {f"daily_{name}": value for name, value in each["daily"].items()}
            for label, each in summaries.items()
        ).to_csv(staging / "comparison.csv", index=False)
        write_life_comparison(scenario, lives, staging)
    return summaries


def _keys(scenario: Scenario) -> dict[str, Any]:
    return scenario.model_dump(exclude_none=True)


def _resumed(scenario: Scenario, out: Path) -> Progress | None:
    if not (out / CHECKPOINT).is_file():
        return None
    remedy = "Choose another --out, or add --force to start again."
    try:
        saved = Checkpoint.model_validate_json((out / CHECKPOINT).read_bytes())
    except ValidationError:
        raise InputError(
            f"{out / CHECKPOINT} is damaged, or from a later release. {remedy}"
        ) from None
    if saved.format_version != FORMAT_VERSION:
        raise InputError(f"{out / CHECKPOINT} is from a later release. Upgrade battery-cosim.")
    # Read as a scenario, so that keys added since it was saved take their defaults.
    if Scenario().with_overrides(saved.scenario) != scenario:
        raise InputError(f"{out} holds the life of another scenario. {remedy}")
    return saved.progress
