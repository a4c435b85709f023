"""The currents that a pack may carry."""

from typing import NamedTuple

from pydantic import PositiveFloat, model_validator

from plant_models.protocols import Limit
from plant_models.settings import Celsius, Fraction, Settings


class CurrentWindow(NamedTuple):
    """The largest currents allowed, both as magnitudes, and what sets each."""

    discharge_a: float
    discharge_limit: Limit
    charge_a: float
    charge_limit: Limit


class PackLimits(Settings):
    min_soc: Fraction = 0.02
    max_soc: Fraction = 1.0
    discharge_c_rate: PositiveFloat = 3.0
    charge_c_rate: PositiveFloat = 1.5
    no_charge_below_c: Celsius = 0.0
    full_charge_above_c: Celsius = 15.0
    shutdown_c: Celsius = 80.0
    min_cell_voltage_v: PositiveFloat | None = None
    max_cell_voltage_v: PositiveFloat | None = None

    @model_validator(mode="after")
    def _ranges_are_open(self) -> "PackLimits":
        for low, high in (
            ("min_soc", "max_soc"),
            ("no_charge_below_c", "full_charge_above_c"),
            ("min_cell_voltage_v", "max_cell_voltage_v"),
        ):
            bounds = getattr(self, low), getattr(self, high)
            if None not in bounds and bounds[0] >= bounds[1]:
                raise ValueError(f"{low} must be below {high}")
        return self

    def window(
        self, soc: float, temperature_c: float, rated_ah: float, capacity_ah: float, dt_s: float
    ) -> CurrentWindow:
        warmth = 1.0
        # Charging a cold cell plates lithium. An unknown (NaN) temperature sets no limit.
        if temperature_c < self.full_charge_above_c:
            span_k = self.full_charge_above_c - self.no_charge_below_c
            warmth = max(0.0, (temperature_c - self.no_charge_below_c) / span_k)
        whole_pack_a = capacity_ah * 3600 / dt_s
        to_empty_a = max(0.0, soc - self.min_soc) * whole_pack_a
        to_full_a = max(0.0, self.max_soc - soc) * whole_pack_a
        discharge_a = self.discharge_c_rate * rated_ah
        charge_a = self.charge_c_rate * rated_ah * warmth
        return CurrentWindow(
            min(to_empty_a, discharge_a),
            Limit.EMPTY if to_empty_a < discharge_a else Limit.CURRENT,
            min(to_full_a, charge_a),
            Limit.FULL if to_full_a < charge_a else Limit.CURRENT,
        )
