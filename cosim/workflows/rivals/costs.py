"""What controllers trade against each other, and when two costs count as equal."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

Kpis = Mapping[str, Any]
# The lower the better.
Goal = Callable[[Kpis], tuple[float, float]]


class Cost(NamedTuple):
    """Two values are equal within `slack` plus `share` of the one to be matched."""

    label: str
    unit: str
    slack: float
    share: float

    def tolerance(self, value: float) -> float:
        return self.slack + self.share * abs(value)


COSTS = {
    "thermal_wh": Cost("thermal energy", "Wh", 1.0, 0.02),
    "over_limit_s": Cost("time over the limit", "s", 5.0, 0.02),
    "over_limit_k_s": Cost("excess over the limit", "K·s", 1.0, 0.02),
    "charging_s": Cost("charging time", "s", 2.0, 0.003),
    "unmet_wh": Cost("shortfall", "Wh", 1.0, 0.02),
    "discomfort_k_s": Cost("discomfort", "K·s", 20.0, 0.02),
    "life_used_ppm": Cost("wear", "ppm", 0.5, 0.05),
}
OTHER_COSTS = tuple(COSTS)[1:]
# A compressor or a contactor bears this many switches in a trip, and one more in each such time.
_FREE_SWITCHES, _SECONDS_A_SWITCH = 10, 120.0


def with_thermal(kpis: Kpis) -> dict[str, Any]:
    return {**kpis, "thermal_wh": kpis["cooling_wh"] + kpis["heating_wh"]}


def judged(kpis: Kpis, stop_reason: str | None) -> dict[str, Any]:
    """A cost that the plant does not have, such as discomfort with no cabin, is nil."""
    known = {name: float(np.nan_to_num(kpis[name] or 0.0)) for name in OTHER_COSTS}
    finished = stop_reason == "completed" and not kpis["missed_charges"]
    return with_thermal(kpis) | known | {"stop_reason": stop_reason, "finished": finished}


def is_shippable(kpis: Kpis) -> bool:
    """Whether it switches no more often than a car's parts could bear."""
    return bool(kpis["switches"] <= _FREE_SWITCHES + kpis["duration_s"] / _SECONDS_A_SWITCH)


def excesses(kpis: Kpis, matched: Kpis, names: Iterable[str]) -> dict[str, float]:
    """The costs in which `kpis` are worse than `matched`, and by how many tolerances."""
    ratios = {n: (kpis[n] - matched[n]) / COSTS[n].tolerance(matched[n]) for n in names}
    return {name: ratio for name, ratio in ratios.items() if ratio > 1}


def at_equal_costs(matched: Kpis, names: Iterable[str], aim: Callable[[Kpis], float]) -> Goal:
    """The least `aim` among those no worse than `matched`, or else among the nearest to it."""
    held = tuple(names)

    def goal(kpis: Kpis) -> tuple[float, float]:
        if not kpis["finished"]:
            return math.inf, math.inf
        # Whole tolerances, so that a hair nearer is not bought at any price.
        return math.floor(sum(excesses(kpis, matched, held).values())), aim(kpis)

    return goal


def differences(kpis: Kpis, matched: Kpis, names: Iterable[str]) -> str:
    """In words, what `kpis` cost beyond `matched`; empty if nothing."""
    parts = [
        f"{kpis[name] - matched[name]:,.0f} {COSTS[name].unit} more {COSTS[name].label}"
        for name in excesses(kpis, matched, names)
    ]
    return " and ".join(filter(None, (", ".join(parts[:-1]), *parts[-1:])))
