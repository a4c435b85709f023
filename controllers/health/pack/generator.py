"""Series packs summed from single cells' charge curves, after Yamaçli (2024)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from controllers.health.linear import Floats

Integers = NDArray[np.intp]

STATES = ("good", "moderate", "bad")
# Each class is its counts of good, moderate and bad cells.
CASES = {
    1: ("400", "220", "202", "040", "022", "004"),
    2: ("800", "260", "602", "422", "224", "008"),
    3: ("800", "620", "602", "440", "422", "404", "260", "242", "224", "206", "044", "008"),
}


def state_of(soh: ArrayLike) -> Integers:
    """An index into `STATES`: under 10 % faded, 10 to 20 %, and more."""
    return np.asarray(np.digitize(1 - np.asarray(soh), [0.1, 0.2]))


def counts_of(classes: Sequence[str]) -> Integers:
    return np.array([[int(digit) for digit in name] for name in classes])


def draw_packs(
    curves_v: Floats, soh: Floats, counts: Integers, each: int, random: np.random.Generator
) -> tuple[Floats, Integers]:
    """Return `each` packs' mean cell voltage for every row of counts, and that row's number."""
    pools = [np.flatnonzero(state_of(soh) == state) for state in range(len(STATES))]
    packs = []
    for row in counts:
        drawn = [random.choice(pool, (each, n)) for pool, n in zip(pools, row, strict=True) if n]
        packs.append(curves_v[np.hstack(drawn)].mean(axis=1))
    return np.concatenate(packs), np.repeat(np.arange(len(counts)), each)
