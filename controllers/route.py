"""Reading a previewed route."""

from bisect import bisect_right
from collections.abc import Sequence

from controllers.protocols import Observation, RouteSegment

# No car conditions its pack for a wall box.
_FAST_C_RATE = 0.3


def _mean_power_w(route: Sequence[RouteSegment], start_s: float, end_s: float) -> float:
    """Past the route's end there is none."""
    mean_w = 0.0
    for n in range(bisect_right(route, start_s, key=lambda each: each.end_s), len(route)):
        segment = route[n]
        if segment.start_s >= end_s:
            break
        share = (min(end_s, segment.end_s) - max(start_s, segment.start_s)) / (end_s - start_s)
        mean_w += share * segment.mean_power_w
    return mean_w


def next_fast_charge(route: Sequence[RouteSegment], now_s: float) -> RouteSegment | None:
    """The segment that begins the next fast charge, or the present one during it."""
    for segment in route:
        if segment.charger_c_rate > _FAST_C_RATE and segment.end_s > now_s:
            return segment
    return None


def is_plugged_in(route: Sequence[RouteSegment]) -> bool:
    """The route is planned afresh at each leg, so its first segment tells what the car is doing."""
    return bool(route) and route[0].charge_to_soc is not None


def end_of_charge_s(route: Sequence[RouteSegment], charge: RouteSegment) -> float:
    """When the charge that this segment belongs to is expected to end."""
    later = (each for each in route if each.start_s > charge.start_s and not each.charge_to_soc)
    return next((each.start_s for each in later), route[-1].end_s)


def soc_at(seen: Observation, time_s: float) -> float:
    """The SOC that the route leaves by then."""
    if time_s <= seen.time_s:
        return seen.soc
    used_j = (time_s - seen.time_s) * _mean_power_w(seen.route, seen.time_s, time_s)
    return seen.soc - used_j / 3600 / seen.rating.capacity_ah / seen.rating.nominal_voltage_v
