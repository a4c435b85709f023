"""The currents that a pack may carry."""

import math
from typing import Annotated, Literal

from pydantic import Field, PositiveFloat, model_validator

from plant_models.protocols import CurrentWindow, Limit
from plant_models.settings import Celsius, Fraction, Settings

UNLIMITED = CurrentWindow(math.inf, Limit.CURRENT, math.inf, Limit.CURRENT)


def within_a(window: CurrentWindow, most_a: float) -> CurrentWindow:
    if most_a < window.discharge_a:
        window = CurrentWindow(most_a, Limit.CURRENT, *window[2:])
    if most_a < window.charge_a:
        window = CurrentWindow(window.discharge_a, window.discharge_limit, most_a, Limit.CURRENT)
    return window


def within_socs(
    window: CurrentWindow, above_empty: float, below_full: float, whole_pack_a: float
) -> CurrentWindow:
    """Narrow the window to the SOC that is left either way. `whole_pack_a` moves all of it."""
    to_empty_a = above_empty * whole_pack_a if above_empty > 0 else 0.0
    to_full_a = below_full * whole_pack_a if below_full > 0 else 0.0
    if to_empty_a < window.discharge_a:
        window = CurrentWindow(to_empty_a, Limit.EMPTY, *window[2:])
    if to_full_a < window.charge_a:
        window = CurrentWindow(window.discharge_a, window.discharge_limit, to_full_a, Limit.FULL)
    return window


class PackLimits(Settings):
    """The plant keeps to the voltages and the shutdown. The BMS keeps to the rest."""

    min_soc: Fraction = 0.02
    max_soc: Fraction = 1.0
    discharge_c_rate: PositiveFloat = 3.0
    charge_c_rate: PositiveFloat = 1.5
    charge: Literal["flat", "map"] = "map"
    charge_map: str | None = None
    charge_taper: list[Annotated[list[Fraction], Field(min_length=2, max_length=2)]] | None = None
    cold_charge_share: float = Field(default=1.0, gt=0, le=1)
    anode_margin_mv: float = Field(default=10.0, ge=0, le=60)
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
        socs = [soc for soc, _ in self.charge_taper or ()]
        if socs != sorted(set(socs)) or not all(share for _, share in self.charge_taper or ()):
            raise ValueError("charge_taper needs rising SOCs, each with a share above 0")
        if self.charge_map and self.charge != "map":
            raise ValueError('a charge_map needs charge = "map"')
        return self
