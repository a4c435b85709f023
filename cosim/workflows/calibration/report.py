"""The folder and report of `cosim validate`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from cosim.foundations.reporting.page import Page, Picture, Section
from cosim.foundations.reporting.style import (
    BLUE,
    BOTH_FORMATS,
    GREY,
    INK,
    RED,
    legend_above,
    line,
    panels,
    save_figure,
)
from cosim.foundations.results.folder import result_folder, write_json
from cosim.foundations.text_table import number
from cosim.workflows.calibration.subjects import Subject
from cosim.workflows.calibration.validation import ReplayedLog, error_table, summarise

_MOST_PLOTTED = 20
_METHOD = (
    "The measured current is replayed open loop. The model is given the ambient and the first "
    "voltage and temperature, and nothing else. Errors are weighted by time."
)


def overlay_plot(rows: pd.DataFrame) -> Figure:
    """Voltage on the left and temperature on the right, each above its residual."""
    figure, (volts, heat, volts_error, heat_error) = panels(2, 2, height_in=5.2, share_x=True)
    volts.get_gridspec().set_height_ratios([2, 1])  # type: ignore[union-attr]
    minutes = (rows["time_s"] - rows["time_s"].iloc[0]) / 60
    for above, below, column, label, scale, unit, colour in (
        (volts, volts_error, "voltage_v", "Voltage, V", 1000, "mV", BLUE),
        (heat, heat_error, "temperature_c", "Temperature, °C", 1, "K", RED),
    ):
        measured = rows[f"measured_{column}"]
        line(above, minutes, measured, color=INK, linewidth=0.8, label="Measured")
        line(above, minutes, rows[column], color=colour, linewidth=0.8, alpha=0.8, label="Model")
        line(below, minutes, scale * (rows[column] - measured), color=colour, linewidth=0.6)
        below.axhline(0, color=INK, linewidth=0.6)
        above.set_ylabel(label)
        below.set(ylabel=f"Model − measured, {unit}", xlabel="Time, min")
    line(heat, minutes, rows["ambient_c"], color=GREY, linestyle="--", label="Ambient")
    legend_above(volts)
    legend_above(heat)
    return figure


def write_validation_report(
    replays: Sequence[ReplayedLog], summary: dict[str, Any], folder: Path
) -> None:
    sections = [Section("Errors", summary["notes"], [error_table(summary["records"], "")])]
    for position, each in enumerate(replays[:_MOST_PLOTTED], start=1):
        name = "validation" if len(replays) == 1 else f"validation_{position}"
        file = save_figure(overlay_plot(each.rows), folder, name, BOTH_FORMATS)
        caption = f"From SOC {number(each.initial_soc, 3)}."
        sections.append(
            Section(each.name, pictures=[Picture(file, caption)], listing="\n".join(each.notes))
        )
    Page(
        title=f"{summary['plant']} against measurement",
        lead=_METHOD,
        headlines=[
            ("Voltage RMSE", number(summary["voltage_rmse_mv"], 1, "mV")),
            ("Temperature RMSE", number(summary["temperature_rmse_c"], 2, "K")),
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
