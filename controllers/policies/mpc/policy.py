"""When to plan, and from a plan to a command."""

import math
from bisect import bisect
from dataclasses import dataclass
from typing import ClassVar

from controllers.configuration import Configuration
from controllers.plans import Plan, Rule
from controllers.policies.actions import derate_for, ramp, require
from controllers.policies.mpc.horizon import horizon_of
from controllers.policies.mpc.planner import Planned, Planner
from controllers.policies.mpc.problem import Aims
from controllers.policies.thermostat import Thermostat
from controllers.protocols import Command, Observation, Sample
from controllers.route import is_plugged_in, planned_at_s
from controllers.temperature.observer.model import Electrical
from controllers.temperature.observer.predictor import ObserverPredictor

_BOUNDED_S, _WIDEST_MARGIN_K = 20, 2.0
# Whatever the plan, power is taken away over this band, which ends at the limit.
_GUARD_K = 0.3
_UNMET_WH, _EASING_S, _LEAST_COOLING = 10.0, 20.0, 0.01
# Further under the limit than this, and for an idle plan again, it plans this much more rarely.
_FAR_K, _IDLE_S, _RARER = 3.0, 900.0, 3
# A plan whose solve fails goes on for this long, and then the thermostat acts.
_STALE_S = 200.0


@dataclass
class Mpc:
    """Plans the cheapest cooling, heating and charging that hold the pack under its limit.

    It runs an observer of its own, so it works with any predictor, whose upper bound it
    holds under the limit.
    """

    option_aliases: ClassVar[dict[str, str]] = {
        f"{name}_worth": f"{name}_weight" for name in ("driving", "charging", "heating")
    }

    reserve_k: float = 0.2
    reserve_growth_k: float = 0.0
    blind_reserve_k: float = 2.2
    replan_s: float = 20.0
    driving_weight: float = 300.0
    charging_weight: float = 60.0
    min_derate: float = 0.03
    heat_below_c: float = -15.0
    heating_weight: float = 4.0
    wh_per_charging_s: float = 5.0
    deviations: float = 1.65

    def __post_init__(self) -> None:
        weights = self.driving_weight, self.charging_weight, self.heating_weight
        require(min(*weights, self.wh_per_charging_s) > 0, "weights must be above 0")
        reserves = self.reserve_k, self.reserve_growth_k, self.blind_reserve_k, self.deviations
        require(min(reserves) >= 0, "a reserve cannot be negative")
        self._fallback = Thermostat(min_derate=self.min_derate, heat_below_c=self.heat_below_c)
        self._predictor = ObserverPredictor()
        self._planner: Planner | None = None
        self._planned: Planned | None = None
        self._due_s = self._solved_s = self._decided_s = -math.inf
        self._margin_k, self._plugged_in, self._fell_back = 0.0, False, 0

    @property
    def warnings(self) -> list[str]:
        failed = f"{self._fell_back} solves failed, and the thermostat acted in their place."
        return [failed] * bool(self._fell_back)

    def configure(self, bms: Configuration) -> None:
        self._predictor.configure(bms)

    def decide(self, seen: Observation) -> Command:
        readings, predictor = (seen.voltage_v, seen.current_a, seen.temperature_c), self._predictor
        if not math.isfinite(sum(readings)):
            self._planned, self._due_s = None, -math.inf
            return self._fallback.decide(seen)
        if not self._planner:
            predictor.start(seen.rating)
        if planned_at_s(seen.route) != predictor.loads.planned_at_s:
            predictor.preview(seen.route)
        further = seen.coolant_c, seen.ambient_c, seen.soc
        predictor.observe(Sample(seen.time_s, *readings, seen.last_command, *further))
        plugged_in = is_plugged_in(seen.route)
        if seen.time_s >= self._due_s or plugged_in != self._plugged_in:
            self._replan(seen)
            self._plugged_in = plugged_in
        if not (planned := self._planned):
            return self._fallback.decide(seen)
        stage, observer = max(0, bisect(planned.starts_s, seen.time_s) - 1), predictor.observer
        # Whatever the model believes, the measured temperature has the last word.
        celsius = max(seen.temperature_c - observer.step_k / 2, observer.temperature_c)
        excess = ramp(celsius - self._guard_c(seen), 0.0, _GUARD_K)
        limit_a = planned.charge_c_rate.item(stage) * seen.rating.capacity_ah
        return Command(
            max(self._eased(seen, planned.cooling.item(stage)), excess),
            derate_for(excess, self.min_derate),
            0.0 if excess else planned.heating.item(stage),
            charge_limit_a=limit_a if plugged_in else math.inf,
        )

    def plan(self, seen: Observation) -> Plan:
        if not self._planned:
            return self._fallback.plan(seen)
        guard = Rule(
            reads_warning=True,
            derate_above_c=self._guard_c(seen) + _GUARD_K,
            derate_band_k=_GUARD_K,
            min_derate=self.min_derate,
        )
        one_c_a = seen.rating.capacity_ah
        return [
            (from_s, guard._replace(cooling=cool, heating=heat, charge_limit_a=c_rate * one_c_a))
            for from_s, cool, heat, c_rate in zip(*(x.tolist() for x in self._planned), strict=True)
        ]

    def _eased(self, seen: Observation, cooling: float) -> float:
        """A compressor does not follow each plan at once."""
        share, self._decided_s = (seen.time_s - self._decided_s) / _EASING_S, seen.time_s
        eased = cooling + math.exp(-share) * (seen.last_command.cooling - cooling)
        return eased if cooling or eased > _LEAST_COOLING else 0.0

    def _guard_c(self, seen: Observation) -> float:
        return seen.limit_c - _GUARD_K - self._margin_k / 4

    def _replan(self, seen: Observation) -> None:
        observer, loads, now_s = self._predictor.observer, self._predictor.loads, seen.time_s
        planner = self._planner = self._planner or Planner(observer)
        one_c_w = seen.rating.capacity_ah * seen.rating.nominal_voltage_v
        planner.note(seen, 0.0 if self._plugged_in else one_c_w * loads.means[1][1] ** 0.5)
        self._margin_k = self._upper_bound_k(seen)
        soc = seen.soc if math.isfinite(seen.soc) else Electrical(*observer.electrical).soc
        ahead = horizon_of(seen, loads, soc, observer.calibration.capacity_ah)
        aims = Aims(
            ceiling_c=self._guard_c(seen),
            floor_c=self.heat_below_c,
            reserve_k=self.reserve_k
            + max(0.0, self._guard_c(seen) - seen.limit_c + self._margin_k),
            reserve_growth_k=self.reserve_growth_k,
            most_burst_k=_WIDEST_MARGIN_K if seen.route else self.blind_reserve_k,
            deviations=self.deviations,
            charging_s=self.wh_per_charging_s,
            unmet_wh=_UNMET_WH * self.driving_weight / Mpc.driving_weight,
            cooling_wh=Mpc.charging_weight / self.charging_weight,
            heating_wh=Mpc.heating_weight / self.heating_weight,
        )
        wait_s = self.replan_s
        if planned := planner.plan(seen, ahead, aims):
            self._planned, self._solved_s = planned, now_s
            soon = planned.starts_s < now_s + _IDLE_S
            if seen.temperature_c < seen.limit_c - _FAR_K:
                wait_s *= _RARER ** (1 + (not (planned.cooling + planned.heating)[soon].any()))
        elif now_s > self._solved_s + _STALE_S:
            self._planned = None
            self._fell_back += 1
        self._due_s = now_s + wait_s

    def _upper_bound_k(self, seen: Observation) -> float:
        """How far the acting forecast's upper bound lies above our model's forecast."""
        own = self._predictor.what_if(seen.last_command)
        interval_c = seen.forecast.interval_c.get(_BOUNDED_S) if seen.forecast else None
        above_k = interval_c[1] - own.temperature_c[_BOUNDED_S] if own and interval_c else 0.0
        return _WIDEST_MARGIN_K * ramp(above_k, 0.0, _WIDEST_MARGIN_K)
