"""The continuous baseline."""

import math
from dataclasses import dataclass, field
from typing import Annotated

from controllers.plans import Plan, Rule
from controllers.policies.actions import HEATER_HYSTERESIS_K, derate_for, heater, ramp, require
from controllers.protocols import Command, Observation

_SLOPE_FILTER_S = 20.0


@dataclass(slots=True)
class Pid:
    """Cools towards a set point under the limit; derates on the measured temperature."""

    margin_k: Annotated[float, "The set point lies this far below the limit"] = 3.0
    gain_per_k: Annotated[float, "The proportional gain"] = 0.5
    integral_s: Annotated[float, "The integral time, with anti-windup"] = 400.0
    derivative_s: Annotated[float, "The derivative time, on a filtered slope"] = 60.0
    derate_margin_k: Annotated[float, "Derating starts this far below the limit"] = 1.0
    derate_band_k: Annotated[float, "Power falls to min_derate over this band"] = 2.0
    min_derate: Annotated[float, "The least share of rated power"] = 0.03
    heat_below_c: Annotated[float, "Full heating starts below this, and stops 3 K above it"] = 12.0
    _integral: float = field(default=0.0, init=False)
    _filtered_c: float = field(default=math.nan, init=False)
    _last_time_s: float = field(default=0.0, init=False)

    def __post_init__(self) -> None:
        positive = self.gain_per_k, self.integral_s, self.derate_band_k
        require(min(positive) > 0, "gain_per_k, integral_s and derate_band_k must be above 0")
        require(self.derivative_s >= 0, "derivative_s cannot be negative")
        require(0 <= self.min_derate <= 1, "min_derate must be from 0 to 1")

    def decide(self, seen: Observation) -> Command:
        celsius = seen.temperature_c
        step_s, self._last_time_s = seen.time_s - self._last_time_s, seen.time_s
        if math.isnan(celsius):
            return Command()
        if math.isnan(self._filtered_c):
            self._filtered_c = celsius
        slope_k_s = (celsius - self._filtered_c) / (_SLOPE_FILTER_S + step_s)
        self._filtered_c += slope_k_s * step_s
        error_k = celsius - seen.limit_c + self.margin_k
        wanted = self._integral + self.gain_per_k * (error_k + self.derivative_s * slope_k_s)
        # Anti-windup: no integrating further into saturation.
        if wanted < 1 if error_k > 0 else wanted > 0:
            self._integral += self.gain_per_k * error_k * step_s / self.integral_s
        excess = ramp(celsius - seen.limit_c + self.derate_margin_k, 0.0, self.derate_band_k)
        derate = derate_for(excess, self.min_derate)
        return Command(max(0.0, min(1.0, wanted)), derate, heater(seen, self.heat_below_c))

    def plan(self, seen: Observation) -> Plan:
        """Its proportional part, about the present integral."""
        band_k = 1 / self.gain_per_k
        rule = Rule(
            cool_above_c=seen.limit_c - self.margin_k - self._integral * band_k,
            cool_band_k=band_k,
            least_cooling=0.0,
            derate_above_c=seen.limit_c - self.derate_margin_k,
            derate_band_k=self.derate_band_k,
            min_derate=self.min_derate,
            heat_below_c=self.heat_below_c,
            heat_hysteresis_k=HEATER_HYSTERESIS_K,
        )
        return [(seen.time_s, rule)]
