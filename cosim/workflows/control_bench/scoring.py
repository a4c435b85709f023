"""What a contender saves over the rule at equal other costs, summed over the trips."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cosim.foundations.files.records import Floats
from cosim.foundations.scenario.keys import CostTable
from cosim.workflows.rivals.costs import COSTS, excesses

FIGURES = (*COSTS, "hvac_wh")
HELD = ("charging_s", "unmet_wh", "over_limit_s", "over_limit_k_s", "discomfort_k_s")
_TIME, _ENERGY = FIGURES.index("charging_s"), FIGURES.index("thermal_wh")
_DRAWS, _INTERVAL_PERCENT = 1000, (2.5, 97.5)


class Match(NamedTuple):
    """`shares` are of each of the rule's settings in the mixture that charges as quickly."""

    shares: Floats
    saving_percent: float
    minutes_saved: float


def front(points: Floats) -> list[int]:
    """Of (charging time, energy) rows, those that no mixture betters, from the quickest on."""
    hull: list[int] = []
    for n in np.lexsort(points.T[::-1]).tolist():
        while len(hull) > 1 and np.linalg.det(points[[hull[-1], n]] - points[hull[-2]]) <= 0:
            hull.pop()
        hull.append(n)
    return hull[: 1 + int(points[hull, 1].argmin())]


def match(own: Floats, rules: Floats, cost: CostTable) -> Match:
    """`own` has the mean of each of the `FIGURES`, and `rules` a row of those for each setting.

    Being better than the rule in another cost earns nothing, and being worse is paid for at its
    price. So is energy that the cabin takes in the pack's place.
    """
    places = front(rules[:, [_TIME, _ENERGY]])
    seconds, energies_wh = rules[places][:, [_TIME, _ENERGY]].T
    shares = np.zeros(len(rules))
    shares[places] = [np.interp(own[_TIME], seconds, each) for each in np.eye(len(places))]
    rival = shares @ rules
    worse = dict(zip(FIGURES, np.maximum(own - rival, 0).tolist(), strict=True))
    paid_wh = own[_ENERGY] + cost.of(worse | {"charging_s": 0.0})
    saved_wh = rival[_ENERGY] - paid_wh - cost.charging_s * worse["charging_s"]
    # Beyond an end of the front, the rule's nearest setting stands in, and only a loss counts.
    saved_s = np.interp(paid_wh, energies_wh[::-1], seconds[::-1]) - own[_TIME]
    saved_s -= max(0.0, paid_wh - energies_wh[0]) / cost.charging_s
    return Match(shares, 100 * saved_wh / max(rival[_ENERGY], 1.0), float(saved_s) / 60)


def score(
    own: pd.DataFrame, rules: Sequence[pd.DataFrame], families: Sequence[str], cost: CostTable
) -> dict[str, Any]:
    """Each table has a row for each trip. Intervals are from drawing the trips again."""
    mine = own[list(FIGURES)].to_numpy(float)
    theirs = np.array([each[list(FIGURES)].to_numpy(float) for each in rules])
    whole = match(mine.mean(axis=0), theirs.mean(axis=1), cost)
    draws = np.random.default_rng(0).integers(len(mine), size=(_DRAWS, len(mine)))
    drawn = [match(mine[n].mean(axis=0), theirs[:, n].mean(axis=1), cost)[1:] for n in draws]
    savings, minutes = np.percentile(drawn, _INTERVAL_PERCENT, axis=0).T.tolist()
    rival = pd.DataFrame(np.tensordot(whole.shares, theirs, 1), columns=FIGURES)
    both = {"costs": pd.DataFrame(mine, columns=FIGURES), "rule_costs": rival}
    means: dict[str, Any] = {key: table.mean().to_dict() for key, table in both.items()}
    return {
        "saving_percent": whole.saving_percent,
        "saving_interval_percent": savings,
        "minutes_saved": whole.minutes_saved,
        "minutes_saved_interval": minutes,
        "worse_in": list(excesses(means["costs"], means["rule_costs"], HELD)),
        **means,
        "families": {
            family: {
                "trips": families.count(family),
                **{k: t[np.equal(families, family)].mean().to_dict() for k, t in both.items()},
            }
            for family in dict.fromkeys(families)
        },
    }
