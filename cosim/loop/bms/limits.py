"""The currents that the BMS allows, by its own readings and its own estimate of the SOC."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from controllers.charge_map import ChargeMap
from controllers.protocols import Sample
from cosim.loop.part import Part
from cosim.loop.signals import BMS_SOC, LIMITS, PLUGGED_IN, SAMPLE
from plant_models.pack.limits import PackLimits, within_socs
from plant_models.protocols import CurrentWindow, Limit

# The anode forgets a burst of braking over about this long.
_BRAKING_MEMORY_S = 30.0


class Limits(NamedTuple):
    """`charge_a` is the charge map's limit, and `temperature_c` what it was read at."""

    window: CurrentWindow
    charge_a: float
    temperature_c: float


class Limiter(Part):
    """`whole_pack_a` would move all the charge before the SOC is next renewed."""

    inputs, outputs, in_bms = (SAMPLE, BMS_SOC, PLUGGED_IN), (LIMITS,), True
    compiles = True

    def __init__(
        self,
        limits: PackLimits,
        charge_map: ChargeMap,
        note: str,
        rated_ah: float,
        whole_pack_a: float,
        period_s: float,
    ) -> None:
        self._limits, self._map, self._note, self.period_s = limits, charge_map, note, period_s
        self._rated_ah, self._whole_pack_a = rated_ah, whole_pack_a
        # A plant with no thermometer is taken to be warm.
        self._celsius, self._recent_c_rate, self._read_s = charge_map.temperatures_c[-1], 0.0, 0.0

    def step(self, time_s: float, sample: Sample, soc: float, plugged_in: bool) -> tuple[Limits]:
        limits, rated_ah = self._limits, self._rated_ah
        if not math.isnan(sample.temperature_c):
            self._celsius = sample.temperature_c
        if not math.isnan(sample.current_a):
            forgotten = -math.expm1((self._read_s - sample.time_s) / _BRAKING_MEMORY_S)
            charging = -sample.current_a / rated_ah if sample.current_a < 0 else 0.0
            self._recent_c_rate += forgotten * (charging - self._recent_c_rate)
        self._read_s, celsius = sample.time_s, self._celsius
        if plugged_in:
            charge_a = rated_ah * self._map.c_rate(soc, celsius)
        else:
            charge_a = rated_ah * self._map.braking_c_rate(soc, celsius, self._recent_c_rate)
        discharge_a = limits.discharge_c_rate * rated_ah
        window = CurrentWindow(discharge_a, Limit.CURRENT, charge_a, Limit.CURRENT)
        window = within_socs(window, soc - limits.min_soc, limits.max_soc - soc, self._whole_pack_a)
        return (Limits(window, charge_a, celsius),)

    @property
    def notes(self) -> Sequence[str]:
        return [self._note]
