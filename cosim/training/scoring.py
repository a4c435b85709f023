"""A model's scores on held-out windows."""

import numpy as np

from controllers.temperature.learning.records import Windows
from controllers.temperature.model_file import Model
from cosim.scores import ForecastScore, score_forecast


def score_model(
    model: Model, windows: Windows, calibration: str | None = None
) -> dict[int, ForecastScore]:
    """Coverage is that of the card's fixed band, before any online adaptation."""
    card = model.card
    forecast_c = model.forecast_c(windows.inputs, windows.newest_c, calibration)
    scale = model.band_scale(windows.inputs)[:, 0]
    # The band belongs to the chosen calibration alone.
    banded = card.error_band_k and calibration in (None, card.calibration)
    band_k = card.error_band_k if banded else [(np.nan, np.nan)] * len(card.horizons_s)
    return {
        horizon_s: score_forecast(
            outcome_c,
            column_c,
            windows.newest_c[:, 0],
            column_c + scale * low_k,
            column_c + scale * high_k,
        )
        for horizon_s, outcome_c, column_c, (low_k, high_k) in zip(
            card.horizons_s, windows.outcome_c.T, forecast_c.T, band_k, strict=True
        )
    }
