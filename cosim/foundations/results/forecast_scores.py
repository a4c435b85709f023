"""How good a temperature forecast was."""

import math
from collections.abc import Mapping
from typing import Any, TypedDict

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cosim.foundations.results.no_change import best_no_change_c

# Below this spread a score measures sensor noise and rounding, not the forecast.
FLAT_STD_K = 0.05
# Recall is worth a word where it moves the skill by this much.
_NOTABLE_SKILL = 0.01
# Neighbouring forecasts share their errors, so a smaller miss, or one on fewer, may be chance.
_LEAST_COVERAGE, _FEWEST_OUTCOMES = 0.7, 100


class ForecastScore(TypedDict):
    samples: int
    rmse_c: float | None
    mae_c: float | None
    r2: float | None
    eta_pred: float | None
    no_change_rmse_c: float | None
    skill: float | None
    skill_without_recall: float | None
    persistence_rmse_c: float | None
    skill_over_persistence: float | None
    coverage_90: float | None


def forecast_rows(
    predictor: str,
    record: str,
    horizon_s: int,
    readings: tuple[ArrayLike, ArrayLike],
    time_s: ArrayLike,
    actual_c: ArrayLike,
    forecast_c: ArrayLike,
    lower_c: ArrayLike = math.nan,
    upper_c: ArrayLike = math.nan,
    without_recall_c: ArrayLike = math.nan,
) -> pd.DataFrame:
    """One record's forecasts that came due, beside the outcome and the two idle forecasts.

    `readings` are the times and temperatures that the sensor gave over the whole record.
    """
    given = time_s, actual_c, forecast_c, lower_c, upper_c, without_recall_c
    read_s, read_c = np.asarray(readings, dtype=float)
    table = np.array(np.broadcast_arrays(*given), dtype=float)
    table = np.vstack([table, np.interp(table[0], read_s, read_c)])
    due = np.isfinite(table[[1, 2, -1]]).all(axis=0)
    made_s, actual, forecast, lower, upper, plain, measured = table[:, due]
    return pd.DataFrame(
        {
            "predictor": predictor,
            "record": record,
            "time_s": made_s,
            "horizon_s": horizon_s,
            "forecast_c": forecast,
            "lower_c": lower,
            "upper_c": upper,
            "actual_c": actual,
            "measured_c": measured,
            "no_change_c": best_no_change_c(read_s, read_c, made_s, actual),
            "without_recall_c": np.where(np.isnan(plain), forecast, plain),
        }
    )


def score_rows(rows: pd.DataFrame) -> ForecastScore:
    """Pool the `forecast_rows` of one predictor and horizon. None is undefined."""
    if rows.empty:
        return dict.fromkeys(ForecastScore.__annotations__) | {"samples": 0}  # type: ignore[return-value]
    actual = rows["actual_c"]
    rmse_c, no_change_c, plain_c, persistence_c = (
        rms(rows[name] - actual)
        for name in ("forecast_c", "no_change_c", "without_recall_c", "measured_c")
    )
    # Two parked cars at different temperatures are still flat.
    moves = rms(actual - actual.groupby(rows["record"].to_numpy()).transform("mean")) >= FLAT_STD_K

    def skill(own_c: float, idle_c: float) -> float | None:
        return 1 - own_c / idle_c if moves and idle_c > 1e-9 else None

    r2 = 1 - (rmse_c / float(actual.std(ddof=0))) ** 2 if moves else None
    covered = actual.between(rows["lower_c"], rows["upper_c"]).to_numpy()
    covered = covered[np.isfinite(rows["lower_c"] + rows["upper_c"]).to_numpy()]
    return ForecastScore(
        samples=len(rows),
        rmse_c=rmse_c,
        mae_c=float((rows["forecast_c"] - actual).abs().mean()),
        r2=r2,
        eta_pred=None if r2 is None else 100 * r2,
        no_change_rmse_c=no_change_c,
        skill=skill(rmse_c, no_change_c),
        skill_without_recall=skill(plain_c, no_change_c),
        persistence_rmse_c=persistence_c,
        skill_over_persistence=skill(rmse_c, persistence_c),
        coverage_90=float(covered.mean()) if covered.size else None,
    )


def owes_to_recall(score: Mapping[str, Any]) -> bool:
    skill, plain = score["skill"], score.get("skill_without_recall")
    return skill is not None and plain is not None and abs(skill - plain) >= _NOTABLE_SKILL


def forecast_warnings(scores: Mapping[str, Mapping[str, Mapping[str, Any]]]) -> list[str]:
    """`scores` are keyed by the predictor, then by the horizon."""
    found = []
    for label, by_horizon in scores.items():
        if flattered := [
            f"{score['skill_without_recall']:z.2f} for {horizon_s} s ahead"
            for horizon_s, score in by_horizon.items()
            if owes_to_recall(score) and score["skill"] > score["skill_without_recall"]
        ]:
            found.append(
                f"{label}: the load repeats, and the predictor recalled it. On a road that does "
                f"not repeat, expect the skill without recall: {', '.join(flattered)}."
            )
        if narrow := [
            f"{100 * share:.0f} % at {horizon_s} s"
            for horizon_s, score in by_horizon.items()
            if (share := score.get("coverage_90")) is not None
            and share < _LEAST_COVERAGE
            and score["samples"] >= _FEWEST_OUTCOMES
        ]:
            found.append(
                f"{label}: its 90 % intervals are too narrow here. They held only "
                f"{', '.join(narrow)} ahead."
            )
    return found


def rms(errors: ArrayLike) -> float:
    return float(np.sqrt(np.mean(np.square(errors))))
