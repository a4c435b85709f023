"""How fast a use wears a cell: a sum of terms, each of which slows or quickens with the wear.

The one state is the share of the capacity that is lost, so a cell can start from any health.
"""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from plant_models.settings import Settings

Floats = NDArray[np.float64]

MOST_LOST = 0.7
ROOM_C = 25.0
# Rates are stated at this loss. A new cell's first film counts as a little of it.
_USUAL_LOST, _FIRST_LOST = 0.1, 0.005
_ONSET_WIDTH_V, _PLATING_UNIT_V = 0.003, 0.01
_LONGEST_STRIDE = 0.05
_TESTED_MARGIN_K, _TESTED_MARGIN = 2.0, 1.1
# The SOC must turn back by this much to end a half cycle, so that braking does not.
_REVERSAL_SOC = 0.02


class Steps(NamedTuple):
    """What a cell went through. Charge is in rated capacities, and `moved` counts both ways.

    `depth` is how far the SOC has come since it last turned. The anode's potential and the C-rate
    are sustained over minutes.
    """

    days: Floats
    moved: Floats
    charged: Floats
    temperature_c: Floats
    soc: Floats
    depth: Floats
    anode_v: Floats
    charging_c_rate: Floats
    soh: Floats


class Term(Settings):
    """The capacity lost `per` day, full cycle or full charge, at 25 °C and at each of `socs`.

    The slopes are those of its logarithm, below and above 25 °C. It falls with the loss so far to
    the power of `slowing`, so 1 gives the square root of time. The same charge moved in shallower
    cycles costs less, by their depth to the `depth_power`. A charge costs nothing up to the first
    of `c_rates`, and all of the rate from the second.
    """

    per: Literal["day", "cycle", "charge"]
    socs: list[float]
    rates: list[PositiveFloat]
    cold_per_k: float
    warm_per_k: float
    slowing: float = Field(ge=-4, le=4)
    depth_power: float = Field(default=0.0, ge=0, le=4)
    c_rates: list[NonNegativeFloat] = Field(default=[0.0, 1.0], min_length=2, max_length=2)

    @model_validator(mode="after")
    def _table_is_whole(self) -> "Term":
        if not self.socs or len(self.socs) != len(self.rates) or (np.diff(self.socs) <= 0).any():
            raise ValueError("socs must increase, and have one of the rates each")
        return self

    def exposure(self, steps: Steps) -> Floats:
        warmth_k = steps.temperature_c - ROOM_C
        by_warmth = warmth_k * np.where(warmth_k < 0, self.cold_per_k, self.warm_per_k)
        rate = np.exp(np.interp(steps.soc, self.socs, np.log(self.rates)) + by_warmth)
        if self.per == "day":
            return np.asarray(rate * steps.days)
        if self.per == "charge":
            share = np.interp(steps.charging_c_rate, self.c_rates, (0.0, 1.0))
            return np.asarray(rate * share * steps.charged)
        deepening = (1 + self.depth_power) * steps.depth**self.depth_power
        return np.asarray(rate * deepening * steps.moved / 2)


class Plating(Settings):
    """The share of a charge that is lost where the anode lies below 0 V, as in the charge map.

    The loss grows with the logarithm of the depth, in units of 10 mV, and `per_k` is the slope of
    its own logarithm. A cell file of format 2 may move the onset, by `onset_v` and by
    `worst_v_per_c_rate` for each C of the capacity that is left.
    """

    rate: PositiveFloat
    per_k: float
    onset_v: float = 0.0
    worst_v_per_c_rate: NonNegativeFloat = 0.0
    slowing: float = Field(ge=-4, le=4)

    def exposure(self, steps: Steps) -> Floats:
        worst_v = steps.anode_v - self.worst_v_per_c_rate * steps.charging_c_rate / steps.soh
        depth_v = _ONSET_WIDTH_V * np.logaddexp(0, (self.onset_v - worst_v) / _ONSET_WIDTH_V)
        rate = self.rate * np.exp(self.per_k * (steps.temperature_c - ROOM_C))
        return np.asarray(rate * steps.charged * np.log1p(depth_v / _PLATING_UNIT_V))


class Tested(Settings):
    """The range of the tests behind a law. Storage alone has no C-rates."""

    coldest_c: float
    hottest_c: float
    charge_c_rate: NonNegativeFloat
    discharge_c_rate: NonNegativeFloat

    def exceeded(self, coldest_c: Any, hottest_c: Any, charge_c_rate: Any) -> tuple[Any, Any, Any]:
        """Whether each lies clearly outside. They may be arrays."""
        return (
            coldest_c < self.coldest_c - _TESTED_MARGIN_K,
            hottest_c > self.hottest_c + _TESTED_MARGIN_K,
            charge_c_rate > _TESTED_MARGIN * self.charge_c_rate,
        )


class FadeLaw(Settings):
    """Resistance grows as the capacity to the power of −`resistance_exponent`.

    Each check-up of a laboratory test wears the cell as `check_up_cycles` slow cycles do.
    """

    terms: list[Term]
    plating: Plating
    resistance_exponent: float = Field(ge=0.3, le=8)
    check_up_cycles: NonNegativeFloat = 0.0
    tested: Tested

    @property
    def _every_term(self) -> list[Term | Plating]:
        return [*self.terms, self.plating]

    def exposures(self, steps: Steps) -> Floats:
        """What each step would cost at the usual loss, as [step][term], with plating last."""
        return np.column_stack([term.exposure(steps) for term in self._every_term])

    @property
    def slowings(self) -> Floats:
        return np.array([term.slowing for term in self._every_term])

    def resistance_growth(self, lost: float) -> float:
        return float((1 - lost) ** -self.resistance_exponent)

    def worn(self, lost: float, exposures: Floats) -> float:
        """The loss after these summed exposures."""
        slowings, left = self.slowings, 1.0
        while left > 0 and lost < MOST_LOST:
            whole = float(paces(slowings, lost) @ exposures)
            part = min(left, _LONGEST_STRIDE * (lost + _FIRST_LOST) / max(whole, 1e-300))
            lost, left = float(stride(slowings, lost, lambda _: exposures, part)), left - part
        return lost

    def scaled(self, factors: ArrayLike) -> "FadeLaw":
        """With each term, and last the plating, that many times as fast."""
        *others, last = np.broadcast_to(factors, len(self.terms) + 1).tolist()
        terms = [
            term.model_copy(update={"rates": [factor * rate for rate in term.rates]})
            for term, factor in zip(self.terms, others, strict=True)
        ]
        plating = self.plating.model_copy(update={"rate": last * self.plating.rate})
        return self.model_copy(update={"terms": terms, "plating": plating})

    def lent(self) -> "FadeLaw":
        """For another cell. How a current harms belongs to the electrodes that it was fitted to."""
        plating = self.plating.model_copy(update={"onset_v": 0.0, "worst_v_per_c_rate": 0.0})
        terms = [term for term in self.terms if term.per != "charge"]
        return self.model_copy(update={"terms": terms, "plating": plating})


def depths(socs: Floats, turned_soc: float) -> tuple[Floats, float]:
    """For the steps between these SOCs, the distance from the last turn; and the newest turn."""
    turns, start = np.full(len(socs), turned_soc), 0
    while True:
        away = np.abs(socs[start:] - turned_soc)
        crossed = np.sign(socs[start:] - turned_soc)
        # Going back past the last turn is a retreat too, however long the step.
        away *= crossed * crossed[np.argmax(away > _REVERSAL_SOC)]
        retreats = np.flatnonzero(np.maximum.accumulate(away.clip(0)) - away > _REVERSAL_SOC)
        if not retreats.size or not retreats[0]:
            middles = (socs[1:] + socs[:-1]) / 2
            return np.abs(middles - turns[:-1]), turned_soc
        start += int(away[: retreats[0]].argmax())
        turns[start:] = turned_soc = float(socs[start])


def paces(slowings: Floats, lost: ArrayLike) -> Floats:
    """How many times its stated rate each term runs at."""
    felt = np.asarray(lost)[..., None].clip(min=0) + _FIRST_LOST
    return np.asarray((felt / (_USUAL_LOST + _FIRST_LOST)) ** -slowings)


def stride(
    slowings: Floats, lost: ArrayLike, exposures_at: Callable[[Floats], Floats], part: float = 1.0
) -> Floats:
    """One midpoint step, taken in the square of the loss, in which the early fade is straight."""

    def after(at: Floats, share: float) -> Floats:
        gained = share * (paces(slowings, at) * exposures_at(at)).sum(axis=-1)
        squared = (start + _FIRST_LOST) ** 2 + 2 * (at + _FIRST_LOST) * gained
        return np.asarray(np.minimum(np.sqrt(squared) - _FIRST_LOST, MOST_LOST))

    start = np.asarray(lost, dtype=float)
    return after(after(start, part / 2), part)
