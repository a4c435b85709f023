"""Signals against time, described once and then drawn as a picture or explored in a page."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cosim.foundations.reporting.style import GREY, ORANGE, PURPLE, RED, SKY

EVENT_COLOURS = {
    "Charging": SKY,
    "Derating": ORANGE,
    "Fault": PURPLE,
    "Supervisor": GREY,
    "Warning": RED,
}
# The pixels that are drawn and left out, in turns.
DASHES = {"dashed": (7, 4), "dotted": (2, 3), "dash-dotted": (9, 3, 2, 3)}
Style = Literal["line", "bold", "dashed", "dotted", "dash-dotted", "dots", "area", "map"]
_MOST_SPANS = 150


class Trace(NamedTuple):
    """`band` has the lower and upper ends of an interval around `y`. An `area` is filled to 0.

    One that is `hidden` is only named in a page's legend, until the reader asks for it. A
    `map`, which only a page can show, has a row of `y` for each of several things, numbered from 1.
    """

    label: str
    x: ArrayLike
    y: ArrayLike
    colour: str
    style: Style = "line"
    band: tuple[ArrayLike, ArrayLike] | None = None
    hidden: bool = False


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
    title: str = ""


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
