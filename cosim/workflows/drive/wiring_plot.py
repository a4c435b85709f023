"""A block diagram of what each FMU's ports were wired to."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from operator import itemgetter
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from cosim.foundations.reporting.style import BLUE, GREY, INK, literal, panels

_ROW_IN, _TITLE_ROWS, _LONGEST_NAME = 0.27, 1.6, 30
# The left and right edges of the three columns of blocks.
_FROM, _FMU, _TO = (0.0, 0.14), (0.28, 0.72), (0.86, 1.0)


def wiring_plot(wiring: Sequence[Mapping[str, Any]]) -> Figure:
    """Each FMU is a blue block, with its own port names inside and our signals on the arrows."""
    rows = [max(len(each["inputs"]), len(each["outputs"])) + _TITLE_ROWS + 0.8 for each in wiring]
    figure, (panel,) = panels(1, height_in=_ROW_IN * sum(rows))
    panel.set(xlim=(-0.005, 1.005), ylim=(sum(rows) - 0.6, -0.2))
    panel.set_axis_off()
    files = _files_by_peer(wiring)
    for number, each in enumerate(wiring):
        top = sum(rows[:number])
        _block(panel, _FMU, top, rows[number] - 0.8, BLUE)
        title = f"{each['slot'].title()}: {_short(each['file'])}, every {each['period_s']:g} s"
        panel.text(0.5, top + 0.75, title, ha="center", va="center", weight="bold", fontsize=10)
        for side, edges in (("inputs", _FROM), ("outputs", _TO)):
            _side(panel, each[side], edges, top + _TITLE_ROWS, files)
    return figure


def _files_by_peer(wiring: Sequence[Mapping[str, Any]]) -> dict[str, str]:
    """The FMU that takes the cooling command is the cooling circuit."""
    return {
        peer: each["file"]
        for each in wiring
        for peer, plays in (
            ("Controller", each["slot"] == "controller"),
            ("Cooling circuit", any(wire["signal"] == "cooling" for wire in each["inputs"])),
        )
        if plays
    }


def _side(
    panel: Axes,
    wires: Sequence[Mapping[str, str]],
    edges: tuple[float, float],
    top: float,
    files: Mapping[str, str],
) -> None:
    inward, by_peer = edges == _FROM, itemgetter("peer")
    start, end = (_FROM[1], _FMU[0]) if inward else (_FMU[1], _TO[0])
    port_x, align = (end + 0.008, "left") if inward else (start - 0.008, "right")
    for peer, group in groupby(sorted(wires, key=by_peer), by_peer):
        first = top
        for wire in group:
            y, top = top + 0.5, top + 1
            arrow = {"arrowstyle": "-|>", "color": INK, "shrinkA": 0, "shrinkB": 0}
            panel.annotate("", (end, y), (start, y), arrowprops=arrow)
            panel.text((start + end) / 2, y - 0.12, wire["signal"], ha="center", fontsize=7)
            panel.text(port_x, y, _short(wire["port"]), ha=align, va="center", fontsize=8.5)
        file = files.get(peer)
        _block(panel, edges, first + 0.08, top - first - 0.16, BLUE if file else GREY)
        label = _short(file, 18) if file else peer
        panel.text(sum(edges) / 2, (first + top) / 2, label, ha="center", va="center", fontsize=9)


def _block(panel: Axes, edges: tuple[float, float], top: float, rows: float, colour: str) -> None:
    size = edges[1] - edges[0], rows
    panel.add_patch(Rectangle((edges[0], top), *size, facecolor=(colour, 0.12), edgecolor=colour))


def _short(name: str, longest: int = _LONGEST_NAME) -> str:
    return literal(name if len(name) <= longest else f"…{name[1 - longest :]}")
