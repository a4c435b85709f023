"""The reactive baseline."""

from dataclasses import dataclass
from typing import Annotated

from controllers.plans import Plan, Rule
from controllers.policies.actions import HEATER_HYSTERESIS_K, derate_for, heater, ramp, require
from controllers.protocols import Command, Observation


@dataclass(frozen=True, slots=True)
class Thermostat:
    """Full cooling when hot, with hysteresis; derates on the measured temperature.

    It charges in one fixed way, which is the rival of a life target.
    """

    on_margin_k: Annotated[float, "Full cooling starts this far below the limit"] = 7.0
    hysteresis_k: Annotated[float, "Cooling stops this much lower"] = 3.0
    derate_margin_k: Annotated[float, "Derating starts this far below the limit"] = 1.0
    derate_band_k: Annotated[float, "Power falls to min_derate over this band"] = 2.0
    min_derate: Annotated[float, "The least share of rated power"] = 0.03
    heat_below_c: Annotated[float, "Full heating starts below this, and stops 3 K above it"] = 12.0
    charge_level: Annotated[float, "The SOC at which a charge stops"] = 1.0
    charge_share: Annotated[float, "The share of the charge limit that a charger may use"] = 1.0
    charge_late: bool = False
    parked_limit_c: float | None = None

    def __post_init__(self) -> None:
        require(self.hysteresis_k >= 0, "hysteresis_k cannot be negative")
        require(self.derate_band_k > 0, "derate_band_k must be above 0")
        require(0 <= self.min_derate <= 1, "min_derate must be from 0 to 1")
        require(0 < self.charge_level <= 1, "charge_level must be above 0 and at most 1")
        require(self.charge_share > 0, "charge_share must be above 0")

    def decide(self, seen: Observation) -> Command:
        room_k = seen.limit_c - seen.temperature_c
        margin_k = self.on_margin_k + (self.hysteresis_k if seen.last_command.cooling else 0.0)
        excess = ramp(self.derate_margin_k - room_k, 0.0, self.derate_band_k)
        return Command(
            cooling=float(room_k < margin_k),
            derate=derate_for(excess, self.min_derate),
            heating=heater(seen, self.heat_below_c),
            charge_level=self.charge_level,
            charge_share=min(1.0, self.charge_share),
            night_charge="late" if self.charge_late else "at once",
            parked_limit_c=self.parked_limit_c,
        )

    def plan(self, seen: Observation) -> Plan:
        return [(seen.time_s, self.rule(seen.limit_c))]

    def rule(self, limit_c: float) -> Rule:
        return Rule(
            cool_above_c=limit_c - self.on_margin_k,
            cool_hysteresis_k=self.hysteresis_k,
            derate_above_c=limit_c - self.derate_margin_k,
            derate_band_k=self.derate_band_k,
            min_derate=self.min_derate,
            heat_below_c=self.heat_below_c,
            heat_hysteresis_k=HEATER_HYSTERESIS_K,
            charge_level=self.charge_level,
            charge_share=min(1.0, self.charge_share),
        )
