"""Reading a previewed route."""

import math
from collections.abc import Sequence

from controllers.protocols import Observation, RouteSegment

# A preview is cut off after this many, so that a BMS in C has room for it.
MOST_SEGMENTS = 160
# No car conditions its pack for a wall box.
_FAST_C_RATE = 0.3


def planned_at_s(route: Sequence[RouteSegment]) -> float:
    """A route begins when it was planned, so this tells a new one from the one before."""
    return route[0].start_s if route else -math.inf


def next_fast_charge(route: Sequence[RouteSegment], now_s: float) -> RouteSegment | None:
    """The segment that begins the next fast charge, or the present one during it."""
    for segment in route:
        if segment.charger_c_rate > _FAST_C_RATE and segment.end_s > now_s:
            return segment
    return None


def is_plugged_in(route: Sequence[RouteSegment]) -> bool:
    """The route is planned afresh at each leg, so its first segment tells what the car is doing."""
    return bool(route) and route[0].charge_to_soc is not None


def next_charge_s(route: Sequence[RouteSegment], now_s: float) -> tuple[float, float]:
    """When the next fast charge is expected to begin and to end: never, if there is none."""
    if not (charge := next_fast_charge(route, now_s)):
        return math.inf, math.inf
    end_s = charge.end_s
    for segment in route:
        if segment.start_s > charge.start_s and not segment.charge_to_soc:
            return charge.start_s, segment.start_s
        end_s = segment.end_s
    return charge.start_s, end_s


def soc_at(seen: Observation, time_s: float) -> float:
    """The SOC that the route leaves by then."""
    used_j = 0.0
    for segment in seen.route:
        if segment.start_s >= time_s:
            break
        within_s = min(time_s, segment.end_s) - max(seen.time_s, segment.start_s)
        used_j += max(0.0, within_s) * segment.mean_power_w
    return seen.soc - used_j / 3600 / seen.rating.capacity_ah / seen.rating.nominal_voltage_v
