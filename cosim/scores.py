"""How good a temperature forecast was."""

from typing import TypedDict

import numpy as np
from numpy.typing import ArrayLike

# Below this spread R² measures sensor noise and rounding, not the forecast.
FLAT_STD_K = 0.05


class ForecastScore(TypedDict):
    samples: int
    rmse_c: float | None
    mae_c: float | None
    r2: float | None
    eta_pred: float | None
    persistence_rmse_c: float | None
    skill: float | None
    coverage_90: float | None


def score_forecast(
    actual_c: ArrayLike,
    forecast_c: ArrayLike,
    persistence_c: ArrayLike,
    lower_c: ArrayLike = np.nan,
    upper_c: ArrayLike = np.nan,
) -> ForecastScore:
    """Score the samples where outcome, forecast and persistence all exist; None is undefined."""
    table = np.array(
        np.broadcast_arrays(actual_c, forecast_c, persistence_c, lower_c, upper_c), dtype=float
    )
    actual, forecast, persistence, lower, upper = table[:, np.isfinite(table[:3]).all(axis=0)]
    if not actual.size:
        return ForecastScore(
            samples=0,
            rmse_c=None,
            mae_c=None,
            r2=None,
            eta_pred=None,
            persistence_rmse_c=None,
            skill=None,
            coverage_90=None,
        )
    rmse_c = rms(forecast - actual)
    persistence_rmse_c = rms(persistence - actual)
    spread_k = float(actual.std())
    r2 = 1 - (rmse_c / spread_k) ** 2 if spread_k >= FLAT_STD_K else None
    covered = ((lower <= actual) & (actual <= upper))[np.isfinite(lower + upper)]
    return ForecastScore(
        samples=int(actual.size),
        rmse_c=rmse_c,
        mae_c=float(np.abs(forecast - actual).mean()),
        r2=r2,
        eta_pred=None if r2 is None else 100 * r2,
        persistence_rmse_c=persistence_rmse_c,
        skill=1 - rmse_c / persistence_rmse_c if persistence_rmse_c > 1e-9 else None,
        coverage_90=float(covered.mean()) if covered.size else None,
    )


def rms(errors: ArrayLike) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))
