"""Ridge regression that needs only NumPy, so that it also runs in the loop."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

# Half of a 90 % interval, in standard deviations.
Z_90 = 1.645
_PENALTIES = np.logspace(-8, 1, 19)


@dataclass(frozen=True, slots=True)
class Ridge:
    weights: Floats
    offset: Floats
    validation_rmse: float = np.nan

    @classmethod
    def fit(cls, inputs: Floats, targets: Floats, penalty: float = 1e-9) -> "Ridge":
        mean, spread = inputs.mean(axis=0), inputs.std(axis=0) + 1e-12
        scaled = (inputs - mean) / spread
        normal = scaled.T @ scaled + penalty * len(inputs) * np.eye(inputs.shape[1])
        solved = np.linalg.solve(normal, scaled.T @ (targets - targets.mean(axis=0)))
        weights = (solved.T / spread).T
        return cls(weights, targets.mean(axis=0) - mean @ weights)

    @classmethod
    def tuned(cls, inputs: Floats, targets: Floats, groups: ArrayLike) -> "Ridge":
        """Choose the penalty by leaving each group of the training data out in turn."""
        held: Sequence[NDArray[np.bool_]] = [groups == each for each in np.unique(groups)]

        def rmse(penalty: float) -> float:
            errors = [
                cls.fit(inputs[~out], targets[~out], penalty).predict(inputs[out]) - targets[out]
                for out in held
            ]
            return float(np.sqrt(np.mean(np.concatenate(errors) ** 2)))

        least, penalty = min((rmse(penalty), penalty) for penalty in _PENALTIES)
        best = cls.fit(inputs, targets, penalty)
        return cls(best.weights, best.offset, least)

    def predict(self, inputs: Floats) -> Floats:
        return inputs @ self.weights + self.offset
