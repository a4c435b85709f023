"""Signals against time, described once and then drawn as a picture or explored in a page."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cosim.foundations.reporting.style import (
    GREY,
    ORANGE,
    PURPLE,
    RED,
    legend_above,
    literal,
    panels,
    thinned,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

EVENT_COLOURS = {"Derating": ORANGE, "Fault": PURPLE, "Supervisor": GREY, "Warning": RED}
_MOST_SPANS = 150
_PANEL_IN, _GAP_IN, _LEGEND_ROW_IN, _BELOW_IN, _LEGEND_LETTERS = 1.6, 0.17, 0.22, 0.55, 130


class Trace(NamedTuple):
    """`band` has the lower and upper ends of an interval around `y`. An `area` is filled to 0."""

    label: str
    x: ArrayLike
    y: ArrayLike
    colour: str
    style: Literal["line", "bold", "dashed", "dots", "area"] = "line"
    band: tuple[ArrayLike, ArrayLike] | None = None


class Panel(NamedTuple):
    """`height` is relative to a usual panel's."""

    label: str
    traces: Sequence[Trace]
    height: float = 1.0
    limits: tuple[float, float] | None = None


class Event(NamedTuple):
    """`kind` is a key of `EVENT_COLOURS`. A moment ends where it starts."""

    kind: str
    start: float
    end: float
    text: str


@dataclass(frozen=True, slots=True)
class Chart:
    """The charts of a page that have the same `x_label` and `record` share one axis."""

    x_label: str
    panels: Sequence[Panel]
    events: Sequence[Event] = ()
    record: str = ""

    def figure(self) -> Figure:
        # Laid out by hand, since Matplotlib's own layout takes longer than the drawing.
        heights_in = [_PANEL_IN * panel.height for panel in self.panels]
        figure, axes = panels(len(heights_in), height_in=1, share_x=True, laid_out=False)
        above_in = []
        for drawn, panel in zip(axes, self.panels, strict=True):
            for trace in panel.traces:
                _draw(drawn, trace)
            _mark(drawn, self.events, named=drawn is axes[-1])
            drawn.set(ylabel=literal(panel.label), ylim=panel.limits)
            drawn.yaxis.set_label_coords(-0.065, 0.5)
            labels = drawn.get_legend_handles_labels()[1]
            columns = max(1, min(6, _LEGEND_LETTERS // (6 + max(map(len, labels), default=0))))
            rows = math.ceil(len(labels) / columns) * (len(labels) > 1)
            above_in.append(_GAP_IN + _LEGEND_ROW_IN * rows)
            if rows:
                legend_above(drawn, columns)
        axes[-1].set_xlabel(literal(self.x_label))
        top_in = whole_in = sum(heights_in) + sum(above_in) + _BELOW_IN
        figure.set_figheight(whole_in)
        for drawn, height_in, gap_in in zip(axes, heights_in, above_in, strict=True):
            top_in -= gap_in + height_in
            drawn.set_position((0.085, top_in / whole_in, 0.885, height_in / whole_in))
        return figure


def level(label: str, x: ArrayLike, value: float) -> Trace:
    """A limit or a target, from the first `x` to the last."""
    return Trace(label, np.asarray(x)[[0, -1]], [value, value], RED, "dashed")


def spans(kind: str, x: ArrayLike, held: ArrayLike, text: str) -> list[Event]:
    """Where `held`, over the steps that end at `x`. Of too many, the closest are joined."""
    ends = np.asarray(x, dtype=float)
    edges = np.flatnonzero(np.diff(np.r_[False, np.asarray(held, dtype=bool), False]))
    starts, stops = ends[np.maximum(edges[::2] - 1, 0)], ends[edges[1::2] - 1]
    if len(starts) > _MOST_SPANS:
        kept = np.sort(np.argsort(stops[:-1] - starts[1:], kind="stable")[: _MOST_SPANS - 1])
        starts, stops, text = (
            starts[np.r_[0, kept + 1]],
            stops[np.r_[kept, -1]],
            f"{text}, on and off",
        )
    return [Event(kind, *each, text) for each in zip(starts.tolist(), stops.tolist(), strict=True)]


def _draw(axes: Axes, trace: Trace) -> None:
    colour, label = trace.colour, literal(trace.label)
    if trace.band:
        (low_x, low), (high_x, high) = (thinned(trace.x, end) for end in trace.band)
        if low.size and high.size:
            axes.fill_between(
                low_x, low, np.interp(low_x, high_x, high), color=colour, alpha=0.15, lw=0
            )
    points = thinned(trace.x, trace.y)
    if trace.style == "area":
        axes.fill_between(*points, color=colour, lw=0, label=label)
    else:
        form = {"dashed": "--", "dots": "."}.get(trace.style, "-")
        axes.plot(
            *points, form, color=colour, lw=1.6 if trace.style == "bold" else 1.1, label=label
        )


def _mark(axes: Axes, events: Sequence[Event], *, named: bool) -> None:
    unnamed = set(EVENT_COLOURS) if named else set()
    for kind, start, end, _ in events:
        label = kind if kind in unnamed else None
        unnamed.discard(kind)
        if end > start:
            axes.axvspan(start, end, color=EVENT_COLOURS[kind], alpha=0.12, lw=0, label=label)
        else:
            axes.axvline(start, color=EVENT_COLOURS[kind], lw=1, ls=":", label=label)
