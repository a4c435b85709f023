"""How fast a test rig takes a cell's heat away, as a rest in the record shows it."""

import math

import numpy as np
from scipy.optimize import minimize_scalar

from plant_models.fitting.trace import Trace

# At first the cell still makes heat, as its gradients relax.
_SETTLING_S = 200.0
_LEAST_FALL_K, _FEWEST_READINGS, _FEWEST_LAGS = 2.0, 10, 3.0


def cool_down_s(trace: Trace) -> float:
    """The time constant of the rest over which the cell cools most, or NaN if none shows it."""
    resting = np.abs(trace.current_a) < 0.01 * np.abs(trace.current_a).max()
    rests = np.flatnonzero(np.diff(np.r_[False, resting, False])).reshape(-1, 2)
    celsius, time_s = trace.cell_c, trace.time_s
    start, stop = max(rests, key=lambda r: celsius[r[0]] - celsius[r[1] - 1], default=(0, 0))
    start += np.searchsorted(time_s[start:stop], time_s[start] + _SETTLING_S)
    if stop - start < _FEWEST_READINGS or celsius[start] - celsius[stop - 1] < _LEAST_FALL_K:
        return math.nan
    since_s, read_c = time_s[start:stop] - time_s[start], celsius[start:stop]

    def misfit(log_tau_s: float) -> float:
        shapes = np.column_stack([np.exp(-since_s / np.exp(log_tau_s)), np.ones(len(since_s))])
        return float(np.sum((shapes @ np.linalg.lstsq(shapes, read_c)[0] - read_c) ** 2))

    tau_s = float(np.exp(minimize_scalar(misfit, bounds=(3.0, 11.0)).x))
    return tau_s if since_s[-1] > _FEWEST_LAGS * tau_s else math.nan
