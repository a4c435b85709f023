"""The baseline that knows the route."""

import math
from dataclasses import dataclass, replace

from controllers.plans import Plan
from controllers.policies.actions import require
from controllers.policies.thermostat import Thermostat
from controllers.protocols import Command, Observation
from controllers.route import end_of_charge_s, next_fast_charge

_HYSTERESIS_K = 1.5


@dataclass(frozen=True, slots=True)
class Precondition(Thermostat):
    """A thermostat that also heats or cools from some minutes before a fast charge, as cars do."""

    lead_s: float = 1200.0
    charge_above_c: float = 20.0
    charge_below_c: float = 36.0
    while_charging: bool = True

    def __post_init__(self) -> None:
        Thermostat.__post_init__(self)
        require(self.lead_s >= 0, "lead_s cannot be negative")

    def decide(self, seen: Observation) -> Command:
        usual, charge = Thermostat.decide(self, seen), next_fast_charge(seen.route, seen.time_s)
        if charge is None or charge.start_s - seen.time_s > self.lead_s:
            return usual
        if charge.start_s <= seen.time_s and not self.while_charging:
            return usual
        last, celsius = seen.last_command, seen.temperature_c
        hot = celsius > self.charge_below_c - _HYSTERESIS_K * bool(last.cooling)
        cold = celsius < self.charge_above_c + _HYSTERESIS_K * bool(last.heating)
        cooling = max(usual.cooling, float(hot))
        heating = 0.0 if cooling else max(usual.heating, float(cold))
        return replace(usual, cooling=cooling, heating=heating)

    def plan(self, seen: Observation) -> Plan:
        usual, charge = self.rule(seen.limit_c), next_fast_charge(seen.route, seen.time_s)
        if charge is None:
            return [(seen.time_s, usual)]
        early = usual._replace(preheat_c=self.charge_above_c, preheat_hysteresis_k=_HYSTERESIS_K)
        if self.charge_below_c < usual.cool_above_c:
            early = early._replace(
                cool_above_c=self.charge_below_c, cool_hysteresis_k=_HYSTERESIS_K
            )
        until_s = end_of_charge_s(seen.route, charge) if self.while_charging else charge.start_s
        return [(-math.inf, usual), (charge.start_s - self.lead_s, early), (until_s, usual)]
