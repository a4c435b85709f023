"""Forecasts beside their outcomes: one row for each predictor, record, time and horizon."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from controllers.calibration import Calibration
from controllers.configuration import Configuration
from controllers.protocols import HORIZONS_S, Forecast, Predictor
from controllers.temperature.intervals import WithIntervals
from controllers.temperature.learning.records import Record, Stretch, Windows
from controllers.temperature.model_file import Model
from cosim.foundations.errors import ComponentError
from cosim.foundations.results.columns import forecast_values
from cosim.foundations.results.forecast_scores import ForecastScore, forecast_rows, score_rows
from cosim.foundations.user_classes import describe


def stream(
    label: str,
    predictor: Predictor,
    record: Record,
    at_s: ArrayLike,
    horizons_s: Sequence[int] = HORIZONS_S,
    calibration: Calibration | None = None,
) -> pd.DataFrame:
    """Feed a record reading by reading, as the loop does, and forecast at the given times.

    The only outcome is the thermometer's reading, so that is what is forecast.
    """
    wanted, banded = np.isin(record.time_s, at_s), WithIntervals(predictor, of_reading=True)
    made: list[Forecast] = []
    try:
        if set_horizons := getattr(predictor, "set_horizons", getattr(predictor, "aim_at", None)):
            set_horizons(sorted({*horizons_s}))
        if calibration and (configure := getattr(predictor, "configure", None)):
            configure(Configuration(calibration, calibration.charge_map))
        banded.start(record.rating)
        for sample, asked in zip(record.samples(), wanted.tolist(), strict=True):
            if known := math.isfinite(sample.temperature_c):
                banded.observe(sample)
            if asked:
                made.append((banded.forecast() if known else None) or Forecast({}))
    except Exception as error:
        raise ComponentError(f"predictor {label} raised {describe(error)}") from error
    time_s, readings = record.time_s[wanted], (record.time_s, record.temperature_c)
    return pd.concat(
        forecast_rows(
            label,
            record.name,
            ahead_s,
            readings,
            time_s,
            np.interp(time_s + ahead_s, *readings, right=np.nan),
            *np.reshape([forecast_values(each, ahead_s) for each in made], (-1, 4)).T,
        )
        for ahead_s in horizons_s
    )


def forecast_windows(
    label: str,
    model: Model,
    stretches: Sequence[Stretch],
    windows: Windows,
    calibration: str | None = None,
) -> pd.DataFrame:
    """Forecast the windows cut from `stretches` at once. Intervals are the card's fixed band."""
    card, parts = model.card, []
    forecast_c = model.forecast_c(windows.inputs, windows.newest_c, calibration)
    # The band belongs to the chosen calibration alone.
    banded = card.error_band_k and calibration in (None, card.calibration)
    band_k = np.array(card.error_band_k if banded else [(np.nan, np.nan)] * len(card.horizons_s))
    ends_c = forecast_c[..., None] + model.band_scale(windows.inputs)[..., None] * band_k
    for position in np.unique(windows.stretch):
        own, record = windows.stretch == position, stretches[position].record
        end_s = windows.end_s[own]
        for column, horizon_s in enumerate(card.horizons_s):
            values = windows.outcome_c[own, column], forecast_c[own, column], *ends_c[own, column].T
            readings = record.time_s, record.temperature_c
            parts.append(forecast_rows(label, record.name, horizon_s, readings, end_s, *values))
    return pd.concat(parts)


def scores_by_horizon(
    rows: pd.DataFrame, horizons_s: Sequence[int] = HORIZONS_S
) -> dict[str, ForecastScore]:
    return {str(ahead_s): score_rows(rows[rows["horizon_s"] == ahead_s]) for ahead_s in horizons_s}
