"""Rules on the forecast: cool on the long horizon, derate on the short ones."""

import math
from dataclasses import dataclass, field
from typing import Annotated, NamedTuple

from controllers.charge_map import ChargeMap
from controllers.plans import DERATE_LEAD_S, Plan, Rule
from controllers.policies.actions import HEATER_HYSTERESIS_K, derate_for, heater, ramp, require
from controllers.protocols import Command, Observation, RouteSegment
from controllers.route import next_charge_s, next_fast_charge, planned_at_s, soc_at

_DERATE_HORIZON_S = 60
_HALF_STEP_K = 0.5
_LEAST_COOLING = 0.2
_WARM_C, _HEATING_HYSTERESIS_K = 30, 1.5
# Range is given up only once half of the other protection is spent.
_PROTECTION_FOR_LEVEL = 0.5


class _LifeLimits(NamedTuple):
    """What a life target allows. Cooling begins `sooner_k` earlier."""

    derate: float
    sooner_k: float
    charge_level: float
    charge_share: float


@dataclass(slots=True)
class Predictive:
    """Cools, then derates, on the forecast, with hysteresis and rate limits.

    `life_protection` rises from 0 to 1 as the forecast life falls short of a target. It cools
    sooner, also while plugged in, charges more gently, and stops a charge at the level that the
    BMS recommends. With any target it charges late in the night, which costs nothing.
    """

    cool_margin_k: Annotated[
        float, "Cooling starts when the warning is this far below the limit"
    ] = 4.0
    cool_band_k: Annotated[float, "Cooling rises from 0.2 to 1 over this band"] = 3.0
    hysteresis_k: Annotated[float, "Cooling stops this much lower"] = 0.5
    derate_margin_k: Annotated[float, "Derating starts this far below the limit"] = 0.8
    derate_band_k: Annotated[float, "Power falls to min_derate over this band"] = 1.6
    min_derate: Annotated[float, "The least share of rated power"] = 0.03
    cooling_rate_per_s: Annotated[float, "The fastest that cooling changes"] = 0.05
    derate_rate_per_s: Annotated[float, "The fastest that power is taken away"] = 0.1
    recovery_rate_per_s: Annotated[float, "The fastest that it is given back"] = 0.02
    heat_below_c: Annotated[float, "Full heating starts below this, and stops 3 K above it"] = 12.0
    life_band: Annotated[float, "The shortfall of life over which life protection rises to 1"] = 0.3
    life_cooling_k: Annotated[float, "At full protection, cooling starts this much earlier"] = 21.0
    life_derate: Annotated[float, "At full protection, the share of rated power"] = 0.7
    life_charge_derate: Annotated[float, "At full protection, the charge_share"] = 0.15
    charge_slack: Annotated[float, "It heats until a fast charge takes only this share longer"] = (
        0.2
    )
    heating_k_per_s: Annotated[float, "The rate at which it expects to heat the pack"] = 0.008
    life_protection: float = field(default=0.0, init=False)
    _last_time_s: float = field(default=0.0, init=False)
    _planned_at_s: float = field(default=-math.inf, init=False)
    _warm_enough_c: float = field(default=-math.inf, init=False)

    def __post_init__(self) -> None:
        require(
            min(self.cool_band_k, self.derate_band_k, self.life_band) > 0, "bands must be above 0"
        )
        require(self.hysteresis_k >= 0, "hysteresis_k cannot be negative")
        require(0 <= self.min_derate <= 1, "min_derate must be from 0 to 1")
        require(0 <= self.life_charge_derate <= 1, "life_charge_derate must be from 0 to 1")
        rates = self.cooling_rate_per_s, self.derate_rate_per_s, self.recovery_rate_per_s
        require(self.charge_slack >= 0, "charge_slack cannot be negative")
        require(min(*rates, self.heating_k_per_s) > 0, "rates must be above 0")

    def decide(self, seen: Observation) -> Command:
        elapsed_s, self._last_time_s = seen.time_s - self._last_time_s, seen.time_s
        peak_c, soon_c = _expected_c(seen)
        last, for_life = seen.last_command, self._protect_life(seen)
        cooling = self._cooling(peak_c + for_life.sooner_k - seen.limit_c, last.cooling)
        charge = next_fast_charge(seen.route, seen.time_s)
        if cooling and charge and charge.start_s <= seen.time_s:
            # Heat that is left in the pack now would slow the rest of the charge.
            cooling = max(cooling, last.cooling)
        return Command(
            cooling=_towards(
                last.cooling,
                cooling,
                self.cooling_rate_per_s * elapsed_s,
                self.cooling_rate_per_s * elapsed_s,
            ),
            derate=_towards(
                last.derate,
                min(for_life.derate, self._derate(soon_c - seen.limit_c, last.derate)),
                self.derate_rate_per_s * elapsed_s,
                self.recovery_rate_per_s * elapsed_s,
            ),
            heating=max(heater(seen, self.heat_below_c), self._heating_for(charge, seen)),
            charge_level=for_life.charge_level,
            charge_share=for_life.charge_share,
            night_charge="late" if seen.life_target_cycles else "at once",
            parked_limit_c=seen.limit_c - for_life.sooner_k if for_life.sooner_k else None,
        )

    def plan(self, seen: Observation) -> Plan:
        for_life = self._protect_life(seen)
        usual = Rule(
            derate=for_life.derate,
            charge_level=for_life.charge_level,
            charge_share=for_life.charge_share,
            reads_warning=True,
            cool_above_c=seen.limit_c - self.cool_margin_k - for_life.sooner_k,
            cool_band_k=self.cool_band_k,
            least_cooling=_LEAST_COOLING,
            cool_hysteresis_k=self.hysteresis_k,
            derate_above_c=seen.limit_c - self.derate_margin_k,
            derate_band_k=self.derate_band_k,
            min_derate=self.min_derate,
            heat_below_c=self.heat_below_c,
            heat_hysteresis_k=HEATER_HYSTERESIS_K,
        )
        start_s, end_s = next_charge_s(seen.route, seen.time_s)
        early = usual._replace(
            preheat_c=max(self._warm_enough_c, usual.preheat_c),
            preheat_at_s=start_s,
            preheat_k_per_s=self.heating_k_per_s,
            preheat_hysteresis_k=_HEATING_HYSTERESIS_K,
        )
        first = early if start_s < math.inf else usual
        return [(-math.inf, first), (start_s, early._replace(keeps_cooling=True)), (end_s, usual)]

    def _heating_for(self, charge: RouteSegment | None, seen: Observation) -> float:
        """Start just in time to be warm enough on arrival."""
        if charge is None or seen.last_command.cooling:
            return 0.0
        if (planned_s := planned_at_s(seen.route)) != self._planned_at_s:
            self._planned_at_s, self._warm_enough_c = planned_s, self._charging_c(seen, charge)
        short_k = self._warm_enough_c - seen.temperature_c
        in_time_k = self.heating_k_per_s * max(0.0, charge.start_s - seen.time_s)
        return float(short_k > in_time_k - _HEATING_HYSTERESIS_K * seen.last_command.heating)

    def _charging_c(self, seen: Observation, charge: RouteSegment) -> float:
        """The coolest at which the charge takes at most `charge_slack` longer than when warm."""
        soc, target_soc, limit = soc_at(seen, charge.start_s), charge.charge_to_soc, seen.charge_map
        if limit is None or target_soc is None or not soc < target_soc:
            return -math.inf
        socs = [soc + (target_soc - soc) * (n + 0.5) / 8 for n in range(8)]
        offered = charge.charger_c_rate
        most = (1 + self.charge_slack) * _slowness(limit, offered, socs, _WARM_C)
        for celsius in range(-30, _WARM_C):
            if _slowness(limit, offered, socs, celsius) <= most:
                return celsius
        return _WARM_C

    def _protect_life(self, seen: Observation) -> _LifeLimits:
        level = 1.0
        if seen.health and seen.life_target_cycles:
            life = (seen.health.age_cycles + seen.health.rul_cycles) / seen.life_target_cycles
            # The forecast answers to the protection, so a narrow band would swing it to and fro.
            # Most of the band lies above the target, which would otherwise always be missed.
            self.life_protection = ramp(1 - life, -0.9 * self.life_band, 0.1 * self.life_band)
            if self.life_protection >= _PROTECTION_FOR_LEVEL:
                level = seen.health.recommended_soc
        protection = self.life_protection
        return _LifeLimits(
            derate=1 - protection * (1 - self.life_derate),
            # A gentler charge is the cheaper protection, so cooling comes in after it.
            sooner_k=protection**2 * self.life_cooling_k,
            charge_level=level,
            charge_share=self.life_charge_derate**protection,
        )

    def _cooling(self, over_k: float, cooling: float) -> float:
        excess_k = over_k + self.cool_margin_k
        if not excess_k >= (-self.hysteresis_k if cooling else 0.0):
            return 0.0
        return max(_LEAST_COOLING, ramp(excess_k, 0.0, self.cool_band_k))

    def _derate(self, over_k: float, derate: float) -> float:
        excess_k, band_k = over_k + self.derate_margin_k, self.derate_band_k
        allowed = derate_for(ramp(excess_k, 0.0, band_k), self.min_derate)
        if allowed <= derate:
            return allowed
        # Power comes back only once the forecast has clearly fallen, not on sensor noise.
        return max(derate, derate_for(ramp(excess_k + 0.1 * band_k, 0.0, band_k), self.min_derate))


def _slowness(limit: ChargeMap, offered_c_rate: float, socs: list[float], celsius: float) -> float:
    c_rates = (min(offered_c_rate, limit.c_rate(soc, celsius)) for soc in socs)
    return sum(1 / max(c_rate, 1e-3) for c_rate in c_rates)


def _expected_c(seen: Observation) -> tuple[float, float]:
    """The highest temperature to cool for, and the highest to derate for.

    A warning does not depend on what the controller does, so acting on it cannot undo it.
    """
    if not (forecast := seen.forecast):
        return seen.temperature_c, seen.temperature_c
    # A coarse reading jumps by whole steps, and such a forecast already knows what it means.
    peak_c = soon_c = seen.temperature_c - _HALF_STEP_K * bool(forecast.reading)
    soon_s = DERATE_LEAD_S if forecast.warning_c else _DERATE_HORIZON_S
    for horizon_s, expected_c in (forecast.warning_c or forecast.temperature_c).items():
        if expected_c > peak_c:
            peak_c = expected_c
        if horizon_s <= soon_s and expected_c > soon_c:
            soon_c = expected_c
    return peak_c, soon_c


def _towards(value: float, target: float, most_down: float, most_up: float) -> float:
    lowest, highest = value - most_down, value + most_up
    return lowest if target < lowest else highest if target > highest else target
