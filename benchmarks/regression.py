"""The plainest tuned rival of a temperature forecast: its change, by linear least squares.

The features are the temperature, its excess over the air's, its recent trends and the recent mean
squared current.
"""

import numpy as np
import pandas as pd

from cosim.foundations.results.forecast_scores import rms

HALF_LIVES_S = (10, 60, 300, 900)


def features(record):
    times = pd.to_datetime(record.time_s, unit="s")
    temperature_c = pd.Series(record.temperature_c).ffill().bfill()
    squared_a2 = pd.Series(record.current_a).fillna(0) ** 2
    air_c = temperature_c if record.ambient_c is None else pd.Series(record.ambient_c).ffill()

    def means(values):
        return [values.ewm(halflife=f"{s}s", times=times).mean() for s in HALF_LIVES_S]

    trends_k = [temperature_c - mean_c for mean_c in means(temperature_c)]
    levels = np.ones(len(times)), temperature_c, (temperature_c - air_c).fillna(0)
    return np.column_stack([*levels, *trends_k, *means(squared_a2)])


def changes_k(record, ahead_s):
    later_c = np.interp(record.time_s + ahead_s, record.time_s, record.label_c, right=np.nan)
    return later_c - record.temperature_c


def rmse_k(fitted_to, scored_on, ahead_s, times_s=None):
    """`times_s` has the moments to score in each record. Without it, all are scored."""
    inputs = np.vstack([features(record) for record in fitted_to])
    outputs_k = np.concatenate([changes_k(record, ahead_s) for record in fitted_to])
    due = np.isfinite(outputs_k)
    weights = np.linalg.lstsq(inputs[due], outputs_k[due], rcond=None)[0]
    errors_k = []
    for record, at_s in zip(scored_on, times_s or [r.time_s for r in scored_on], strict=True):
        error_k = features(record) @ weights - changes_k(record, ahead_s)
        errors_k.append(error_k[np.isin(record.time_s, at_s) & np.isfinite(error_k)])
    return rms(np.concatenate(errors_k))
