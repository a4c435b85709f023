"""The look shared by every plot."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which survives colour blindness and grey printing.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, INK, GREY = "#CC79A7", "#56B4E9", "#222222", "#999999"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED, INK, GREY)

BOTH_FORMATS = ("png", "svg")

_WIDTH_IN, _DPI = 10.0, 110
_MOST_POINTS = 4000


def panels(
    rows: int, columns: int = 1, *, height_in: float, share_x: bool = False
) -> tuple[Figure, list[Axes]]:
    """Make a figure without pyplot, so that no window or global state is involved."""
    # Only here, so that a plain run never waits for Matplotlib to load.
    from matplotlib.figure import Figure

    figure = Figure((_WIDTH_IN, height_in), dpi=_DPI, layout="constrained")
    axes = list(figure.subplots(rows, columns, sharex=share_x, squeeze=False).flat)
    for panel in axes:
        panel.grid(alpha=0.3, linewidth=0.6)
        panel.set_axisbelow(True)
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def legend_above(panel: Axes, columns: int = 6) -> None:
    """Outside the axes, where it can never hide data."""
    panel.legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, frameon=False, borderaxespad=0.1
    )


def legend_on_top(figure: Figure, panel: Axes) -> None:
    """One legend for a grid of like panels."""
    handles, labels = panel.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=5, frameon=False)


def literal(text: str) -> str:
    """Keep Matplotlib from reading a user's name as mathematics, or as a hidden label."""
    return text.replace("$", r"\$").lstrip("_")


def line(panel: Axes, x: ArrayLike, y: ArrayLike, **style: Any) -> None:
    style.setdefault("linewidth", 1.1)
    panel.plot(*thinned(x, y), **style)


def thinned(
    x: ArrayLike, y: ArrayLike, most: int = _MOST_POINTS
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Drop NaN, and keep each stretch's lowest and highest point so that no peak is lost."""
    xs, ys = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    xs, ys = xs[np.isfinite(ys)], ys[np.isfinite(ys)]
    if len(xs) <= most:
        return xs, ys
    width = -(-2 * len(xs) // most)
    stretches = np.pad(ys, (0, -len(ys) % width), mode="edge").reshape(-1, width)
    starts = width * np.arange(len(stretches))
    extremes = [starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1)]
    kept = np.unique(np.concatenate([*extremes, [0, len(ys) - 1]]))
    return xs[kept], ys[kept]
