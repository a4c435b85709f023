"""The folder and report of `cosim validate` on storage and cycling tests."""

import math
from collections.abc import Iterator
from pathlib import Path
from textwrap import fill
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from cosim.foundations.reporting.page import Page, Picture, Section
from cosim.foundations.reporting.style import (
    BLUE,
    BOTH_FORMATS,
    INK,
    legend_on_top,
    literal,
    panels,
)
from cosim.foundations.results.folder import result_folder, write_csv, write_json
from cosim.foundations.text_table import counted, number
from cosim.workflows.calibration.ageing import ageing_table

_COLUMNS, _MOST_PANELS = 4, 24
_QUANTITIES = {"loss_points": "Capacity lost, points", "resistance_ratio": "Resistance over new"}
_METHOD = (
    "Each test is replayed through the cell that a life uses, in a bath at its temperature. "
    "Loss is in points of the test's first capacity. The model's resistance is that of a 10 s "
    "pulse at 1C, half full and at 25 °C."
)


def ageing_verdicts(rows: pd.DataFrame, summary: dict[str, Any]) -> list[str]:
    records, lost = summary["records"], rows["measured_loss_points"][rows["check_up"] > 0]
    said = [
        f"Over {counted(len(records), 'test')}, the capacity that the model loses is off by "
        f"{number(summary['capacity_rmse_points'], 2, 'points')} RMS. A cell that never aged would "
        f"be off by {number(float((lost**2).mean() ** 0.5), 2)}."
    ]
    if records[1:]:
        worst = max(records, key=lambda each: each["capacity_rmse_points"] or 0.0)
        said.append(f"Look first at {worst['name']}, which is furthest off.")
    return said


def save_ageing_validation(
    rows: pd.DataFrame, summary: dict[str, Any], folder: Path, *, force: bool
) -> None:
    notes = [f"{each['name']}: {note}" for each in summary["records"] for note in each["notes"]]
    with result_folder(folder, force=force) as staging:
        write_json(staging / "summary.json", summary)
        write_csv(staging / "check_ups.csv", rows)
        Page(
            title=f"The ageing of {summary['plant']} against measurement",
            lead=_METHOD,
            verdicts=ageing_verdicts(rows, summary),
            headlines=[
                ("Capacity RMSE", number(summary["capacity_rmse_points"], 2, "points")),
                ("Resistance RMSE", number(summary["resistance_rmse_percent"], 1, "%")),
            ],
            warnings=summary["warnings"],
            sections=[
                Section("Measured and simulated", pictures=list(_pictures(rows, staging))),
                Section("Errors", tables=[ageing_table(summary, "")], listing="\n".join(notes)),
            ],
        ).write(staging)


def _pictures(rows: pd.DataFrame, folder: Path) -> Iterator[Picture]:
    for column, label in _QUANTITIES.items():
        tests = [t for _, t in rows.groupby("record") if t[f"measured_{column}"].count() > 1]
        for page, first in enumerate(range(0, len(tests), _MOST_PANELS), start=1):
            name = column.split("_")[0] + f"_{page}" * (page > 1)
            figure = _grid(tests[first : first + _MOST_PANELS], column, label)
            yield Picture.saved(figure, folder, name, f"{label}.", BOTH_FORMATS)


def _grid(tests: list[pd.DataFrame], column: str, label: str) -> Figure:
    across = min(_COLUMNS, len(tests))
    down = math.ceil(len(tests) / across)
    figure, axes = panels(down, across, height_in=1.2 + 1.9 * down)
    for panel, test in zip(axes, tests, strict=False):
        age = "cycles" if "cycles" in test and test["cycles"].notna().any() else "days"
        panel.plot(test[age], test[f"measured_{column}"], ".", color=INK, ms=4, label="Measured")
        panel.plot(test[age], test[column], color=BLUE, label="Model")
        panel.set_title(literal(fill(test["test"].iloc[0], 32, max_lines=3)), fontsize=8)
        panel.set_xlabel(age.title(), fontsize=8)
        panel.tick_params(labelsize=8)
    for panel in axes[len(tests) :]:
        panel.set_visible(False)
    figure.supylabel(label)
    legend_on_top(figure, axes[0])
    return figure
