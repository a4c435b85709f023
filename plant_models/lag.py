"""A first-order lag over uneven steps."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

# In time constants: after the first nothing is left of the past, and a double holds the second.
_FORGOTTEN, _LONGEST_STRETCH = 40.0, 500.0


def lagged(target: Floats, step_s: Floats, tau_s: float, start: ArrayLike = 0.0) -> Floats:
    """Follow each column of `target`, held over each step, with a first-order lag."""
    lags = np.minimum(step_s / tau_s, _FORGOTTEN)
    followed = target.reshape(len(lags), -1) * -np.expm1(-lags)[:, None]
    followed[0] = start
    # Each push, grown by the decay until then, can simply be summed.
    firsts = 1 + np.flatnonzero(np.diff(lags[1:].cumsum() // _LONGEST_STRETCH, prepend=-1))
    for first, stop in pairwise([*firsts, len(lags)]):
        growth = np.exp(lags[first:stop].cumsum())[:, None]
        pushed = (followed[first:stop] * growth).cumsum(axis=0)
        followed[first:stop] = (followed[first - 1] + pushed) / growth
    return followed.reshape(target.shape)
