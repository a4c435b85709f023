"""The work of `cosim health`."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from controllers.health.rul.fade import FEWEST_POINTS, Fade, forecast_fade
from controllers.health.rul.siblings import FEWEST_SIBLINGS, Siblings
from cosim.foundations.errors import InputError
from cosim.foundations.files import ReadOptions, read_ageing
from cosim.foundations.files.records import AgeingCell
from cosim.foundations.progress import progress_bar
from cosim.foundations.reporting.page import Page, Picture, Section
from cosim.foundations.reporting.style import BOTH_FORMATS
from cosim.foundations.results.folder import check_folder, finite_or_none, result_folder, write_json
from cosim.foundations.results.versions import versions
from cosim.foundations.text_table import TextTable, counted, number, percent
from cosim.workflows.health.fade_plot import fade_plot
from cosim.workflows.health.history import History, end_value

FORMAT_VERSION = 1

_LEAST_FADE, _LITTLE_WEIGHT = 0.005, 0.5
_MOST_PLOTTED = 30
_METHOD = (
    "Remaining life extrapolates each cell's own history, and assumes that it goes on being used "
    "in the same way. It cannot foresee a knee that has not begun, and its 90 % interval "
    "allows for one. --fleet learns from cells that have aged further."
)
_FLEET_METHOD = (
    "Remaining life is learnt from the fleet's cells, as far as each history is like theirs, and "
    "otherwise extrapolates the cell's own. The 90 % interval comes from the errors on fleet cells "
    "that were left out. It assumes that each cell goes on being used in the same way."
)


def assess_to_folder(
    path: str,
    rated_ah: float | None,
    end_of_life: float,
    reading: ReadOptions,
    out: Path,
    *,
    force: bool,
    fleet_path: str | None = None,
) -> dict[str, Any]:
    """The summary's own figures are those of the cell with the least health."""
    if rated_ah is not None and not 0 < rated_ah < math.inf:
        raise InputError(f"--rated-ah must be above 0, not {rated_ah:g}.")
    share = end_of_life / 100 if end_of_life >= 10 else end_of_life
    if not 0 < share < 1:
        raise InputError("--end-of-life is a share of the rated capacity, such as 0.7 or 70.")
    check_folder(out, force=force)
    cells = _cells(path, reading)
    histories = [History.of(cell, rated_ah, share) for cell in cells]
    fleet: list[History] = []
    siblings = fleet_facts = None
    if fleet_path:
        fleet = [History.of(cell, rated_ah, share) for cell in _cells(fleet_path, reading)]
        siblings, ended = _siblings(fleet, fleet_path), sum(bool(h.life_cycles) for h in fleet)
        fleet_facts = {"cells": len(fleet), "ended": ended, "learnt_from": siblings.count}
    fades, found = [], []
    with progress_bar("Forecasting") as show:
        for cell, history in zip(cells, histories, strict=True):
            fade, weight = _fade(history), None
            if fade and siblings:
                fade, weight = siblings.forecast(history.cycles, history.soh, fade)
            fades.append(fade)
            found.append(_describe(cell, history, fade, weight, rating_given=bool(rated_ah)))
            show(len(found) / len(cells))
    summary: dict[str, Any] = finite_or_none(
        {"format_version": FORMAT_VERSION, **min(found, key=lambda each: each["soh"])}
        | {"end_of_life": share, "fleet": fleet_facts, "cells": found, "versions": versions()}
    )
    with result_folder(out, force=force) as staging:
        write_json(staging / "summary.json", summary)
        pd.concat(
            pd.DataFrame(
                {"cell": h.name, "cycle": h.cycles, "capacity_ah": h.soh * h.rated_ah, "soh": h.soh}
            )
            for h in histories
        ).to_csv(staging / "cycles.csv", index=False, float_format="%.9g")
        sections = [Section("Cells", tables=[health_table(summary)])]
        for n, (history, fade, each) in enumerate(
            zip(histories[:_MOST_PLOTTED], fades, found, strict=False)
        ):
            name = f"fade_{n + 1}" if len(cells) > 1 else "fade"
            picture = Picture.saved(
                fade_plot(history, fade, fleet), staging, name, each["verdict"], BOTH_FORMATS
            )
            sections.append(Section(history.name, each["notes"], [], [picture]))
        method = _FLEET_METHOD if fleet else _METHOD
        Page("Battery health", method, sections, health_verdicts(summary)).write(staging)
    return summary


def _cells(path: str, reading: ReadOptions) -> list[AgeingCell]:
    cells = [cell for cell in read_ageing(path, reading) if any(c.capacity_ah for c in cell.cycles)]
    if not cells:
        raise InputError(f"{path} gives no capacity. Name it with --column capacity=HEADER.")
    return cells


def _siblings(fleet: Sequence[History], path: str) -> Siblings:
    siblings = Siblings([each.as_sibling() for each in fleet], fleet[0].end_of_life)
    if siblings.count < FEWEST_SIBLINGS:
        raise InputError(
            f"--fleet: {siblings.count} of {counted(len(fleet), 'cell')} in {path} can be learnt "
            f"from, and it needs {FEWEST_SIBLINGS}. Each must have {FEWEST_POINTS} capacities "
            "before its end of life, and show some fade. Check --rated-ah, which holds for the "
            "fleet too."
        )
    return siblings


def health_table(summary: dict[str, Any]) -> TextTable:
    return TextTable(
        ("Cell", "Cycles", "Capacity, Ah", "SOH", "RUL, cycles", "90 % interval"),
        [
            [
                each["name"],
                str(each["cycles"]),
                number(each["capacity_ah"], 3),
                percent(each["soh"], 1),
                number(each["rul_cycles"], 0),
                _interval(each),
            ]
            for each in summary["cells"]
        ],
        sortable=len(summary["cells"]) > 1,
    )


def health_verdicts(summary: dict[str, Any]) -> list[str]:
    """The summary's own figures are those of the least healthy cell."""
    cells, end = summary["cells"], percent(summary["end_of_life"])
    who = f"The least healthy, {summary['name']}," if cells[1:] else f"The cell {summary['name']}"
    said = [
        f"{who} has {percent(summary['soh'], 1)} of its rated capacity, and its life ends at "
        f"{end}. {summary['verdict']}"
    ]
    if summary["rul_cycles"]:
        said[0] += f" Nine times in ten, the true figure lies from {_interval(summary)}."
    if cells[1:]:
        ended = sum(each["rul_cycles"] == 0 for each in cells)
        healthiest = percent(max(each["soh"] for each in cells), 1)
        lead = f"Of {len(cells)} cells, {ended} reached the end of life."
        said.insert(0, f"{lead} The best has {healthiest} left.")
    return said


def _interval(cell: dict[str, Any]) -> str:
    ends = cell["rul_interval_cycles"] if cell["rul_cycles"] else [None]
    return " to ".join(number(end, 0) for end in ends or [None])


def _fade(history: History) -> Fade | None:
    if len(history.soh) < FEWEST_POINTS:
        return None
    fade = forecast_fade(history.cycles, history.soh, history.end_of_life)
    if fade.rul_cycles and np.quantile(history.soh, 0.9) - fade.soh < _LEAST_FADE:
        return Fade(fade.soh, None, None, fade.path)
    return fade


def _describe(
    cell: AgeingCell,
    history: History,
    fade: Fade | None,
    weight: float | None,
    *,
    rating_given: bool,
) -> dict[str, Any]:
    notes, soh = list(cell.notes), end_value(history.soh)
    if not (rating_given or cell.rated_ah):
        notes.append(f"took the first {history.rated_ah:.4g} Ah as rated; see --rated-ah")
    if fade is None:
        verdict = f"Too little history to forecast from: it needs {FEWEST_POINTS} capacities."
    elif fade.rul_cycles is None:
        verdict = "No fade yet that stands out from the scatter, so no end of life can be forecast."
    elif fade.rul_cycles == 0:
        since = history.life_cycles or history.cycles[-1]
        verdict = f"It has been past its end of life since about cycle {since:.0f}."
    else:
        left = max(1, round(fade.rul_cycles))
        verdict = f"About {counted(left, 'cycle')} {'is' if left == 1 else 'are'} left."
        if weight is not None and weight < _LITTLE_WEIGHT:
            verdict += " No cell of the fleet is much like it, so this leans on its own history."
    return {
        "name": cell.name,
        "cycles": len(cell.cycles),
        "rated_ah": history.rated_ah,
        "capacity_ah": soh * history.rated_ah,
        "soh": min(soh, 1.0),
        "rul_cycles": fade.rul_cycles if fade else None,
        "rul_interval_cycles": fade.interval_cycles if fade else None,
        "fleet_weight": weight,
        "verdict": verdict,
        "notes": notes,
    }
