"""The validation plots as part of a report, and the report of `cosim evaluate`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from controllers.temperature.learning.records import Record
from cosim.report.forecast_plots import ForecastPlots, decomposition_plot, loss_plot
from cosim.report.page import Page, Picture, Section
from cosim.report.run_tables import (
    HOW_TO_READ_SCORES,
    SCORE_HEADERS,
    forecast_table,
    ranking_table,
    score_cells,
)
from cosim.report.style import BOTH_FORMATS, literal, panels, save_figure
from cosim.tables import Table, number

_USUAL_HORIZON_S = 60


def validation_pictures(
    rows: pd.DataFrame,
    folder: Path,
    *,
    prefix: str = "",
    horizon_s: int | None = None,
    provenances: Mapping[str, Mapping[str, Any]] | None = None,
    record: Record | None = None,
) -> list[Picture]:
    """Loss curves are drawn from the models' `provenances`, and the decomposition of `record`."""
    if rows.empty:
        return []
    horizon_s = horizon_s or min(
        rows["horizon_s"].unique(), key=lambda h: abs(h - _USUAL_HORIZON_S)
    )
    figures = list(ForecastPlots(rows, int(horizon_s)).figures())
    losses = {
        name: curve
        for name, provenance in (provenances or {}).items()
        if (curve := provenance.get("training", {}).get("training_and_validation_loss"))
    }
    if losses:
        figures.append(("loss", loss_plot(losses), "Validation loss, and training loss dotted."))
    if record:
        caption = f"{record.name}, decomposed causally. The heats use usual, not measured, figures."
        figures.append(("decomposition", decomposition_plot(record), caption))
    return [
        Picture(save_figure(figure, folder, prefix + name, BOTH_FORMATS), caption)
        for name, figure, caption in figures
    ]


def save_table(table: Table, folder: Path, name: str) -> None:
    """For slides: the report shows the table itself."""
    save_figure(_table_figure(table), folder, name, BOTH_FORMATS)


def write_evaluation_report(
    rows: pd.DataFrame,
    summary: Mapping[str, Any],
    predictors: Mapping[str, Any],
    record: Record,
    folder: Path,
) -> None:
    cards = {
        name: getattr(getattr(each, "model", None), "card", None)
        for name, each in predictors.items()
    }
    provenances = {name: getattr(card, "provenance", {}) for name, card in cards.items()}
    tables = [forecast_table(summary, "These logs")]
    save_table(tables[0], folder, "eta_pred")
    tables += [ranking_table(summary)] if summary["shadows"] else []
    if len(summary["records"]) > 1:
        cells = [
            [name, *score_cells(horizon_s, score)]
            for name, scores in summary["records"].items()
            for horizon_s, score in scores.items()
        ]
        tables.append(Table(("Record", *SCORE_HEADERS), cells, "By record").without_empty_columns())
    pictures = validation_pictures(rows, folder, provenances=provenances, record=record)
    Page(
        title=f"{summary['predictor']} on {len(summary['records'])} record(s)",
        lead="Each log was fed reading by reading, and each forecast scored against what was "
        "measured later.",
        headlines=[
            (f"Skill at {h} s", number(s["skill"], 2)) for h, s in summary["forecast"].items()
        ],
        warnings=summary["warnings"],
        sections=[
            Section("Scores", [HOW_TO_READ_SCORES, *summary["notes"]], tables),
            Section("Validation plots", pictures=pictures),
        ],
    ).write(folder)


def _table_figure(table: Table) -> Figure:
    figure, (panel,) = panels(1, height_in=0.3 * (len(table.rows) + 1.5))
    panel.set_axis_off()
    drawn = panel.table(
        [[literal(cell) for cell in row] for row in table.rows],
        colLabels=list(table.headers),
        cellLoc="left",
        colLoc="left",
        edges="horizontal",
        bbox=(0, 0, 1, 1),  # type: ignore[arg-type]
    )
    drawn.auto_set_column_width(range(len(table.headers)))
    return figure
