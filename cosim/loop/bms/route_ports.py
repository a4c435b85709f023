"""The route's preview as plain arrays, for a BMS that has left the testbed."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

from controllers.protocols import RouteSegment
from cosim.codegen.standalone import Port
from plant_models.signals import Signal

SEGMENTS = 48
# Beyond these, each drive between two charges is one segment. No forecast looks that far.
_IN_FULL = 40
ROUTE_PORTS = (
    Port(Signal("route_start_s", "s", "When the route was planned, counted from the BMS's start")),
    *(
        Port(Signal(f"route_{name}", unit, meaning), length=SEGMENTS)
        for name, unit, meaning in (
            ("end_s", "s", "When each segment ends; the route stops where these stop rising"),
            ("mean_power_w", "W", "Its mean power; charging is negative"),
            ("rms_power_w", "W", "Its RMS power"),
            ("charge_to_soc", "1", "The SOC that it charges to, or 0 if it is no charge"),
            ("charger_c_rate", "1/h", "The most that its charger gives, in C"),
            ("charger_w", "W", "The most power that its charger gives, or 0 for no limit"),
        )
    ),
)


def route_numbers(route: Sequence[RouteSegment]) -> list[float]:
    """For the `ROUTE_PORTS`."""
    kept: list[RouteSegment] = []
    for _, alike in groupby(route, lambda each: (each.charge_to_soc, each.charger_c_rate)):
        segments = [*alike]
        apart = max(0, _IN_FULL - len(kept)) if segments[0].charge_to_soc is None else 0
        kept += segments[:apart] + ([_joined(segments[apart:])] if segments[apart:] else [])
    rows = [
        (s.end_s, s.mean_power_w, s.rms_power_w, s.charge_to_soc or 0.0, s.charger_c_rate, most_w)
        for s in kept[:SEGMENTS]
        for most_w in [s.charger_w if s.charger_w < math.inf else 0.0]
    ]
    columns = zip(*rows, *[(0.0,) * 6] * (SEGMENTS - len(rows)), strict=True)
    return [route[0].start_s if route else 0.0, *(x for column in columns for x in column)]


def read_route(numbers: Any, time_s: float, route: deque[RouteSegment]) -> None:
    """What has ended by now is left out, so a route may be given once for the whole trip."""
    route.clear()
    start_s = numbers[0]
    for n in range(SEGMENTS):
        own = [numbers[1 + column * SEGMENTS + n] for column in range(len(ROUTE_PORTS) - 1)]
        end_s, mean_w, rms_w, to_soc, c_rate, most_w = own
        if not end_s > start_s:
            break
        if end_s > time_s:
            charger = to_soc or None, c_rate, most_w or math.inf
            route.append(RouteSegment(max(start_s, time_s), end_s, mean_w, rms_w, *charger))
        start_s = end_s


def _joined(segments: list[RouteSegment]) -> RouteSegment:
    span_s = segments[-1].end_s - segments[0].start_s
    shares = [((each.end_s - each.start_s) / span_s, each) for each in segments]
    return replace(
        segments[0],
        end_s=segments[-1].end_s,
        mean_power_w=sum(share * each.mean_power_w for share, each in shares),
        rms_power_w=math.sqrt(sum(share * each.rms_power_w**2 for share, each in shares)),
    )
