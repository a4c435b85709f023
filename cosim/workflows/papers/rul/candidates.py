"""The estimators that compete on a table of features by cycle. None learns from a test row."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn import svm
from sklearn.ensemble import ExtraTreesRegressor

from controllers.health.linear import Floats, Ridge
from controllers.health.rul.cleaning import tg_amf, usual_range
from controllers.health.rul.network import Training, fit_mts
from controllers.health.rul.walrus import Cost
from controllers.health.rul.windows import look_back
from cosim.foundations.results.forecast_scores import rms
from cosim.workflows.papers.sheet import Sheet

LINE, RIDGE, TREES, MTS = "Line through the index", "Ridge", "Extra trees", "MTS-BiLSTM"
SVR, BLEND = "SVR", "Mean of SVR and MTS-BiLSTM"

Mask = NDArray[np.bool_]
Tuner = Callable[[Cost, int, int, int], tuple[Floats, Floats]]

_PUBLISHED = Training()
_TRIAL_WINDOWS = 1000


class Fold:
    """`table` has `cell`, `cycle`, `actual` and the features, each cell in order."""

    def __init__(
        self,
        table: pd.DataFrame,
        train: Mask,
        check: Mask,
        test: Mask,
        *,
        strict: bool,
        cleaned: bool = True,
    ) -> None:
        self.table, self.train, self.check, self.test = table, train, check, test
        self.estimates: dict[tuple[str, Training], Floats] = {}
        values = table.drop(columns=["cell", "cycle", "actual"]).to_numpy(dtype=float)
        self.cells, self.actual = table["cell"].to_numpy(), table["actual"].to_numpy(dtype=float)
        span, windows = usual_range(values[train]), []
        # The filter lets a run of outliers through, and one would squash the scaling.
        low, high = np.quantile(values[train], [0.01, 0.97], axis=0) + np.outer([-0.1, 0.1], span)
        index = table[["cycle"]].to_numpy(dtype=float)
        for own in (self.cells == name for name in table["cell"].unique()):
            series = (
                tg_amf(values[own], span, causal=strict).clip(low, high) if cleaned else values[own]
            )
            windows.append(look_back(series if strict else np.c_[series, index[own]]))
        self.windows = np.concatenate(windows)
        self.line = (
            0 * self.actual
            if strict
            else Ridge.fit(index[train], self.actual[train]).predict(index)
        )

    def pairs(self) -> tuple[tuple[Floats, Floats], tuple[Floats, Floats]]:
        train, check = (
            (self.windows[n], (self.actual - self.line)[n]) for n in (self.train, self.check)
        )
        return train, check


def _estimate(sheet: Sheet, fold: Fold, method: str, training: Training) -> Floats:
    """Each is kept in its fold, where the blend finds its two members."""
    if (method, training) in fold.estimates:
        return fold.estimates[method, training]
    estimate, train, targets = fold.line.copy(), fold.train, fold.actual - fold.line
    medians = np.hstack([np.median(fold.windows[:, -n:], axis=1) for n in (1, 10, 50)])
    scaled = (medians - medians[train].mean(axis=0)) / medians[train].std(axis=0)
    if method == RIDGE:
        inputs = np.c_[scaled, scaled**2]
        estimate += Ridge.tuned(inputs[train], targets[train], fold.cells[train]).predict(inputs)
    elif method == TREES:
        trees = ExtraTreesRegressor(40, random_state=sheet.request.seed)
        estimate += trees.fit(medians[train], targets[train]).predict(medians)
    elif method == SVR:
        smooth = svm.SVR(C=2, gamma=0.1 / scaled.shape[1], epsilon=0.05)
        spread = targets[train].std()
        # Neighbouring cycles say the same, so every eighth is enough.
        smooth.fit(scaled[train][::8], targets[train][::8] / spread)
        estimate += spread * smooth.predict(scaled)
    elif method == MTS:
        with sheet.job(MTS) as job:
            scored = fold.check | fold.test
            estimate[scored] += fit_mts(*fold.pairs(), training, job).predict(fold.windows[scored])
    elif method == BLEND:
        estimate = np.mean([_estimate(sheet, fold, each, training) for each in (SVR, MTS)], axis=0)
    fold.estimates[method, training] = estimate
    return estimate


def enter(sheet: Sheet, fold: Fold, method: str, training: Training = _PUBLISHED) -> pd.DataFrame:
    """Return the test rows. The interval is the central 90 % of the validation errors."""
    estimate = _estimate(sheet, fold, method, training).clip(0)
    errors = (fold.actual - estimate)[fold.check]
    reach = np.quantile(np.abs(errors), 0.9)
    return fold.table[["cell", "cycle", "actual"]].assign(
        method=method,
        estimate=estimate,
        low=estimate - reach,
        high=estimate + reach,
        validation_rmse=rms(errors),
    )[fold.test]


def tune(sheet: Sheet, fold: Fold, tuner: Tuner, trials: int) -> tuple[Training, Floats]:
    def training_at(point: Floats) -> Training:
        batch, rate, epochs, dropout = point.tolist()
        return Training(
            round(32 * 4**batch), 3e-4 * 30**rate, round(10 + 20 * epochs), 0.5 * dropout
        )

    train, check = fold.pairs()
    with sheet.job("Tuning") as job:
        done = iter(range(1, trials + 1))

        def cost(point: Floats) -> float:
            full = training_at(point)
            quiet = replace(job, show=lambda _: None)
            fitted = fit_mts(
                train, check, full._replace(epochs=full.epochs // 2), quiet, _TRIAL_WINDOWS
            )
            job.show(next(done) / trials)
            return rms(fitted.predict(check[0]) - check[1])

        best, costs = tuner(cost, len(Training._fields), trials, job.seed)
    return training_at(best), costs
