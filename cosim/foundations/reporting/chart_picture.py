"""A chart as a picture file."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cosim.foundations.reporting.canvas import Png, Svg, text_width_px
from cosim.foundations.reporting.chart import DASHES, EVENT_COLOURS, Chart, Event, Panel, Trace
from cosim.foundations.reporting.style import INK, thinned

_WIDTH_PX, _LEFT_PX, _RIGHT_PX, _BELOW_PX = 1100, 94, 1068, 60
_PANEL_PX, _GAP_PX, _ROW_PX, _KEY_PX = 176, 18, 24, 30
_GRID, _BAND_OPACITY, _EVENT_OPACITY = "#E6E6E6", 0.15, 0.12
_MOST_POINTS, _MOST_DOTS = 2000, 4000


class _Scale(NamedTuple):
    low: float
    high: float
    low_px: float
    high_px: float

    def px(self, values: Any) -> Any:
        """What lies beyond the ends is drawn at them."""
        return np.interp(values, (self.low, self.high), (self.low_px, self.high_px))

    def ticks(self, apart_px: float) -> list[tuple[float, str]]:
        """The place and the label of round values that lie that far apart, if two can."""
        least = (self.high - self.low) * apart_px / abs(self.high_px - self.low_px)
        power = math.floor(math.log10(least))
        step = next(each for n in (1, 2, 5, 10) if (each := n * 10.0**power) >= least)
        digits = max(0, -math.floor(math.log10(step) + 1e-9))
        counts = range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        if len(counts) < 2:
            # One label gives no scale.
            return self.ticks(0.8 * apart_px)
        return [(self.px(n * step), f"{n * step:z,.{digits}f}".replace("-", "−")) for n in counts]


def save_chart(chart: Chart, file: Path) -> None:
    """Traces that are `hidden` in a page are left out."""
    shown = [[each for each in panel.traces if not each.hidden] for panel in chart.panels]
    kinds = dict.fromkeys(event.kind for event in chart.events)
    marks = [Trace(kind, (), (), EVENT_COLOURS[kind], "area") for kind in kinds]
    legends = [_legend([*own, *marks * (not n)]) for n, own in enumerate(shown)]
    top_px: float = _ROW_PX * bool(chart.title)
    heights_px = [_PANEL_PX * panel.height for panel in chart.panels]
    whole_px = top_px + sum(heights_px) + sum(_GAP_PX + _ROW_PX * len(each) for each in legends)
    kind = Svg if file.suffix.lower() == ".svg" else Png
    canvas = kind(_WIDTH_PX, round(whole_px) + _BELOW_PX)
    if chart.title:
        canvas.text(_LEFT_PX, 0.75 * _ROW_PX, chart.title, "l")
    across = _Scale(*_extent([t.x for own in shown for t in own], 0.01), _LEFT_PX, _RIGHT_PX)
    for panel, traces, legend, height_px in zip(
        chart.panels, shown, legends, heights_px, strict=True
    ):
        for row, entries in enumerate(legend):
            for left_px, trace in entries:
                is_mark = any(trace is mark for mark in marks)
                _key(canvas, trace, left_px, top_px + 8 + _ROW_PX * (row + 0.6), faint=is_mark)
        top_px += _GAP_PX + _ROW_PX * len(legend)
        values = [
            each for t in traces for each in (t.y, *(t.band or ()), *[0] * (t.style == "area"))
        ]
        up = _Scale(*panel.limits or _extent(values, 0.05), top_px + height_px, top_px)
        _panel(canvas, panel._replace(traces=traces), chart.events, across, up)
        top_px += height_px
    for x_px, label in across.ticks(90):
        canvas.text(x_px, top_px + 16, label)
    canvas.text((_LEFT_PX + _RIGHT_PX) / 2, top_px + 42, chart.x_label)
    canvas.save(file)


def _extent(arrays: Sequence[Any], margin: float) -> tuple[float, float]:
    values = np.concatenate([[math.nan], *(np.asarray(each, float).ravel() for each in arrays)])
    if not (finite := values[np.isfinite(values)]).size:
        return 0.0, 1.0
    low, high = float(finite.min()), float(finite.max())
    is_flat = high - low <= 1e-9 * max(1.0, abs(high))
    room = 0.05 * abs(high) or 1.0 if is_flat else margin * (high - low)
    return low - room, high + room


def _legend(traces: Sequence[Trace]) -> list[list[tuple[float, Trace]]]:
    """Rows of entries, each with where it begins. One trace alone is named by its axis."""
    named, rows, at_px = [each for each in traces if each.label], [], math.inf
    for trace in named if len(named) > 1 else ():
        width_px = _KEY_PX + 8 + text_width_px(trace.label)
        if at_px + width_px > _WIDTH_PX:
            rows.append(list[tuple[float, Trace]]())
            at_px = _LEFT_PX
        rows[-1].append((at_px, trace))
        at_px += width_px + 22
    return rows


def _key(canvas: Png | Svg, trace: Trace, x_px: float, y_px: float, *, faint: bool) -> None:
    ends_px = np.array([x_px, x_px + _KEY_PX])
    if trace.band or trace.style == "area":
        opacity = 2 * _BAND_OPACITY if trace.band or faint else 1.0
        canvas.area(ends_px[[0, 1, 1, 0]], y_px + np.array([-6, -6, 6, 6]), trace.colour, opacity)
    if trace.style != "area":
        _stroke(canvas, trace, ends_px, np.full(2, y_px))
    canvas.text(x_px + _KEY_PX + 8, y_px, trace.label, "l")


def _panel(
    canvas: Png | Svg, panel: Panel, events: Sequence[Event], across: _Scale, up: _Scale
) -> None:
    sides_px, ends_px = np.array(across[2:]), np.array(up[2:])
    for x_px, _ in across.ticks(90):
        canvas.line([x_px, x_px], ends_px, _GRID, 1)
    for y_px, label in up.ticks(26):
        canvas.line(sides_px, [y_px, y_px], _GRID, 1)
        canvas.text(_LEFT_PX - 7, y_px, label, "r")
    for kind, start, end, _ in events:
        x_px, colour = across.px([start, end, end, start]), EVENT_COLOURS[kind]
        if end > start:
            canvas.area(x_px, ends_px[[0, 0, 1, 1]], colour, _EVENT_OPACITY)
        else:
            canvas.line(x_px[:2], ends_px, colour, 1.5, DASHES["dotted"])

    def placed(x: Any, y: Any, most: int = _MOST_POINTS) -> tuple[Any, Any]:
        x, y = thinned(x, y, most)
        return across.px(x), up.px(y)

    for trace in panel.traces:
        _between(canvas, trace, placed)
    for trace in panel.traces:
        if trace.style != "area":
            most = _MOST_DOTS if trace.style == "dots" else _MOST_POINTS
            _stroke(canvas, trace, *placed(trace.x, trace.y, most))
    canvas.line(sides_px[[0, 0, 1]], ends_px[[1, 0, 0]], INK, 1)
    canvas.text(16, ends_px.mean(), panel.label, upright=True)


def _between(canvas: Png | Svg, trace: Trace, placed: Callable[..., tuple[Any, Any]]) -> None:
    """Its band, or its area."""
    is_area = trace.style == "area"
    if edges := (np.zeros(np.shape(trace.y)), trace.y) if is_area else trace.band:
        (low_x, low), (high_x, high) = (placed(trace.x, each, _MOST_POINTS // 2) for each in edges)
        if min(len(low), len(high)) > 1:
            outline = np.r_[low_x, high_x[::-1]], np.r_[low, high[::-1]]
            canvas.area(*outline, trace.colour, 1.0 if is_area else _BAND_OPACITY)


def _stroke(canvas: Png | Svg, trace: Trace, x_px: Any, y_px: Any) -> None:
    if trace.style == "dots" or len(x_px) == 1:
        for point in zip(x_px.tolist(), y_px.tolist(), strict=True):
            canvas.dot(*point, trace.colour, 2.5)
    elif len(x_px):
        width_px = 2.5 if trace.style == "bold" else 1.5
        canvas.line(x_px, y_px, trace.colour, width_px, DASHES.get(trace.style, ()))
