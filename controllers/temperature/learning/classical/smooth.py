"""Ridge and support vector regression, as matrix products."""

import numpy as np

from controllers.learning.graph_builder import GraphBuilder
from controllers.temperature.learning.classical.problem import Problem

# Fitting time grows with the square of this, and the model file in proportion.
_SVR_ROWS = 1500


def ridge(problem: Problem, graph: GraphBuilder, features: str) -> str:
    from sklearn.linear_model import Ridge

    x = problem.x.astype(np.float64)
    best = problem.best_of(Ridge(alpha).fit(x, problem.y) for alpha in (1, 10, 1e2, 1e3, 1e4))
    return _linear(graph, features, best.coef_, best.intercept_)


def svr(problem: Problem, graph: GraphBuilder, features: str) -> str:
    from sklearn.svm import SVR

    x, y = problem.x[:_SVR_ROWS], problem.y[:_SVR_ROWS]
    best = problem.best_of(
        SVR(C=cost, gamma=width / x.shape[1], epsilon=0.1).fit(x, y)
        for cost, width in ((1, 0.3), (5, 0.1), (20, 0.03), (20, 0.3))
    )
    vectors, gamma = best.support_vectors_, best.gamma
    # −γ|x − v|² = 2γ x·v − γ|v|² − γ|x|²
    products = graph.op(
        "Gemm",
        features,
        graph.floats(2 * gamma * vectors.T),
        graph.floats(-gamma * np.square(vectors).sum(axis=1)),
    )
    own = graph.op("Mul", graph.op("ReduceSumSquare", features, axes=[1]), graph.floats(gamma))
    kernel = graph.op("Exp", graph.op("Sub", products, own))
    return _linear(graph, kernel, best.dual_coef_[0], best.intercept_[0])


def _linear(graph: GraphBuilder, values: str, weights: np.ndarray, offset: float) -> str:
    return graph.op("Gemm", values, graph.floats(weights[:, None]), graph.floats([offset]))
