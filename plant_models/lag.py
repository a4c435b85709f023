"""A first-order lag over uneven steps."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg.lapack import dtbtrs

Floats = NDArray[np.float64]


def lagged(target: Floats, step_s: Floats, tau_s: float, start: ArrayLike = 0.0) -> Floats:
    """Follow each column of `target`, held over each step, with a first-order lag."""
    gain = -np.expm1(-step_s / tau_s)
    pushes = np.asfortranarray(target.reshape(len(gain), -1) * gain[:, None])
    pushes[0] = start
    # The recurrence is a lower bidiagonal system, which LAPACK solves without a Python loop.
    bands = np.array([np.ones(len(gain)), np.r_[gain[1:] - 1, 0.0]])
    solved: Floats = dtbtrs(bands, pushes, uplo="L", diag="U", overwrite_b=True)[0]
    return solved.reshape(target.shape)
