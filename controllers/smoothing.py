"""Corners rounded off, for solvers that need a second derivative. These work on symbols too."""

from typing import Any


def smooth_most(first: Any, second: Any, width_squared: float) -> Any:
    return 0.5 * (first + second + ((first - second) ** 2 + width_squared) ** 0.5)


def smooth_least(first: Any, second: Any, width_squared: float) -> Any:
    return 0.5 * (first + second - ((first - second) ** 2 + width_squared) ** 0.5)
