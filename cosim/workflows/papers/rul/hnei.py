"""HNEI's 14 cells (table by I. Viñuales), as in Reddy and Monisha (2025) and strictly."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from controllers.health.rul.network import Training
from controllers.health.rul.walrus import random_search, walrus
from cosim.foundations.files import read_ageing
from cosim.foundations.results.forecast_scores import rms
from cosim.workflows.health.scores import score_rul
from cosim.workflows.papers.health_plots import curves_plot, estimates_plot
from cosim.workflows.papers.rul.candidates import (
    BLEND,
    LINE,
    MTS,
    RIDGE,
    SVR,
    TREES,
    Fold,
    Tuner,
    enter,
    tune,
)
from cosim.workflows.papers.sheet import Row, Sheet

_PUBLISHED = {"rmse": 5.83, "mae": 17.04, "mape": 8.63, "r2": 0.99, "pha": 0.98}
_TRIALS, _QUICK_TRIALS = 16, 2
_FOLDS = 7


def add_hnei_tracks(sheet: Sheet, source: Path) -> None:
    table = pd.DataFrame(
        {"cell": cell.name, "cycle": cycle.number, **cycle.features}
        for cell in read_ageing(source)
        for cycle in cell.cycles[:: 10 if sheet.request.quick else 1]
    ).rename(columns={"RUL": "actual"})
    if sheet.request.wants("hnei-paper"):
        _add_paper(sheet, source, table)
    if sheet.request.wants("hnei-strict"):
        _add_strict(sheet, source, table)


def _add_paper(sheet: Sheet, source: Path, table: pd.DataFrame) -> None:
    draw = np.random.default_rng(sheet.request.seed).permutation(len(table)) / len(table)
    parts = draw < 0.8, (draw >= 0.8) & (draw < 0.9), draw >= 0.9
    clean, raw = (Fold(table, *parts, strict=False, cleaned=each) for each in (True, False))
    trials = _QUICK_TRIALS if sheet.request.quick else _TRIALS
    found = [enter(sheet, clean, method) for method in (LINE, TREES)]
    searches = {}
    variants: Sequence[tuple[str, Fold, Tuner | None]] = (
        ("TG-AMF, Walrus", clean, walrus),
        ("TG-AMF, random search", clean, random_search),
        ("TG-AMF, untuned", clean, None),
        ("unfiltered, Walrus", raw, walrus),
        ("unfiltered, untuned", raw, None),
    )
    for label, fold, tuner in variants:
        training = Training()
        if tuner:
            training, costs = tune(sheet, fold, tuner, trials)
            searches[label] = 1 + np.arange(trials), costs
        settings = ", ".join(f"{value:.3g}" for value in training)
        entered = enter(sheet, fold, MTS, training)
        found.append(entered.assign(method=f"{MTS}: {label}", settings=settings))
    sheet.add(
        "hnei-paper",
        "Rows split 80/10/10 at random, with the cycle index, which nearly gives the answer away; "
        f"each learner corrects the line through it. Each search has {trials} short trials, where "
        "the paper has 30 × 100. Its MAE exceeds its RMSE, so they cannot both hold",
        [source],
        [*map(_row, found), {"method": "Published", **_PUBLISHED}],
        {"The searches.": curves_plot(searches, "Trials", "Best validation RMSE, cycles")},
    )


def _add_strict(sheet: Sheet, source: Path, table: pd.DataFrame) -> None:
    pair = pd.factorize(table["cell"])[0] % _FOLDS
    folds = []
    for held in range(1 if sheet.request.quick else _FOLDS):
        test, check = pair == held, pair == (held + 1) % _FOLDS
        folds.append(Fold(table, ~test & ~check, check, test, strict=True))
    found = [
        pd.concat(enter(sheet, fold, m) for fold in folds) for m in (RIDGE, TREES, SVR, MTS, BLEND)
    ]
    sheet.add(
        "hnei-strict",
        "No cycle index, a causal filter, and every pair of cells left out in turn",
        [source],
        [*map(_row, found)],
        {"Unseen cells, with 90 % intervals.": estimates_plot(pd.concat(found), "RUL, cycles")},
    )


def _row(found: pd.DataFrame) -> Row:
    scores = score_rul(*(found[c] for c in ("cell", "cycle", "actual", "estimate", "low", "high")))
    labels = {key: found[key].iloc[0] for key in ("method", "settings") if key in found}
    return labels | scores | {"validation_rmse": rms(found["validation_rmse"]), "withheld": None}
