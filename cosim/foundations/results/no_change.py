"""The best forecast that the temperature stays as it is, which skill is measured against.

Repeating the newest reading repeats its noise too, so merely smoothing it would pass for skill.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
# From a second to several hours, a factor of 1.5 apart.
_MEMORIES_S = 1.5 ** np.arange(26)
# Medians shrug off a sensor's spikes.
_MEDIAN_READINGS = (3, 7, 21)
_TRACKED_READINGS = 2.0 ** np.arange(-1, 10)


def best_no_change_c(read_s: _Floats, read_c: _Floats, at_s: _Floats, actual_c: _Floats) -> _Floats:
    """The reading at each of `at_s`, through whichever trailing filter comes nearest `actual_c`.

    The filter is chosen in hindsight, which favours it over any predictor.
    """
    if not at_s.size:
        return at_s
    known = np.isfinite(read_c)
    read_s, read_c = read_s[known], read_c[known]
    forecasts_c = (np.interp(at_s, read_s, each) for each in _filtered(read_s, read_c))
    return min(forecasts_c, key=lambda forecast_c: float(np.sum((forecast_c - actual_c) ** 2)))


def _filtered(time_s: _Floats, celsius: _Floats) -> Iterator[_Floats]:
    yield celsius
    for count in _MEDIAN_READINGS:
        yield pd.Series(celsius).rolling(count, min_periods=1).median().to_numpy()
    ends, totals = np.arange(1, len(celsius) + 1), np.r_[0.0, np.cumsum(celsius)]
    # Above zero, so that the weighted sums can be taken in logarithms, where none overflows.
    floor_c = celsius.min() - 1
    logs = np.log(celsius - floor_c)
    for memory_s in _MEMORIES_S[: 2 + np.searchsorted(_MEMORIES_S, time_s[-1] - time_s[0])]:
        starts = np.searchsorted(time_s, time_s - memory_s)
        yield (totals[ends] - totals[starts]) / (ends - starts)
        ages = (time_s - time_s[0]) / memory_s
        yield floor_c + np.exp(np.logaddexp.accumulate(ages + logs) - np.logaddexp.accumulate(ages))


def tracked_c(time_s: _Floats, read_c: _Floats, causes: _Floats) -> _Floats:
    """The smoothed reading, with its lag made up from the `causes` of heat, as [row][cause].

    A predictor that reads the current can do as much, so that too would pass for skill. The
    filter is fitted to each next reading alone, so it tracks the present and forecasts nothing.
    """
    steps_s = np.diff(time_s, prepend=time_s[0])
    totals = np.cumsum(steps_s[:, None] * np.c_[np.ones(len(time_s)), np.nan_to_num(causes)], 0)
    signals, known = pd.DataFrame(np.c_[read_c, totals]), np.isfinite(read_c)
    best_k2, best_c = np.inf, read_c
    for readings in _TRACKED_READINGS:
        means = signals.ewm(com=readings).mean().to_numpy()
        fitted = known[1:] & np.isfinite(means[:-1, 0])
        lags, surprises_k = (
            (totals[1:] - means[:-1, 1:])[fitted],
            (read_c[1:] - means[:-1, 0])[fitted],
        )
        gains = np.linalg.lstsq(lags, surprises_k)[0]
        if (missed_k2 := np.sum((surprises_k - lags @ gains) ** 2)) < best_k2:
            best_k2, best_c = missed_k2, means[:, 0] + (totals - means[:, 1:]) @ gains
    return best_c
