"""Linear estimators, which suit a pack: its voltage is the sum of its cells'."""

import numpy as np

from controllers.health.linear import Floats, Ridge
from controllers.health.pack.generator import STATES, Integers

_SHRINKAGES = np.logspace(-8, -1, 8)


class Discriminant:
    """Linear discriminant analysis, with its shrinkage chosen on validation data."""

    def __init__(self, train: tuple[Floats, Integers], validation: tuple[Floats, Integers]) -> None:
        curves_v, classes = train
        means = np.array([curves_v[classes == n].mean(axis=0) for n in range(classes.max() + 1)])
        within = np.cov((curves_v - means[classes]).T)

        def fitted(shrinkage: float) -> Ridge:
            padding = shrinkage * np.trace(within) / len(within) * np.eye(len(within))
            weights = np.linalg.solve(within + padding, means.T)
            return Ridge(weights, -0.5 * np.einsum("cv,vc->c", means, weights))

        self._scores = max(
            map(fitted, _SHRINKAGES[::-1]),
            key=lambda each: np.mean(each.predict(validation[0]).argmax(axis=1) == validation[1]),
        )

    def predict(self, curves_v: Floats) -> Integers:
        return np.asarray(self._scores.predict(curves_v).argmax(axis=1))


class CellCounter:
    """Counts the good, moderate and bad cells of any mix, not only of the listed classes.

    It is fitted to single cells, one at a time, and averaging them into a pack keeps it true.
    """

    def __init__(self, curves_v: Floats, states: Integers, groups: Integers) -> None:
        self._shares = Ridge.tuned(curves_v, np.eye(len(STATES))[states], groups)

    def predict(self, mean_curves_v: Floats, cells: int) -> Integers:
        """Whole numbers that add up to `cells`."""
        shares = self._shares.predict(mean_curves_v).clip(1e-9)
        edges = np.cumsum(cells * shares / shares.sum(axis=1, keepdims=True), axis=1).round()
        return np.asarray(np.diff(edges, axis=1, prepend=0).astype(np.intp))
