"""The baseline that knows the route."""

import math
from dataclasses import dataclass, replace
from typing import Annotated

from controllers.plans import Plan
from controllers.policies.actions import require
from controllers.policies.thermostat import Thermostat
from controllers.protocols import Command, Observation
from controllers.route import next_charge_s, next_fast_charge

_HYSTERESIS_K = 1.5


@dataclass(frozen=True, slots=True)
class Precondition(Thermostat):
    """A thermostat that also heats or cools from some minutes before a fast charge, as cars do."""

    lead_s: Annotated[float, "How long before a fast charge it starts"] = 1200.0
    charge_above_c: Annotated[float, "For a charge, it heats below this"] = 20.0
    charge_below_c: Annotated[float, "For a charge, it cools above this"] = 36.0
    while_charging: Annotated[bool, "Whether it goes on during the charge"] = True
    cooling_level: Annotated[float, "The cooling that it conditions with"] = 1.0
    heating_level: Annotated[float, "The heating that it conditions with"] = 1.0

    def __post_init__(self) -> None:
        Thermostat.__post_init__(self)
        require(self.lead_s >= 0, "lead_s cannot be negative")
        levels = self.cooling_level, self.heating_level
        require(0 < min(levels) <= max(levels) <= 1, "levels must be above 0 and at most 1")

    def decide(self, seen: Observation) -> Command:
        last, celsius, to_thermostat = seen.last_command, seen.temperature_c, seen
        if 0 < max(last.cooling, last.heating) < 1:
            # The thermostat's hysteresis is for its own commands.
            to_thermostat = replace(seen, last_command=Command())
        usual = Thermostat.decide(self, to_thermostat)
        charge = next_fast_charge(seen.route, seen.time_s)
        if charge is None or charge.start_s - seen.time_s > self.lead_s:
            return usual
        if charge.start_s <= seen.time_s and not self.while_charging:
            return usual
        hot = celsius > self.charge_below_c - _HYSTERESIS_K * bool(last.cooling)
        cold = celsius < self.charge_above_c + _HYSTERESIS_K * bool(last.heating)
        cooling = max(usual.cooling, hot * self.cooling_level)
        heating = 0.0 if cooling else max(usual.heating, cold * self.heating_level)
        return replace(usual, cooling=cooling, heating=heating)

    def plan(self, seen: Observation) -> Plan:
        usual, (start_s, end_s) = self.rule(seen.limit_c), next_charge_s(seen.route, seen.time_s)
        early = usual._replace(
            preheat_c=self.charge_above_c,
            preheat_hysteresis_k=_HYSTERESIS_K,
            preheat_level=self.heating_level,
        )
        if self.charge_below_c < usual.cool_above_c:
            early = early._replace(
                cool_above_c=self.charge_below_c,
                cool_hysteresis_k=_HYSTERESIS_K,
                least_cooling=self.cooling_level,
                cool_band_k=usual.cool_above_c - self.charge_below_c,
            )
        until_s = end_s if self.while_charging else start_s
        return [(-math.inf, usual), (start_s - self.lead_s, early), (until_s, usual)]
