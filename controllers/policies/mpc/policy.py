"""From observations to an outlook, and from a plan to a command."""

import math
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import ClassVar

from controllers.policies.actions import derate_for, ramp, require
from controllers.policies.mpc.bursts import Bursts
from controllers.policies.mpc.demand import RecentDemand
from controllers.policies.mpc.planner import STEPS_S, Outlook, Planner
from controllers.policies.mpc.warming import should_heat
from controllers.policies.thermostat import Thermostat
from controllers.protocols import Command, Observation, Sample
from controllers.route import next_fast_charge
from controllers.temperature.adaptive.model import Load
from controllers.temperature.adaptive.predictor import AdaptivePredictor

# Beyond this the plan is made again long before its errors arrive.
_BOUNDED_HORIZONS_S = (20, 60)
_WIDEST_DOUBT_K = 2.0
_ENDS_S = tuple(accumulate(STEPS_S))
_RESERVE_GROWS_S = 600.0
# With no preview the load may end at any moment, so far-off heat is no reason to derate yet.
_BLIND_LENIENCE_K_S = 0.01
# A load may come at any moment, so derating is never free.
_LEAST_C_RATE = 0.3
_WARMING_REPLAN_S = 60.0
_LEARNING_S = 1800.0
_GUARD_K = (-0.35, 0.15)


@dataclass
class Mpc:
    """Plans the least cooling, heating and derating that hold the forecast under the limit.

    It learns a thermal model of its own, so it works with any predictor, whose upper bound it
    holds under the limit.
    """

    option_aliases: ClassVar[dict[str, str]] = {
        f"{name}_worth": f"{name}_weight" for name in ("driving", "charging", "heating")
    }

    reserve_k: float = 0.3
    reserve_growth_k: float = 0.3
    blind_reserve_k: float = 2.2
    replan_s: float = 15.0
    driving_weight: float = 300.0
    charging_weight: float = 60.0
    min_derate: float = 0.03
    heat_below_c: float = 12.0
    heating_weight: float = 4.0

    def __post_init__(self) -> None:
        require(
            min(self.driving_weight, self.charging_weight, self.heating_weight) > 0,
            "weights must be above 0",
        )
        require(
            min(self.reserve_k, self.reserve_growth_k, self.blind_reserve_k) >= 0,
            "a reserve cannot be negative",
        )
        self._fallback = Thermostat(min_derate=self.min_derate, heat_below_c=self.heat_below_c)
        self._adaptive, self._demand, self._planner = AdaptivePredictor(), RecentDemand(), Planner()
        self._planned: Command | None = None
        self._planned_s = self._warming_planned_s = -math.inf
        self._warming, self._bursts = False, Bursts()
        self._failed_solves = 0

    @property
    def warnings(self) -> list[str]:
        failed = f"{self._failed_solves} solves failed, and the thermostat acted in their place."
        return [failed] * bool(self._failed_solves)

    def decide(self, seen: Observation) -> Command:
        readings = seen.voltage_v, seen.current_a, seen.temperature_c
        if not math.isfinite(sum(readings)):
            return self._fallback.decide(seen)
        if self._adaptive.newest is None:
            self._adaptive.start(seen.rating)
        self._adaptive.preview(seen.route)
        self._adaptive.observe(Sample(seen.time_s, *readings, seen.last_command))
        self._demand.add(seen)
        self._bursts.add(self._adaptive)
        if seen.time_s - self._planned_s >= self.replan_s:
            self._planned, self._planned_s = self._plan(seen), seen.time_s
        if self._planned is None:
            return self._fallback.decide(seen)
        # Whatever the model believes, the measured temperature has the last word.
        half_step_k = self._adaptive.thermometer.step_k / 2
        least_c, most_c = seen.temperature_c - half_step_k, seen.temperature_c + half_step_k
        celsius = max(least_c, min(self._adaptive.state.temperature_c, most_c))
        excess = ramp(celsius - seen.limit_c, *_GUARD_K)
        planned = self._planned
        derate = min(planned.derate, derate_for(excess, self.min_derate))
        return Command(max(planned.cooling, excess), derate, 0.0 if excess else planned.heating)

    def _plan(self, seen: Observation) -> Command | None:
        loads = self._loads(seen)
        v_per_c = self._adaptive.history.v_per_c
        weights = [
            (self.charging_weight if load.c_rate < 0 else self.driving_weight)
            * max(_LEAST_C_RATE, math.sqrt(abs(load.ohmic) / v_per_c))
            for load in loads
        ]
        outlook = Outlook(loads, weights, *self._targets_and_ceilings_c(seen), self.heat_below_c)
        plan = self._planner.plan(self._adaptive.model, self._adaptive.state, outlook)
        if plan is None:
            self._failed_solves += 1
            return None
        derate = max(self.min_derate, self._demand.derate_to_shed(plan.shed))
        charge = next_fast_charge(seen.route, seen.time_s)
        if charge and charge.start_s <= seen.time_s and plan.shed:
            # A charger's power is known, so need not be guessed from the past minutes.
            derate = max(
                self.min_derate, (1 - plan.shed) ** 0.5 * charge.rms_power_w / seen.rating.power_w
            )
        if seen.time_s - self._warming_planned_s >= _WARMING_REPLAN_S or not charge:
            self._warming_planned_s = seen.time_s
            self._warming = bool(
                charge and should_heat(seen, charge, self._adaptive, self.heating_weight)
            )
        heating = max(plan.heating, float(self._warming and not plan.cooling))
        return Command(plan.cooling, min(1.0, derate), heating)

    def _loads(self, seen: Observation) -> list[Load]:
        hidden = 1.0 if seen.route else self._demand.hidden_heat()
        return [self._adaptive.expected(*span).scaled(hidden) for span in pairwise([0, *_ENDS_S])]

    def _targets_and_ceilings_c(self, seen: Observation) -> tuple[list[float], list[float]]:
        """Cooling is slow and far forecasts err, so the target lies lower the further off it is."""
        soon_k, later_k = self._doubts_k(seen)
        growth_k = self.reserve_growth_k
        if not seen.route:
            # The whole reserve is held only until the drive has shown how large its bursts are.
            unknown_k = self.blind_reserve_k * math.exp(-self._adaptive.history.age_s / _LEARNING_S)
            growth_k += min(self.blind_reserve_k, max(unknown_k, self._bursts.worst_k))
        targets_c, ceilings_c = [], []
        for end_s in _ENDS_S:
            bound_c = seen.limit_c - (soon_k if end_s <= _BOUNDED_HORIZONS_S[0] else later_k)
            targets_c.append(bound_c - self.reserve_k - growth_k * min(1, end_s / _RESERVE_GROWS_S))
            ceilings_c.append(
                bound_c + (0.0 if seen.route else _BLIND_LENIENCE_K_S * max(0, end_s - 120))
            )
        return targets_c, ceilings_c

    def _doubts_k(self, seen: Observation) -> list[float]:
        """How far the acting forecast's upper bound lies above our model's forecast."""
        own, doubts_k = self._adaptive.what_if(seen.last_command), []
        assert own is not None
        for horizon_s in _BOUNDED_HORIZONS_S:
            interval_c = seen.forecast.interval_c.get(horizon_s) if seen.forecast else None
            above_k = interval_c[1] - own.temperature_c[horizon_s] if interval_c else 0.0
            doubts_k.append(_WIDEST_DOUBT_K * ramp(above_k, 0.0, _WIDEST_DOUBT_K))
        return doubts_k
