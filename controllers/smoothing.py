"""Corners rounded off, for solvers that need a second derivative. These work on symbols too."""

from typing import Any


def smooth_most(first: Any, second: Any, width: float) -> Any:
    return 0.5 * (first + second + ((first - second) ** 2 + width**2) ** 0.5)


def smooth_least(first: Any, second: Any, width: float) -> Any:
    return -smooth_most(-first, -second, width)
