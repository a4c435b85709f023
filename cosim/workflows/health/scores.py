"""How good a series of remaining-life forecasts was (Saxena et al., 2010)."""

import numpy as np
from numpy.typing import ArrayLike

from cosim.foundations.results.forecast_scores import rms

_PHA, _ALPHA, _HORIZON_BAND = 0.1, 0.2, 0.1


def score_estimates(actual: ArrayLike, estimate: ArrayLike) -> dict[str, float]:
    truth, errors = np.asarray(actual), np.subtract(estimate, actual)
    return {
        "rmse": rms(errors),
        "mae": float(np.abs(errors).mean()),
        "mape": 100 * float(np.abs(errors[truth > 0] / truth[truth > 0]).mean()),
        "r2": 1 - rms(errors) ** 2 / float(truth.var()) if truth.var() else np.nan,
    }


def score_rul(
    cell: ArrayLike,
    age: ArrayLike,
    actual: ArrayLike,
    forecast: ArrayLike,
    low: ArrayLike,
    high: ArrayLike,
) -> dict[str, float]:
    """A forecast that was not made counts as a miss, and is left out of the errors.

    `pha` is the share within 10 % of the truth, and `alpha_lambda` that within 20 %. The
    `horizon_cycles` is how long before its end a cell's forecasts came within 10 % of its life and
    stayed there, averaged over cells.
    """
    cells = np.asarray(cell)
    ages, truth, made, lows, highs = np.array([age, actual, forecast, low, high], dtype=float)
    given, off = np.isfinite(made), np.abs(made - truth)
    horizons = []
    for own in (cells == name for name in np.unique(cells)):
        outside = ~(off[own] <= _HORIZON_BAND * (ages + truth)[own])
        settled = truth[own] < truth[own][outside].min(initial=np.inf)
        horizons.append(truth[own][settled].max(initial=0))
    errors = score_estimates(truth[given], made[given]) if given.any() else {}
    return errors | {
        "forecasts": len(truth),
        "withheld": int((~given).sum()),
        # Whole cycles: no forecast can be within 10 % of three cycles but by rounding to it.
        "pha": float(np.mean(np.abs(made.round() - truth) <= _PHA * truth)),
        "alpha_lambda": float(np.mean(np.abs(made.round() - truth) <= _ALPHA * truth)),
        "horizon_cycles": float(np.mean(horizons)),
        "coverage_90": float(np.mean((lows <= truth) & (truth <= highs)))
        if np.isfinite(lows).any()
        else np.nan,
    }
