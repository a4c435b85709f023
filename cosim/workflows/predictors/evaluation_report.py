"""The report of `cosim evaluate`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from controllers.temperature.learning.records import Record
from cosim.foundations.reporting.forecast_text import (
    HOW_TO_READ_SCORES,
    SCORE_HEADERS,
    forecast_table,
    forecast_verdict,
    score_cells,
)
from cosim.foundations.reporting.page import Page, Section
from cosim.foundations.reporting.validation_plots import save_table, validation_pictures
from cosim.foundations.text_table import TextTable, counted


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
    if len(summary["records"]) > 1:
        cells = [
            [name, *score_cells(horizon_s, score)]
            for name, scores in summary["records"].items()
            for horizon_s, score in scores.items()
        ]
        tables.append(
            TextTable(
                ("Record", *SCORE_HEADERS), cells, "By record", sortable=True
            ).without_empty_columns()
        )
    pictures = validation_pictures(rows, folder, provenances=provenances, record=record)
    logs = counted(len(summary["records"]), "log")
    Page(
        title=f"Forecasts by {summary['predictor']} on {logs}",
        lead="Each log was fed reading by reading, and each forecast scored against what was "
        "measured later.",
        verdicts=forecast_verdict(summary),
        warnings=summary["warnings"],
        sections=[
            Section("Scores", summary["notes"], tables[:1], pictures[:1]),
            Section("How to read the scores", [HOW_TO_READ_SCORES], tables[1:]),
            Section("Validation plots", pictures=pictures[1:]),
        ],
    ).write(folder)
