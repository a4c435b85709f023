"""Each exported regressor gives what its own library does."""

import catboost
import lightgbm
import numpy as np
import pytest
import xgboost
from sklearn import ensemble, linear_model, svm

from controllers.graph import Graph
from controllers.learning.graph_builder import GraphBuilder
from controllers.temperature.learning.classical import smooth, trees
from controllers.temperature.learning.classical.problem import Problem


def xgboost_predict(booster, x):
    return booster.predict(xgboost.DMatrix(x), iteration_range=(0, booster.best_iteration + 1))


@pytest.mark.parametrize(
    ("fit", "owner", "method", "predictions"),
    [
        (smooth.ridge, linear_model.Ridge, "fit", None),
        (smooth.svr, svm.SVR, "fit", None),
        (trees.forest, ensemble.RandomForestRegressor, "fit", None),
        (
            trees.boosting,
            ensemble.GradientBoostingRegressor,
            "fit",
            lambda m, x: m.staged_predict(x),
        ),
        (trees.xgboost, xgboost, "train", lambda m, x: [xgboost_predict(m, x)]),
        (trees.lightgbm, lightgbm, "train", None),
        (trees.catboost, catboost.CatBoostRegressor, "fit", None),
    ],
)
def test_export_equals_the_library(fit, owner, method, predictions, monkeypatch):
    fitted, original = [], getattr(owner, method)
    monkeypatch.setattr(
        owner, method, lambda *a, **k: fitted.append(original(*a, **k)) or fitted[-1]
    )
    # Rounded, so that many rows lie exactly on a threshold.
    x = np.random.default_rng(0).normal(size=(900, 8)).round(1).astype(np.float32)
    y = (x[:, 0] + np.sin(2 * x[:, 1]) * x[:, 2]).astype(float)
    graph = GraphBuilder(1, 8)
    output = fit(
        Problem(x[:600], y[:600], x[600:], y[600:], 0), graph, graph.reshape(graph.INPUT, 0, -1)
    )
    ours = Graph(graph.finish(output)).run(x[600:, None])[:, 0]

    each = predictions or (lambda model, rows: [model.predict(rows)])
    theirs = [y_hat for model in fitted for y_hat in each(model, x[600:])]
    best = min(theirs, key=lambda y_hat: np.mean((y_hat - y[600:]) ** 2))
    np.testing.assert_allclose(ours, best, atol=2e-4)
