"""A use as the BMS records it, and a semi-empirical model of the wear that it causes."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from controllers.estimators import Interval
from controllers.health.linear import Floats

# A parked pack forgets its drive over about this long.
_SOAK_H = 3.5
_PARKING_PARTS = np.array([0.0, 0.05, 0.15, 0.35, 0.65, 1.0])
# Between an empty cell's rest voltage and a full one's.
USUAL_SPAN_V = 0.8


class Ageing(NamedTuple):
    """`fade` is the capacity that rows of `Interval` would cost, for each amount already faded.

    `spread` is the standard deviation of the logarithm of a real cell's wear over that.
    `is_untested` marks the rows that lie outside the tests behind it.
    """

    fade: Callable[[Floats, Floats], Floats]
    spread: float
    is_untested: Callable[[Floats], NDArray[np.bool_]] | None = None

    def __deepcopy__(self, memo: object) -> "Ageing":
        """It keeps nothing between calls, so a snapshot may share it."""
        return self


class Stress(NamedTuple):
    """Logarithms of rates in shares of capacity a year, at 25 °C and 3.8 V, and their slopes.

    A reaction and the diffusion through its own film act in series, and cycling adds to them.
    """

    reaction: float = -3.5
    per_volt: float = 3.0
    per_volt_squared: float = 0.0
    per_c_rate: float = 0.0
    reaction_per_10_k: float = 0.3
    diffusion: float = -4.5
    diffusion_per_10_k: float = 0.5
    cycling: float = -3.0
    cycling_per_10_k: float = 0.0

    def fade(self, intervals: Floats, faded: ArrayLike) -> Floats:
        hours, celsius, cell_v, c_rate, squared, *_ = intervals.T
        warmth, high_v = (celsius - 25) / 10, (cell_v - 3.8).clip(-0.5, 0.45)
        reaction = self.reaction + self.reaction_per_10_k * warmth + self.per_c_rate * c_rate
        reaction += high_v * (self.per_volt + self.per_volt_squared * high_v)
        film = np.multiply.outer(faded, np.exp(-self.diffusion - self.diffusion_per_10_k * warmth))
        cycling = squared * np.exp(self.cycling + self.cycling_per_10_k * warmth)
        return np.asarray((1 / (np.exp(-reaction) + film) + cycling) @ hours / (24 * 365))

    def faster(self, factor: float) -> "Stress":
        rates = ("reaction", "diffusion", "cycling")
        return self._replace(**{name: getattr(self, name) + math.log(factor) for name in rates})


def parked(hours: float, left_c: float, woke_c: float, cell_v: float, soc: float) -> list[Interval]:
    """A sleeping BMS measures nothing, so it bridges its last reading and its next."""
    edges_h = hours * _PARKING_PARTS
    remaining = np.exp(-0.5 * (edges_h[1:] + edges_h[:-1]) / _SOAK_H)
    at_end = np.exp(-hours / _SOAK_H)
    shares = (remaining - at_end) / max(1 - at_end, 1e-9)
    return [
        Interval(part_h, woke_c + share * (left_c - woke_c), cell_v, start_soc=soc, end_soc=soc)
        for part_h, share in zip(np.diff(edges_h).tolist(), shares.tolist(), strict=True)
    ]
