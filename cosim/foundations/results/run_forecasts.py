"""A run's forecasts, scored against the truth. The idle forecasts have only the sensor."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from cosim.foundations.results.columns import forecast_columns, horizons_in
from cosim.foundations.results.forecast_scores import forecast_rows, score_rows


def outcome_c(rows: pd.DataFrame, horizon_s: int) -> "pd.Series[float]":
    """The true temperature `horizon_s` after each row; NaN past the end."""
    time_s = rows["time_s"]
    later_c = np.interp(time_s + horizon_s, time_s, rows["temperature_c"], right=np.nan)
    return pd.Series(later_c, index=rows.index)


def forecasts_of_run(rows: pd.DataFrame, acting: str, shadows: Sequence[str]) -> pd.DataFrame:
    return pd.concat(
        _forecasts(rows, shadow or acting, horizon_s, shadow)
        for shadow in (None, *shadows)
        for horizon_s in horizons_in(rows)
    )


def score_run(rows: pd.DataFrame, shadows: Sequence[str]) -> dict[str, Any]:
    """The `forecast` and `shadows` of a summary."""

    def scores(shadow: str | None) -> dict[str, Any]:
        return {str(h): _score(rows, _forecasts(rows, "", h, shadow)) for h in horizons_in(rows)}

    return {"forecast": scores(None), "shadows": {label: scores(label) for label in shadows}}


def _score(rows: pd.DataFrame, made: pd.DataFrame) -> dict[str, Any]:
    """Only a simulation knows what a perfect sensor would have read, which no noise can worsen."""
    score = score_rows(made)
    perfect = made.assign(
        no_change_c=np.interp(made["time_s"], rows["time_s"], rows["temperature_c"])
    )
    return {**score, "skill_over_perfect_sensor": score_rows(perfect)["skill"]}


def _forecasts(rows: pd.DataFrame, label: str, horizon_s: int, shadow: str | None) -> pd.DataFrame:
    # Results of format 1 have no forecast without recall.
    made = rows.reindex(columns=forecast_columns(horizon_s, shadow)).to_numpy().T
    readings = rows["time_s"], rows["measured_temperature_c"]
    actual_c = outcome_c(rows, horizon_s)
    return forecast_rows(label, "run", horizon_s, readings, rows["time_s"], actual_c, *made)
