"""Forecasts beside their outcomes: one row for each predictor, record, time and horizon."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from controllers.protocols import HORIZONS_S, Forecast, Predictor
from controllers.temperature.intervals import WithIntervals
from controllers.temperature.learning.records import Record
from cosim.errors import ComponentError
from cosim.results.columns import forecast_columns
from cosim.results.kpis import outcome_c
from cosim.scores import ForecastScore, score_forecast
from cosim.user_classes import describe

_VALUES = ("forecast_c", "lower_c", "upper_c", "actual_c", "measured_c")


def forecast_rows(
    predictor: str, record: ArrayLike, time_s: ArrayLike, horizon_s: int, *values: ArrayLike
) -> pd.DataFrame:
    """`values` are the forecast, its interval's ends, the outcome and the newest reading."""
    keys = {"predictor": predictor, "record": record, "time_s": time_s, "horizon_s": horizon_s}
    rows = pd.DataFrame(keys | dict(zip(_VALUES, values, strict=True)))
    return rows.dropna(subset=["forecast_c", "actual_c", "measured_c"])


def stream(
    label: str,
    predictor: Predictor,
    record: Record,
    at_s: ArrayLike,
    horizons_s: Sequence[int] = HORIZONS_S,
) -> pd.DataFrame:
    """Feed a record reading by reading, as the loop does, and forecast at the given times."""
    wanted, banded = np.isin(record.time_s, at_s), WithIntervals(predictor)
    made: list[Forecast] = []
    try:
        banded.start(record.rating)
        for sample, asked in zip(record.samples(), wanted.tolist(), strict=True):
            if known := math.isfinite(sample.temperature_c):
                banded.observe(sample)
            if asked:
                made.append((banded.forecast() if known else None) or Forecast({}))
    except Exception as error:
        raise ComponentError(f"predictor {label} raised {describe(error)}") from error
    time_s = record.time_s[wanted]
    return pd.concat(
        forecast_rows(
            label,
            record.name,
            time_s,
            ahead_s,
            np.array([each.temperature_c.get(ahead_s, np.nan) for each in made]),
            *np.reshape([each.interval_c.get(ahead_s, (np.nan,) * 2) for each in made], (-1, 2)).T,
            np.interp(time_s + ahead_s, record.time_s, record.temperature_c, right=np.nan),
            record.temperature_c[wanted],
        )
        for ahead_s in horizons_s
    )


def forecasts_of_run(rows: pd.DataFrame, acting: str, shadows: Sequence[str]) -> pd.DataFrame:
    return pd.concat(
        forecast_rows(
            shadow or acting,
            "run",
            rows["time_s"],
            horizon_s,
            *(rows[column] for column in forecast_columns(horizon_s, shadow)),
            outcome_c(rows, horizon_s),
            rows["measured_temperature_c"],
        )
        for shadow in (None, *shadows)
        for horizon_s in HORIZONS_S
    )


def score_rows(rows: pd.DataFrame) -> ForecastScore:
    columns = "actual_c", "forecast_c", "measured_c", "lower_c", "upper_c"
    return score_forecast(*(rows[column] for column in columns))


def scores_by_horizon(rows: pd.DataFrame) -> dict[str, ForecastScore]:
    return {str(ahead_s): score_rows(rows[rows["horizon_s"] == ahead_s]) for ahead_s in HORIZONS_S}
