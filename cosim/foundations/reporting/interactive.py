"""A chart for Plotly: as data for a page's script, or as a notebook's figure."""

import base64
import gzip
import html
import json
import math
from collections.abc import Iterator, Sequence
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.foundations.reporting.chart import EVENT_COLOURS, Chart, Panel, Trace
from cosim.foundations.reporting.style import thinned
from plant_models.cache import cache_folder, digest, find, store

# A page keeps every point of ten hours at 1 s, and its script thins them to what is in view.
_MOST_POINTS = 40_000
_X_STEPS, _Y_STEPS = 1e6, 1e4
_DASHES = {"dashed": "dash", "dotted": "dot", "dash-dotted": "dashdot"}


def page_data(charts: Sequence[Chart]) -> str:
    """Everything that `charts.js` needs, packed."""
    described = [
        {
            "axis": f"{chart.x_label} {chart.record}",
            "title": _text(chart.title),
            "xLabel": _text(chart.x_label),
            "xUnit": _unit(chart.x_label),
            "events": [
                [kind, start, end, _text(text), EVENT_COLOURS[kind]]
                for kind, start, end, text in chart.events
            ],
            "panels": [
                {
                    "label": _text(panel.label),
                    "unit": _unit(panel.traces[0].label if _is_a_map(panel) else panel.label),
                    "height": panel.height,
                    "limits": panel.limits,
                    "traces": [_in_steps(x) for each in panel.traces for x in _plotly_traces(each)],
                }
                for panel in chart.panels
            ],
        }
        for chart in charts
    ]
    return _packed(json.dumps(described, separators=(",", ":"), allow_nan=False).encode())


@cache
def plotly_library() -> str:
    """The installed package's own copy, packed. Importing the package would take longer."""
    spec = find_spec("plotly")
    assert spec is not None
    script = Path(str(spec.origin)).with_name("package_data").joinpath("plotly.min.js").read_bytes()
    folder, key = cache_folder("reports"), digest(script)
    packed = find(folder, key, ".txt") or store(folder, key, ".txt", _packed(script, 9).encode())
    return packed.read_text(encoding="ascii")


def plotly_figure(chart: Chart) -> Any:
    from plotly.subplots import make_subplots

    heights = [panel.height for panel in chart.panels]
    figure = make_subplots(
        len(heights), shared_xaxes=True, row_heights=heights, vertical_spacing=0.03
    )
    for row, panel in enumerate(chart.panels, start=1):
        for trace in panel.traces:
            for each in _plotly_traces(trace):
                figure.add_trace(
                    each | {"visible": "legendonly" if trace.hidden else True}, row=row, col=1
                )
        figure.update_yaxes(title_text=_text(panel.label), range=panel.limits, row=row)
    figure.update_xaxes(title_text=_text(chart.x_label), row=len(heights))
    shapes = [
        {"type": "rect", "x0": start, "x1": end, "y0": 0, "y1": 1, "yref": "paper", "opacity": 0.2}
        | {"fillcolor": EVENT_COLOURS[kind], "line": {"color": EVENT_COLOURS[kind]}}
        for kind, start, end, _ in chart.events
    ]
    height_px = 120 + 160 * sum(heights)
    return figure.update_layout(
        template="plotly_white", hovermode="x", height=height_px, shapes=shapes
    )


def _plotly_traces(trace: Trace) -> Iterator[dict[str, Any]]:
    name, colour = _text(trace.label), trace.colour
    shared: dict[str, Any] = {"type": "scatter", "name": name, "legendgroup": name, "mode": "lines"}
    shared |= {"visible": False} if trace.hidden else {}
    if trace.style == "map":
        widest = float(np.abs(trace.y).max()) or 1.0
        scale = {"colorscale": "RdBu", "zmin": -widest, "zmax": widest, "showscale": False}
        yield {"type": "heatmap", "x": trace.x, "z": trace.y, "y0": 1, "showlegend": False} | scale
        return
    for number, end in enumerate(trace.band or ()):
        x, y = thinned(trace.x, end, _MOST_POINTS)
        edge = {"x": x, "y": y, "line": {"width": 0}, "showlegend": False, "hoverinfo": "skip"}
        yield shared | edge | ({"fill": "tonexty", "fillcolor": _faint(colour)} if number else {})
    x, y = thinned(trace.x, trace.y, _MOST_POINTS)
    line = {"color": colour, "width": 2 if trace.style == "bold" else 1.3}
    styles: dict[str, dict[str, Any]] = {
        **{style: {"line": line | {"dash": dash}} for style, dash in _DASHES.items()},
        "dots": {"mode": "markers", "marker": {"color": colour, "size": 5}},
        "area": {
            "line": line | {"width": 0},
            "fill": "tozeroy",
            "fillcolor": colour,
        },
    }
    yield shared | {"x": x, "y": y, "line": line} | styles.get(trace.style, {})


def _is_a_map(panel: Panel) -> bool:
    return any(trace.style == "map" for trace in panel.traces)


def _unit(label: str) -> str:
    """A label is a quantity, and then after a comma its unit or its range."""
    unit = [*label.split(", "), ""][1]
    return "" if " to " in unit else unit


def _in_steps(trace: dict[str, Any]) -> dict[str, Any]:
    trace = trace | {"x": _steps(trace["x"], _X_STEPS)}
    if "z" in trace:
        return trace | {"z": [_steps(row, _Y_STEPS / 100) for row in trace["z"]]}
    return trace | {"y": _steps(trace["y"], _Y_STEPS)}


def _faint(colour: str) -> str:
    return f"rgba({','.join(str(part) for part in bytes.fromhex(colour[1:]))},0.15)"


def _text(text: str) -> str:
    """Plotly reads tags and links in any label, and a user's name must stay a name."""
    return html.escape(text, quote=False)


def _steps(values: NDArray[np.float64], fewest: float) -> list[Any]:
    """The digits kept, and then each value's change in that last digit, which packs well."""
    span = float(np.ptp(values)) if values.size else 0.0
    digits = math.ceil(math.log10(fewest / span)) if span > 1e-9 else 6
    return [digits, *np.diff(np.round(values * 10.0**digits), prepend=0).astype(np.int64).tolist()]


def _packed(content: bytes, level: int = 4) -> str:
    return base64.b64encode(gzip.compress(content, compresslevel=level, mtime=0)).decode()
