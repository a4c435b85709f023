"""How the series elements of a pack differ, and how they are balanced."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from plant_models.cell.bank import Floats
from plant_models.settings import Settings

# Cells further out than this many deviations are sorted out at the factory.
_WIDEST = 3.0
# A difference is a resistance in series, which cannot take away much of a cell's own.
_LEAST_RESISTANCE = 0.7


class Group(Settings):
    """Cells in series that are alike. Groups are listed in the order that the coolant meets them.

    `capacity` and `resistance` are factors on the cell's own. `soh` replaces `plant.initial_soh`.
    """

    cells: int | None = Field(default=None, ge=1)
    capacity: float = Field(default=1.0, ge=0.3, le=1.5)
    resistance: float = Field(default=1.0, ge=0.8, le=10)
    soh: float | None = Field(default=None, ge=0.55, le=1)


class Spread(Settings):
    """Standard deviations: relative ones of capacity and resistance, and one of the first SOC."""

    capacity: float = Field(default=0.0, ge=0, le=0.15)
    resistance: float = Field(default=0.0, ge=0, le=0.3)
    soc: float = Field(default=0.0, ge=0, le=0.1)
    seed: int | None = Field(default=None, ge=0)

    def __bool__(self) -> bool:
        return bool(self.capacity or self.resistance or self.soc)


class Balancing(Settings):
    """A resistor across each series element."""

    bleed_a: NonNegativeFloat | None = None
    above_mv: PositiveFloat = 10.0


class Elements(NamedTuple):
    """What is stepped: each stands for a share of the string, and is of one of the groups."""

    shares: Floats
    groups: list[Group]
    capacities: Floats
    resistances: Floats
    soc_offsets: Floats


def lay_out(series: int, groups: Sequence[Group], spread: Spread, seed: int) -> Elements:
    """A spread gives one for every place in the series, and otherwise each group is one."""
    members = list(groups) or [Group()]
    shares = np.array([(group.cells or series / len(members)) / series for group in members])
    if spread:
        places = np.searchsorted(shares.cumsum(), (np.arange(series) + 0.5) / series)
        members, shares = [members[place] for place in places], np.full(series, 1 / series)
    random = np.random.default_rng([seed if spread.seed is None else spread.seed, 5])
    draws = random.standard_normal((len(members), 3)).T.clip(-_WIDEST, _WIDEST)
    resistances = np.maximum(1 + spread.resistance * draws[1], _LEAST_RESISTANCE)
    return Elements(
        shares,
        members,
        np.array([group.capacity for group in members]) * (1 + spread.capacity * draws[0]),
        np.array([group.resistance for group in members]) * resistances,
        spread.soc * draws[2],
    )
