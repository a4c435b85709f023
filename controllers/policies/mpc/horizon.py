"""The way ahead, cut into the planner's stages."""

from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from controllers.protocols import Observation
from controllers.symbols import Floats
from controllers.temperature.observer.loads import Loads

STAGES = 26
_FARTHEST_S, _BLIND_S, _AFTER_A_CHARGE_S = 6000.0, 1800.0, 900.0
# Stages lengthen with their distance, from about this many seconds. A charge gets more of them.
_NEAR_S, _CHARGE_DENSITY = 60.0, 8.0
_MOST_PHASES = 5


class Horizon(NamedTuple):
    """`edges_s` are from now, at the route's own pace, and `socs` are at those edges.

    The rest are by stage. Loads are in C at the nominal voltage, and are nil in a charge. There,
    and only there, `charger_c_rate` is above 0.
    """

    edges_s: Floats
    socs: Floats
    mean_c: Floats
    squared_c: Floats
    charger_c_rate: Floats
    charger_w: Floats


def horizon_of(seen: Observation, loads: Loads, soc: float, capacity_ah: float) -> Horizon:
    """With no preview, the load is one like the recent."""
    route = [each for each in seen.route if each.end_s > seen.time_s + 1]
    per_c_s = seen.rating.capacity_ah / capacity_ah / 3600
    if not route:
        edges_s = _edges_s([0.0, _BLIND_S], [False])
        ahead = (loads.over(seen.time_s, *ends, seen.voltage_v)[:2] for ends in pairwise(edges_s))
        mean_c, squared_c = np.transpose([*ahead])
        socs = soc - per_c_s * np.append(0, (mean_c * np.diff(edges_s)).cumsum())
        return Horizon(edges_s, socs.clip(0, 1), mean_c, squared_c, 0 * mean_c, 0 * mean_c)

    phases = [[*each] for _, each in groupby(route, lambda each: each.charge_to_soc)]
    phases = [each for each in phases if each[0].start_s < seen.time_s + _FARTHEST_S][:_MOST_PHASES]
    charges = np.array([phase[0].charge_to_soc is not None for phase in phases])
    ends_s = [0.0, *(phase[-1].end_s - seen.time_s for phase in phases)]
    if not charges[-1]:
        ends_s[-1] = min(ends_s[-1], max(_FARTHEST_S, ends_s[-2] + _AFTER_A_CHARGE_S))
    edges_s = _edges_s(ends_s, charges.tolist())
    times_s = np.array([route[0].start_s, *(each.end_s for each in route)]) - seen.time_s
    totals = np.transpose([(0.0, 0.0), *map(loads.integrals, route)]).cumsum(axis=1)
    at_edges = [np.interp(edges_s, times_s, each) for each in totals]
    mean_c, squared_c = np.diff(at_edges) / np.diff(edges_s)
    places = np.searchsorted(ends_s, edges_s[1:] - 1e-6) - 1
    used, socs = per_c_s * mean_c * np.diff(edges_s), [soc]
    for place, (first, *_) in enumerate(phases):
        spent = used[places == place].cumsum()
        if first.charge_to_soc is not None:
            spent *= max(first.charge_to_soc - socs[-1], 1e-3) / -spent[-1]
        socs += (socs[-1] - spent).clip(0, 1).tolist()
    offers = np.array([(phase[0].charger_c_rate, phase[0].charger_w) for phase in phases])[places]
    driving = ~charges[places]
    return Horizon(edges_s, np.array(socs), mean_c * driving, squared_c * driving, *offers.T)


def _edges_s(ends_s: Sequence[float], charges: Sequence[bool]) -> Floats:
    """Each phase's share of the stages goes with its length in the square root of the time."""
    roots = np.sqrt(np.add(ends_s, _NEAR_S))
    shares = np.diff(roots) * np.where(charges, _CHARGE_DENSITY**0.5, 1.0)
    counts = np.ones(len(shares), int)
    for _ in range(STAGES - len(counts)):
        counts[np.argmax(shares / counts)] += 1
    parts = (np.linspace(roots[n], roots[n + 1], count + 1)[1:] for n, count in enumerate(counts))
    return np.append(0.0, np.concatenate([*parts]) ** 2 - _NEAR_S)
