"""Remaining life from one cell's own history, by a Bayesian fit that needs no fleet.

Health is a − b·nᵖ, plus a level and a slope that both wander, plus noise. For each exponent and
each amount of wander the fit is a Gaussian process, and their forecasts are mixed by evidence.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.special import ndtr

from controllers.health.linear import Z_90, Floats

FEWEST_POINTS = 8

_MOST_POINTS = 48
_EXPONENTS = np.geomspace(0.4, 4, 16)
# Over the whole history, in units of the noise.
_LEVEL_WANDERS, _SLOPE_WANDERS = (0.3, 2.0, 8.0), (0.3, 5.0, 30.0, 150.0)
_LEAST_NOISE = 2e-5
# In units of the history's length.
_AHEAD = np.r_[0.0, np.geomspace(1e-3, 40, 160)]
# No history shows a coming knee or a change of use. The interval allows for these spreads of
# log(RUL), downwards and upwards, which measured cells have shown.
_UNFORESEEN_SOONER, _UNFORESEEN_LATER = 0.4, 0.2


@dataclass(frozen=True, slots=True)
class Fade:
    """`rul_cycles` is None where the history shows no fade that would reach the end of life.

    `path` has the columns cycle, expected health, and the ends of its 90 % band.
    """

    soh: float
    rul_cycles: float | None
    interval_cycles: tuple[float, float] | None
    path: Floats

    def ending_in(self, rul_cycles: float, interval_cycles: tuple[float, float]) -> "Fade":
        """With a remaining life from elsewhere, of which the path ahead says nothing."""
        return Fade(self.soh, rul_cycles, interval_cycles, self.path[:1])


def forecast_fade(cycles: Floats, soh: Floats, end_of_life: float) -> Fade:
    age = float(cycles[-1])
    # Medians shrug off a skipped CV step or a bad reading, and bound the cost.
    bins = np.array_split(np.c_[cycles / age, soh], min(len(soh), _MOST_POINTS))
    past, health = np.transpose([np.median(rows, axis=0) for rows in bins])
    weights, means, spreads = _hypotheses(past, health, 1 + _AHEAD)
    mean = weights @ means
    spread = np.sqrt(weights @ (spreads**2 + (means - mean) ** 2))
    path = np.c_[age * (1 + _AHEAD), mean, mean - Z_90 * spread, mean + Z_90 * spread]
    if mean[0] <= end_of_life:
        return Fade(float(mean[0]), 0.0, (0.0, 0.0), path)
    ended = np.maximum.accumulate(weights @ ndtr((end_of_life - means) / spreads))
    if ended[-1] < 0.6:
        return Fade(float(mean[0]), None, None, path)
    # A wandering slope may turn upwards for good, which no cell does: those futures are left out.
    ahead = np.interp([0.05, 0.5, 0.95], ended / ended[-1], _AHEAD)
    low, middle, high = age * ahead.clip(_AHEAD[1])
    sooner = np.hypot(np.log(middle / low), Z_90 * _UNFORESEEN_SOONER)
    later = np.hypot(np.log(high / middle), Z_90 * _UNFORESEEN_LATER)
    interval = float(middle * np.exp(-sooner)), float(middle * np.exp(later))
    # The band allows for the same: its edges are the path, run as fast as ends it at either end.
    for column, end in enumerate(interval, start=2):
        path[:, column] = np.interp(_AHEAD * middle / end, _AHEAD, mean)
    return Fade(float(mean[0]), float(middle), interval, path)


def _hypotheses(past: Floats, health: Floats, future: Floats) -> tuple[Floats, Floats, Floats]:
    """Return each hypothesis's weight, and its mean and spread at each future age."""
    evidence, means, spreads = [], [], []
    for wanders in product(_LEVEL_WANDERS, _SLOPE_WANDERS):
        factor = cho_factor(_covariance(past[:, None], past, *wanders) + np.eye(len(past)))
        across = _covariance(past[:, None], future, *wanders)
        carried = cho_solve(factor, across)
        wander = _covariance(future, future, *wanders) - (across * carried).sum(axis=0)
        for exponent in _EXPONENTS:
            basis, ahead = (np.c_[np.ones(len(ages)), ages**exponent] for ages in (past, future))
            weighted = cho_solve(factor, basis)
            covariance = np.linalg.inv(basis.T @ weighted)
            terms = covariance @ weighted.T @ health
            left = health - basis @ terms
            noise = left @ cho_solve(factor, left) / (len(past) - 2) + _LEAST_NOISE**2
            lever = ahead - carried.T @ basis
            means.append(ahead @ terms + carried.T @ left)
            spreads.append(np.sqrt(noise * (wander + ((lever @ covariance) * lever).sum(axis=1))))
            evidence.append(
                0.5 * np.log(np.linalg.det(covariance))
                - np.log(np.diag(factor[0])).sum()
                - 0.5 * (len(past) - 2) * np.log(noise)
                - 0.5 * (np.log(exponent) / 0.5) ** 2
            )
    weights = np.exp(np.array(evidence) - max(evidence))
    return weights / weights.sum(), np.array(means), np.array(spreads)


def _covariance(first: Floats, second: Floats, level: float, slope: float) -> Floats:
    """Brownian motion, and its integral."""
    early, late = np.minimum(first, second), np.maximum(first, second)
    return np.asarray(level**2 * early + slope**2 * early**2 * (3 * late - early) / 6)
