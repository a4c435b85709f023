"""From observations to an outlook, and from a plan to a command."""

import math
from dataclasses import dataclass
from functools import partial
from itertools import accumulate
from typing import ClassVar

import numpy as np

from controllers.configuration import Configuration
from controllers.plans import Plan
from controllers.policies.actions import derate_for, ramp, require
from controllers.policies.mpc.bursts import Bursts
from controllers.policies.mpc.demand import RecentDemand
from controllers.policies.mpc.planner import STEPS_S, Outlook, Planner
from controllers.policies.mpc.warming import WARMING_ENDS_S, best_heating_s
from controllers.policies.thermostat import Thermostat
from controllers.protocols import Command, Observation, Sample
from controllers.route import next_fast_charge
from controllers.temperature.observer.predictor import ObserverPredictor, Steps

# Beyond this the plan is made again long before its errors arrive.
_BOUNDED_HORIZONS_S = (20, 60)
_WIDEST_MARGIN_K = 2.0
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

    It runs an observer of its own, so it works with any predictor, whose upper bound it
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
        self._predictor, self._demand, self._planner = (
            ObserverPredictor(),
            RecentDemand(),
            Planner(),
        )
        self._steps: tuple[Steps, Steps] | None = None
        self._schedule: list[tuple[float, Command]] = []
        self._planned_s = self._warming_planned_s = -math.inf
        self._warming_s, self._bursts = (0.0, 0.0), Bursts()
        self._failed_solves = 0

    @property
    def warnings(self) -> list[str]:
        failed = f"{self._failed_solves} solves failed, and the thermostat acted in their place."
        return [failed] * bool(self._failed_solves)

    def configure(self, bms: Configuration) -> None:
        self._predictor.configure(bms)

    def decide(self, seen: Observation) -> Command:
        readings = seen.voltage_v, seen.current_a, seen.temperature_c
        if not math.isfinite(sum(readings)):
            self._schedule = []
            return self._fallback.decide(seen)
        predictor = self._predictor
        if not self._steps:
            predictor.start(seen.rating)
            self._steps = Steps(_ENDS_S), Steps(WARMING_ENDS_S)
        if seen.route is not predictor.loads.route:
            predictor.preview(seen.route)
        further = seen.coolant_c, seen.ambient_c, seen.soc
        predictor.observe(Sample(seen.time_s, *readings, seen.last_command, *further))
        self._demand.add(seen)
        self._bursts.add(observer := predictor.observer)
        if seen.time_s - self._planned_s >= self.replan_s:
            self._schedule, self._planned_s = self._plan(seen), seen.time_s
        if not self._schedule:
            return self._fallback.decide(seen)
        # Whatever the model believes, the measured temperature has the last word.
        celsius = max(seen.temperature_c - observer.step_k / 2, observer.temperature_c)
        excess = ramp(celsius - seen.limit_c, *_GUARD_K)
        planned = self._schedule[0][1]
        derate = min(planned.derate, derate_for(excess, self.min_derate))
        return Command(max(planned.cooling, excess), derate, 0.0 if excess else planned.heating)

    def plan(self, seen: Observation) -> Plan:
        return self._schedule or self._fallback.plan(seen)

    def _plan(self, seen: Observation) -> list[tuple[float, Command]]:
        assert self._steps
        observer, loads = self._predictor.observer, self._predictor.loads
        ahead, hidden = self._steps[0].run(observer, loads)[0], self._demand.hidden_heat()
        hidden = 1.0 if seen.route else hidden
        weights = np.where(ahead.c_rate < 0, self.charging_weight, self.driving_weight)
        outlook = Outlook(
            hidden * ahead.lost_w,
            observer.unexplained_w(ahead.c_rate) + ahead.entropic_w,
            weights * np.maximum(_LEAST_C_RATE, hidden**0.5 * ahead.rms_c),
            *self._targets_and_ceilings_c(seen),
            self.heat_below_c,
            observer.ambient_c + observer.state.ambient_offset_k,
        )
        steps = self._planner.plan(observer.model, observer.hottest, outlook)
        if steps is None:
            self._failed_solves += 1
            return []
        charge = next_fast_charge(seen.route, seen.time_s)
        if seen.time_s - self._warming_planned_s >= _WARMING_REPLAN_S or not charge:
            self._warming_planned_s, self._warming_s = seen.time_s, (0.0, 0.0)
            if charge:
                drive = partial(self._steps[1].run, observer, loads)
                self._warming_s = best_heating_s(seen, charge, observer, drive, self.heating_weight)
        schedule = []
        one_c = seen.voltage_v * seen.rating.capacity_ah / seen.rating.power_w
        for n, (step, from_s) in enumerate(zip(steps, (0, *_ENDS_S), strict=False)):
            derate = self._demand.derate_to_shed(step.shed)
            if step.shed and ahead.charge_k[n] > ahead.drive_k[n]:
                # A charger's power is known, so need not be guessed from the past minutes.
                derate = (1 - step.shed) ** 0.5 * ahead.rms_c[n] * one_c
            warms = self._warming_s[0] <= seen.time_s + from_s < self._warming_s[1]
            heating = max(step.heating, float(warms and not step.cooling))
            command = Command(step.cooling, min(1.0, max(self.min_derate, float(derate))), heating)
            schedule.append((seen.time_s + from_s, command))
        return schedule

    def _targets_and_ceilings_c(self, seen: Observation) -> tuple[list[float], list[float]]:
        """Cooling is slow and far forecasts err, so the target lies lower the further off it is."""
        soon_k, later_k = self._margins_k(seen)
        growth_k = self.reserve_growth_k
        if not seen.route:
            # The whole reserve is held only until the drive has shown how large its bursts are.
            age_s = seen.time_s - self._predictor.observer.started_s
            unknown_k = self.blind_reserve_k * math.exp(-age_s / _LEARNING_S)
            growth_k += min(self.blind_reserve_k, max(unknown_k, self._bursts.worst_k))
        targets_c, ceilings_c = [], []
        for end_s in _ENDS_S:
            bound_c = seen.limit_c - (soon_k if end_s <= _BOUNDED_HORIZONS_S[0] else later_k)
            targets_c.append(bound_c - self.reserve_k - growth_k * min(1, end_s / _RESERVE_GROWS_S))
            ceilings_c.append(
                bound_c + (0.0 if seen.route else _BLIND_LENIENCE_K_S * max(0, end_s - 120))
            )
        return targets_c, ceilings_c

    def _margins_k(self, seen: Observation) -> list[float]:
        """How far the acting forecast's upper bound lies above our model's forecast."""
        own, margins_k = self._predictor.what_if(seen.last_command), []
        assert own is not None
        for horizon_s in _BOUNDED_HORIZONS_S:
            interval_c = seen.forecast.interval_c.get(horizon_s) if seen.forecast else None
            above_k = interval_c[1] - own.temperature_c[horizon_s] if interval_c else 0.0
            margins_k.append(_WIDEST_MARGIN_K * ramp(above_k, 0.0, _WIDEST_MARGIN_K))
        return margins_k
