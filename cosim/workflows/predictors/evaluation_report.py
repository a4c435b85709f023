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
    ranking_table,
    score_cells,
)
from cosim.foundations.reporting.page import Page, Section
from cosim.foundations.reporting.validation_plots import save_table, validation_pictures
from cosim.foundations.text_table import TextTable, number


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
        tables.append(
            TextTable(("Record", *SCORE_HEADERS), cells, "By record").without_empty_columns()
        )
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
