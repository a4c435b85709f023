"""A Gaussian process on points that come in groups, with intervals from groups left out."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist
from scipy.special import stdtrit

from controllers.health.linear import Z_90, Floats

Mask = NDArray[np.bool_]

# The first is in units of the inputs, and the others in those of the targets.
_LENGTH, _SIGNAL, _NOISE = 4.0, 0.5, 0.03
# Errors are judged by those within about this distance, and a little by all.
_NEAR, _FAR_WEIGHT = 0.5, 0.003
_LEAST_ERROR = 0.03


class GroupedProcess:
    """`uncertainties` are the targets' own standard errors, which may well be common to all."""

    def __init__(
        self, inputs: Floats, targets: Floats, groups: NDArray[np.int_], uncertainties: Floats
    ) -> None:
        self._inputs, self._uncertainties = inputs, uncertainties
        self._mean = float(np.average(targets, weights=1 / (0.01 + uncertainties**2)))
        self._targets, distances = targets - self._mean, self.distances(inputs)
        self._inverse = np.linalg.inv(
            _covariance(distances) + np.diag(_NOISE**2 + 2 * uncertainties**2)
        )
        pulls, self._errors = self._inverse @ self._targets, np.zeros(len(targets))
        for own in (groups == group for group in np.unique(groups)):
            self._errors[own] = np.abs(np.linalg.solve(self._inverse[np.ix_(own, own)], pulls[own]))
        usual = self._usual_error(distances, groups[:, None] != groups)
        # A few groups say little of how far the next one may lie.
        few = stdtrit(len(set(groups)) - 1, 0.95) / Z_90
        self._reach = float(few * max(1.0, np.quantile(self._errors / usual, 0.9)))

    def predict(self, point: Floats, without: Mask) -> tuple[float, float]:
        """The mean and half of its 90 % interval, from all rows but those marked `without`."""
        distances = self.distances(point[None])
        weights = self._inverse @ _covariance(distances[0])
        block = self._inverse[np.ix_(without, without)]
        weights -= self._inverse[:, without] @ np.linalg.solve(block, weights[without])
        reach = self._reach * self._usual_error(distances, ~without)[0]
        inherited = Z_90 * weights @ self._uncertainties
        return self._mean + float(weights @ self._targets), float(np.hypot(reach, inherited))

    def distances(self, points: Floats) -> Floats:
        return np.asarray(cdist(points, self._inputs))

    def _usual_error(self, distances: Floats, usable: Mask) -> Floats:
        weights = usable * (np.exp(-((distances / _NEAR) ** 2)) + _FAR_WEIGHT)
        return np.asarray(np.maximum(weights @ self._errors / weights.sum(axis=1), _LEAST_ERROR))


def _covariance(distances: Floats) -> Floats:
    return np.asarray(_SIGNAL**2 * np.exp(-distances / _LENGTH))
