"""A run's forecasts, scored against the truth. The idle forecasts have only the sensor."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from cosim.foundations.results.columns import forecast_columns, horizons_in
from cosim.foundations.results.forecast_scores import forecast_rows, score_rows
from cosim.foundations.results.no_change import tracked_c


def outcome_c(rows: pd.DataFrame, horizon_s: int) -> "pd.Series[float]":
    """The true temperature `horizon_s` after each row; NaN past the end."""
    time_s = rows["time_s"]
    later_c = np.interp(time_s + horizon_s, time_s, rows["temperature_c"], right=np.nan)
    return pd.Series(later_c, index=rows.index)


def forecasts_of_run(rows: pd.DataFrame, acting: str, shadows: Sequence[str]) -> pd.DataFrame:
    rows = _with_tracking(rows)
    return pd.concat(
        _forecasts(rows, shadow or acting, horizon_s, shadow)
        for shadow in (None, *shadows)
        for horizon_s in horizons_in(rows)
    )


def score_run(rows: pd.DataFrame, shadows: Sequence[str]) -> dict[str, Any]:
    """The `forecast` and `shadows` of a summary."""
    rows = _with_tracking(rows)

    def scores(shadow: str | None) -> dict[str, Any]:
        return {str(h): _score(rows, _forecasts(rows, "", h, shadow)) for h in horizons_in(rows)}

    return {"forecast": scores(None), "shadows": {label: scores(label) for label in shadows}}


def _with_tracking(rows: pd.DataFrame) -> pd.DataFrame:
    """With no thermometer, the idle forecasts hold the virtual sensor's estimate."""
    if "estimated_temperature_c" in rows:
        rows = rows.assign(measured_temperature_c=rows["estimated_temperature_c"])
    amps = rows["measured_current_a"]
    causes = np.c_[amps, amps**2, amps * rows["measured_voltage_v"], rows[["cooling", "heating"]]]
    read_s, read_c = rows[["time_s", "measured_temperature_c"]].to_numpy().T
    return rows.assign(tracked_c=tracked_c(read_s, read_c, causes))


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
    due = forecast_rows(label, "run", horizon_s, readings, rows["time_s"], actual_c, *made)
    tracked = due.assign(no_change_c=np.interp(due["time_s"], rows["time_s"], rows["tracked_c"]))
    return min(
        due,
        tracked,
        key=lambda each: np.sum((each["no_change_c"] - each["actual_c"]).to_numpy() ** 2),
    )
