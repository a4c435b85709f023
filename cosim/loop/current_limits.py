"""The currents that the BMS allows, by its own readings and its own estimate of the SOC."""

import math

from controllers.charge_map import ChargeMap
from controllers.data_sheet import DataSheet
from controllers.protocols import Rating, Sample
from controllers.soc_filter import SocFilter, Tolerances
from cosim.foundations.scenario.keys import TICKS_PER_S
from cosim.foundations.scenario.scenario import Scenario
from plant_models.pack.limits import within_socs
from plant_models.protocols import CurrentWindow, Limit

# The anode forgets a burst of braking over about this long.
_BRAKING_MEMORY_S = 30.0
# A charge any gentler would not end in a night.
_GENTLEST_C_RATE = 0.12


class CurrentLimits:
    """With no data sheet there is no filter, and the plant's own gauge must `report` the SOC."""

    def __init__(
        self,
        scenario: Scenario,
        rating: Rating,
        sheet: DataSheet | None,
        charge_map: ChargeMap,
        stored_soc: float,
    ) -> None:
        self.charge_map, self._limits, self._rated_ah = (
            charge_map,
            scenario.limits,
            rating.capacity_ah,
        )
        self.soc, self.filter, sensors = stored_soc, None, scenario.sensors
        if sheet:
            errors = sensors.current_bias_a, sensors.current_gain_error, sensors.voltage_bias_v
            tolerances = Tolerances(*map(abs, (sensors.stored_soc_error, *errors)))
            stored_soc = max(0.0, min(1.0, stored_soc + sensors.stored_soc_error))
            self.filter = SocFilter(sheet, rating, stored_soc, tolerances)
        # A window must hold until the estimate is next renewed.
        held_s = (scenario.periods.sensors if sheet else scenario.periods.plant) / TICKS_PER_S
        self._whole_pack_a = (sheet.capacity_ah if sheet else rating.capacity_ah) * 3600 / held_s
        self._forgotten = -math.expm1(-scenario.periods.sensors / TICKS_PER_S / _BRAKING_MEMORY_S)
        # A plant with no thermometer is taken to be warm.
        self.temperature_c, self._recent_c_rate = charge_map.temperatures_c[-1], 0.0

    def observe(self, sample: Sample) -> None:
        if not math.isnan(sample.temperature_c):
            self.temperature_c = sample.temperature_c
        if not math.isnan(sample.current_a):
            charging = -sample.current_a / self._rated_ah
            self._recent_c_rate += self._forgotten * (max(0.0, charging) - self._recent_c_rate)
        if self.filter:
            self.filter.observe(sample)
            self.soc = self.filter.soc

    def report(self, soc: float) -> None:
        self.soc = soc

    def gentler_a(self, share: float) -> float:
        """The charging current that a controller asks for, as a share of the limit."""
        if share == 1:
            return math.inf
        c_rate = share * self.charge_map.c_rate(self.soc, self.temperature_c)
        return max(c_rate, _GENTLEST_C_RATE) * self._rated_ah

    def window(self, *, plugged_in: bool) -> CurrentWindow:
        limits, soc, celsius = self._limits, self.soc, self.temperature_c
        if plugged_in:
            c_rate = self.charge_map.c_rate(soc, celsius)
        else:
            c_rate = self.charge_map.braking_c_rate(soc, celsius, self._recent_c_rate)
        discharge_a, charge_a = limits.discharge_c_rate * self._rated_ah, c_rate * self._rated_ah
        window = CurrentWindow(discharge_a, Limit.CURRENT, charge_a, Limit.CURRENT)
        return within_socs(window, soc - limits.min_soc, limits.max_soc - soc, self._whole_pack_a)
