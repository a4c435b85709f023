"""The work of `cosim health`."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from controllers.health.rul.fade import FEWEST_POINTS, Fade, forecast_fade
from cosim.foundations.errors import InputError
from cosim.foundations.files import ReadOptions, read_ageing
from cosim.foundations.files.records import AgeingCell
from cosim.foundations.reporting.page import Page, Picture, Section
from cosim.foundations.reporting.style import BOTH_FORMATS, save_figure
from cosim.foundations.results.folder import check_folder, finite_or_none, result_folder, write_json
from cosim.foundations.results.versions import versions
from cosim.foundations.text_table import TextTable, number, percent
from cosim.workflows.health.fade_plot import fade_plot
from cosim.workflows.health.history import History

FORMAT_VERSION = 1

_LEAST_FADE = 0.005
_MOST_PLOTTED = 30
_METHOD = (
    "Remaining life extrapolates each cell's own history, and assumes that it goes on being used "
    "in the same way. The 90 % interval cannot foresee a knee that has not begun."
)


def assess_to_folder(
    path: str,
    rated_ah: float | None,
    end_of_life: float,
    reading: ReadOptions,
    out: Path,
    *,
    force: bool,
) -> dict[str, Any]:
    """The summary's own figures are those of the cell with the least health."""
    if rated_ah is not None and not 0 < rated_ah < math.inf:
        raise InputError(f"--rated-ah must be above 0, not {rated_ah:g}.")
    share = end_of_life / 100 if end_of_life >= 10 else end_of_life
    if not 0 < share < 1:
        raise InputError("--end-of-life is a share of the rated capacity, such as 0.7 or 70.")
    check_folder(out, force=force)
    cells = [cell for cell in read_ageing(path, reading) if any(c.capacity_ah for c in cell.cycles)]
    if not cells:
        raise InputError(f"{path} gives no capacity. Name it with --column capacity=HEADER.")
    histories = [History.of(cell, rated_ah, share) for cell in cells]
    fades = [_fade(history) for history in histories]
    found = [
        _describe(*each, rating_given=bool(rated_ah))
        for each in zip(cells, histories, fades, strict=True)
    ]
    summary: dict[str, Any] = finite_or_none(
        {"format_version": FORMAT_VERSION, **min(found, key=lambda each: each["soh"])}
        | {"end_of_life": share, "cells": found, "versions": versions()}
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
            file = save_figure(fade_plot(history, fade), staging, name, BOTH_FORMATS)
            sections.append(
                Section(history.name, each["notes"], [], [Picture(file, each["verdict"])])
            )
        Page("Battery health", _METHOD, sections).write(staging)
    return summary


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
                " to ".join(number(end, 0) for end in each["rul_interval_cycles"] or [None]),
            ]
            for each in summary["cells"]
        ],
    )


def _fade(history: History) -> Fade | None:
    if len(history.soh) < FEWEST_POINTS:
        return None
    fade = forecast_fade(history.cycles, history.soh, history.end_of_life)
    if fade.rul_cycles and np.quantile(history.soh, 0.9) - fade.soh < _LEAST_FADE:
        return Fade(fade.soh, None, None, fade.path)
    return fade


def _describe(
    cell: AgeingCell, history: History, fade: Fade | None, *, rating_given: bool
) -> dict[str, Any]:
    notes, soh = list(cell.notes), float(np.median(history.soh[-3:]))
    if not (rating_given or cell.rated_ah):
        notes.append(f"took the first cycles' {history.rated_ah:.4g} Ah as rated; see --rated-ah")
    if fade is None:
        verdict = f"Too little history to forecast from: it needs {FEWEST_POINTS} capacities."
    elif fade.rul_cycles is None:
        verdict = "No fade yet that stands out from the scatter, so no end of life can be forecast."
    elif fade.rul_cycles == 0:
        since = history.life_cycles or history.cycles[-1]
        verdict = f"Past its end of life since about cycle {since:.0f}."
    else:
        verdict = f"About {fade.rul_cycles:,.0f} cycles are left."
    return {
        "name": cell.name,
        "cycles": len(cell.cycles),
        "rated_ah": history.rated_ah,
        "capacity_ah": soh * history.rated_ah,
        "soh": min(soh, 1.0),
        "rul_cycles": fade.rul_cycles if fade else None,
        "rul_interval_cycles": fade.interval_cycles if fade else None,
        "verdict": verdict,
        "notes": notes,
    }
