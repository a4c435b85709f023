"""Looking values up in small tables, once a step, where NumPy's overhead would dominate."""

from bisect import bisect
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray


def place(at: float, knots: Sequence[float]) -> tuple[int, float]:
    """The knot below, and the share of the way to the next. Beyond the ends it stays there."""
    above = bisect(knots, at, 1, len(knots) - 1)
    share = (at - knots[above - 1]) / ((knots[above] - knots[above - 1]) or 1.0)
    return above - 1, 0.0 if share < 0.0 else share if share < 1.0 else 1.0


def places(at: NDArray[np.float64], knots: Sequence[float]) -> tuple[Any, Any]:
    """`place` for an array."""
    position = np.interp(at, knots, np.arange(len(knots)))
    below = np.minimum(position.astype(int), len(knots) - 2)
    return below, position - below


def interpolate(at: float, knots: Sequence[float], values: Sequence[float]) -> float:
    below, share = place(at, knots)
    return values[below] + share * (values[below + 1] - values[below])
