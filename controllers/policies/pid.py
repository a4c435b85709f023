"""The continuous baseline."""

import math
from dataclasses import dataclass, field, replace

from controllers.plans import Plan
from controllers.policies.actions import require
from controllers.policies.thermostat import Thermostat
from controllers.protocols import Command, Observation

_SLOPE_FILTER_S = 20.0


@dataclass(slots=True)
class Pid:
    """Cools towards a set point under the limit; derates on the measured temperature."""

    margin_k: float = 3.0
    gain_per_k: float = 0.5
    integral_s: float = 400.0
    derivative_s: float = 60.0
    derate_margin_k: float = 1.0
    derate_band_k: float = 2.0
    min_derate: float = 0.03
    heat_below_c: float = 12.0
    _thermostat: Thermostat = field(init=False)
    _integral: float = field(default=0.0, init=False)
    _filtered_c: float = field(default=math.nan, init=False)
    _last_time_s: float = field(default=0.0, init=False)

    def __post_init__(self) -> None:
        positive = self.gain_per_k, self.integral_s, self.derate_band_k
        require(min(positive) > 0, "gain_per_k, integral_s and derate_band_k must be above 0")
        require(self.derivative_s >= 0, "derivative_s cannot be negative")
        self._thermostat = Thermostat(
            derate_margin_k=self.derate_margin_k,
            derate_band_k=self.derate_band_k,
            min_derate=self.min_derate,
            heat_below_c=self.heat_below_c,
        )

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
        return replace(self._thermostat.decide(seen), cooling=max(0.0, min(1.0, wanted)))

    def plan(self, seen: Observation) -> Plan:
        """Its proportional part, about the present integral."""
        band_k = 1 / self.gain_per_k
        above_c = seen.limit_c - self.margin_k - self._integral * band_k
        cooling = {"cool_above_c": above_c, "cool_band_k": band_k, "least_cooling": 0.0}
        rule = self._thermostat.rule(seen.limit_c)._replace(cool_hysteresis_k=0.0, **cooling)
        return [(seen.time_s, rule)]
