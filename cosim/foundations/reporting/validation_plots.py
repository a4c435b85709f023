"""The validation plots as part of a report."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from controllers.temperature.learning.records import Record
from cosim.foundations.reporting.forecast_plots import ForecastPlots, decomposition_chart, loss_plot
from cosim.foundations.reporting.page import Picture
from cosim.foundations.reporting.style import BOTH_FORMATS, literal, panels
from cosim.foundations.text_table import TextTable

_USUAL_HORIZON_S = 60


def validation_pictures(
    rows: pd.DataFrame,
    folder: Path,
    *,
    prefix: str = "",
    horizon_s: int | None = None,
    provenances: Mapping[str, Mapping[str, Any]] | None = None,
    record: Record | None = None,
    truth: bool = False,
) -> list[Picture]:
    """Loss curves are drawn from the models' `provenances`, and the decomposition of `record`."""
    if rows.empty:
        return []
    horizon_s = horizon_s or min(
        rows["horizon_s"].unique(), key=lambda h: abs(h - _USUAL_HORIZON_S)
    )
    figures = list(ForecastPlots(rows, int(horizon_s), prefix, truth=truth).figures())
    losses = {
        name: curve
        for name, provenance in (provenances or {}).items()
        if (curve := provenance.get("training", {}).get("training_and_validation_loss"))
    }
    if losses:
        figures.append(("loss", loss_plot(losses), "Validation loss, and training loss dotted."))
    if record:
        caption = f"{record.name}, decomposed causally. The heats use usual, not measured, figures."
        figures.append(("decomposition", decomposition_chart(record, prefix), caption))
    return [
        Picture.saved(figure, folder, prefix + name, caption, BOTH_FORMATS)
        for name, figure, caption in figures
    ]


def save_table(table: TextTable, folder: Path, name: str) -> None:
    """For slides: the report shows the table itself."""
    Picture.saved(_table_figure(table), folder, name, "", BOTH_FORMATS)


def _table_figure(table: TextTable) -> Figure:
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
