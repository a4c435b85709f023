"""Plots of capacity, remaining life and pack state."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from cosim.foundations.reporting.style import (
    INK,
    SERIES,
    legend_above,
    legend_on_top,
    literal,
    panels,
)


def estimates_plot(rows: pd.DataFrame, label: str) -> Figure:
    """One panel for each `cell`: `actual` against `cycle`, and each `method`'s `estimate`."""
    cells, methods = list(rows["cell"].unique()[:6]), list(rows["method"].unique())
    figure, axes = _grid(len(cells), 2.7)
    for panel, cell in zip(axes, cells, strict=True):
        for method, colour in zip(methods, SERIES, strict=False):
            own = rows[(rows["cell"] == cell) & (rows["method"] == method)].sort_values("cycle")
            panel.plot(own["cycle"], own["estimate"], color=colour, linewidth=1, label=method)
            if "low" in own:
                top = 2 * own["actual"].max()
                band = own["low"].clip(0, top), own["high"].clip(0, top)
                panel.fill_between(own["cycle"], *band, color=colour, alpha=0.12, lw=0)
        panel.plot(own["cycle"], own["actual"], "--", color=INK, linewidth=1, label="Actual")
        panel.set(title=literal(cell), xlabel="Cycle", ylabel=label)
    legend_on_top(figure, axes[0])
    return figure


def parity_plot(rows: pd.DataFrame, label: str) -> Figure:
    """One panel for each `method`: its `estimate` against the `actual`, for each `fleet`."""
    methods = rows.groupby("method", sort=False)
    figure, axes = _grid(len(methods), 3.0)
    ends = np.array([rows["actual"].min() / 2, 2 * rows["actual"].max()])
    for panel, (method, own) in zip(axes, methods, strict=True):
        for (fleet, part), colour in zip(own.groupby("fleet"), SERIES, strict=False):
            panel.loglog(part["actual"], part["estimate"], ".", ms=2, color=colour, label=fleet)
        panel.fill_between(ends, 0.8 * ends, 1.2 * ends, color=INK, alpha=0.12, label="±20 %")
        panel.set(xlabel=f"True {label}", ylabel="Forecast", xlim=ends, ylim=ends)
        # Within one decade, Matplotlib would label every minor tick, one over the next.
        panel.tick_params(which="minor", labelbottom=False, labelleft=False)
        panel.set_title(str(method), fontsize=9)
    legend_on_top(figure, axes[0])
    return figure


def curves_plot(curves: Mapping[str, tuple[ArrayLike, ArrayLike]], x: str, y: str) -> Figure:
    figure, (panel,) = panels(1, height_in=3.2)
    for (name, points), colour in zip(curves.items(), SERIES, strict=False):
        panel.plot(*points, ".-", color=colour, label=literal(name))
    panel.set(xlabel=x, ylabel=y)
    legend_above(panel)
    return figure


def confusion_plot(matrices: Mapping[str, ArrayLike], classes: Sequence[str]) -> Figure:
    figure, axes = _grid(len(matrices), 3.5)
    for panel, (name, matrix) in zip(axes, matrices.items(), strict=True):
        shares = 100 * np.divide(matrix, np.sum(matrix, axis=1, keepdims=True))
        panel.imshow(shares, cmap="Blues", vmin=0, vmax=100)
        for row, column in np.argwhere(shares >= 0.5):
            colour = "white" if shares[row, column] > 60 else INK
            text = f"{shares[row, column]:.0f}"
            panel.text(column, row, text, ha="center", va="center", color=colour, fontsize=7)
        panel.set_xticks(range(len(classes)), classes, rotation=90, fontsize=8)
        panel.set_yticks(range(len(classes)), classes, fontsize=8)
        panel.set(title=name, xlabel="Named", ylabel="Actual")
        panel.grid(visible=False)
    return figure


def _grid(count: int, row_in: float) -> tuple[Figure, list[Axes]]:
    columns = 2 if count == 4 else min(count, 3)
    rows = -(-count // columns)
    figure, axes = panels(rows, columns, height_in=row_in * rows + 0.3)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]
