"""The folder and report of `cosim validate`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.foundations.reporting.chart import Chart, Panel, Trace
from cosim.foundations.reporting.page import Page, Picture, Section
from cosim.foundations.reporting.style import (
    BLUE,
    BOTH_FORMATS,
    GREY,
    INK,
    RED,
)
from cosim.foundations.results.folder import result_folder, write_json
from cosim.foundations.text_table import number, percent
from cosim.workflows.calibration.subjects import Subject
from cosim.workflows.calibration.validation import (
    ReplayedLog,
    error_table,
    summarise,
    validation_verdicts,
)

_MOST_PLOTTED = 20
_METHOD = (
    "The measured current is replayed open loop. The model is given the ambient and the first "
    "voltage and temperature, and nothing else. Errors are weighted by time."
)


def overlay_chart(replayed: ReplayedLog, record: str = "") -> Chart:
    """Voltage and temperature, each above its residual."""
    rows, drawn = replayed.rows, []
    time_s = rows["time_s"] - rows["time_s"].iloc[0]
    for column, label, scale, unit, colour in (
        ("voltage_v", "Voltage, V", 1000, "mV", BLUE),
        ("temperature_c", "Temperature, °C", 1, "K", RED),
    ):
        measured = rows[f"measured_{column}"]
        traces = [
            Trace("Measured", time_s, measured, INK),
            Trace("Model", time_s, rows[column], colour),
        ]
        traces += [Trace("Ambient", time_s, rows["ambient_c"], GREY, "dashed")] * (unit == "K")
        error = Trace("Model − measured", time_s, scale * (rows[column] - measured), colour)
        drawn += [Panel(label, traces), Panel(f"Error, {unit}", [error], height=0.5)]
    drawn.append(
        Panel("Current, A", [Trace("Current", time_s, rows["current_a"], INK)], height=0.5)
    )
    return Chart("Time, s", drawn, record=record)


def write_validation_report(
    replays: Sequence[ReplayedLog], summary: dict[str, Any], folder: Path
) -> None:
    sections = [Section("Errors", summary["notes"], [error_table(summary["records"], "")])]
    for position, each in enumerate(replays[:_MOST_PLOTTED], start=1):
        name = "validation" if len(replays) == 1 else f"validation_{position}"
        caption = f"From an SOC of {percent(each.initial_soc, 1)}."
        picture = Picture.saved(overlay_chart(each, name), folder, name, caption, BOTH_FORMATS)
        sections.append(Section(each.name, pictures=[picture], listing="\n".join(each.notes)))
    Page(
        title=f"{summary['plant']} against measurement",
        lead=_METHOD,
        verdicts=validation_verdicts(summary),
        headlines=[
            ("Worst voltage error", number(summary["voltage_worst_mv"], 0, "mV")),
            ("Worst temperature error", number(summary["temperature_worst_c"], 2, "K")),
        ],
        warnings=[f"Only the first {_MOST_PLOTTED} records are plotted."]
        * (len(replays) > _MOST_PLOTTED),
        sections=sections,
    ).write(folder)


def save_validation(
    replays: Sequence[ReplayedLog], subject: Subject, folder: Path, *, force: bool
) -> dict[str, Any]:
    summary = summarise(replays, subject)
    rows = pd.concat([each.rows.assign(record=n) for n, each in enumerate(replays, start=1)])
    with result_folder(folder, force=force) as staging:
        write_json(staging / "summary.json", summary)
        rows.to_csv(staging / "timeseries.csv", index=False, float_format="%.9g")
        write_validation_report(replays, summary, staging)
    return summary
