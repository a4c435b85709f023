"""The BMS's thermal model: the cells and their coolant, as two masses.

It has no branches, so with other functions for `least` and `most` it runs on arrays or symbols.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, NonNegativeFloat, PositiveFloat

Pick = Callable[[Any, Any], Any]


class ThermalState(NamedTuple):
    """`stored_j` is work that the cells have lost, and that has not yet turned to heat."""

    cells_c: float
    coolant_c: float
    stored_j: float = 0.0


class ThermalLoad(NamedTuple):
    """Held over a step. `lost_w` is the current times the voltage's distance from the OCV."""

    lost_w: float
    entropic_w: float
    ambient_c: float
    cooling: float = 0.0
    heating: float = 0.0


class ThermalModel(BaseModel):
    """Figures are for the whole pack.

    The cold plate has `still_fraction` of its conductance with no command, and all of it from a
    command of `full_flow_at`. The chiller fades out over `taper_k` above `min_coolant_c`, and the
    heater below `max_coolant_c`. With a wide taper each is a conductance to a fixed temperature.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    cells_j_k: PositiveFloat
    coolant_j_k: PositiveFloat
    plate_w_k: NonNegativeFloat
    still_fraction: float = Field(ge=0, le=1)
    full_flow_at: PositiveFloat = 0.25
    cells_to_air_w_k: NonNegativeFloat
    coolant_to_air_w_k: NonNegativeFloat
    chiller_w: NonNegativeFloat
    min_coolant_c: float
    heater_w: NonNegativeFloat
    max_coolant_c: float
    taper_k: PositiveFloat = 3.0
    # Part of the lost work is held in gradients of concentration, and turns to heat later.
    stored_share: float = Field(default=0.15, ge=0, le=1)
    stored_s: PositiveFloat = 200.0
    # From the cells' cores to their surfaces, where the thermometer and the cold plate are.
    core_k_w: NonNegativeFloat = 0.0

    def flowing_w_k(self, load: ThermalLoad, least: Pick = min, most: Pick = max) -> Any:
        """The conductance from the cores through the cold plate, under these commands."""
        flow = least(1.0, most(load.cooling, load.heating) / self.full_flow_at)
        plate_w_k = self.plate_w_k * (self.still_fraction + (1 - self.still_fraction) * flow)
        return plate_w_k / (1 + plate_w_k * self.core_k_w)

    def core_rise_k(
        self, state: ThermalState, load: ThermalLoad, least: Pick = min, most: Pick = max
    ) -> Any:
        """How much warmer the cores are than the surfaces."""
        plate_w = self.flowing_w_k(load, least, most) * (state.cells_c - state.coolant_c)
        return self.core_k_w * (plate_w + self.cells_to_air_w_k * (state.cells_c - load.ambient_c))

    def step(
        self,
        state: ThermalState,
        load: ThermalLoad,
        step_s: float,
        least: Pick = min,
        most: Pick = max,
    ) -> ThermalState:
        """By the implicit Euler method, which is stable however light the coolant is."""
        cells_c, coolant_c, stored_j = state
        lost_w, entropic_w, ambient_c, cooling, heating = load
        stored_w = (self.stored_share * lost_w * self.stored_s - stored_j) / (
            self.stored_s + step_s
        )
        plate_w_k = self.flowing_w_k(load, least, most)
        above_k = most(coolant_c - self.min_coolant_c, 0.0)
        below_k = most(self.max_coolant_c - coolant_c, 0.0)
        chiller_w_k = cooling * self.chiller_w / most(above_k, self.taper_k)
        heater_w_k = heating * self.heater_w / most(below_k, self.taper_k)
        plate_w = plate_w_k * (cells_c - coolant_c)
        into_cells_w = lost_w - stored_w + entropic_w - plate_w
        into_cells_w += self.cells_to_air_w_k * (ambient_c - cells_c)
        into_coolant_w = plate_w + heater_w_k * below_k - chiller_w_k * above_k
        into_coolant_w += self.coolant_to_air_w_k * (ambient_c - coolant_c)
        cells_w_k = self.cells_j_k / step_s + plate_w_k + self.cells_to_air_w_k
        coolant_w_k = self.coolant_j_k / step_s + plate_w_k + self.coolant_to_air_w_k
        coolant_w_k += chiller_w_k + heater_w_k
        determinant = cells_w_k * coolant_w_k - plate_w_k * plate_w_k
        return ThermalState(
            cells_c + (into_cells_w * coolant_w_k + plate_w_k * into_coolant_w) / determinant,
            coolant_c + (into_coolant_w * cells_w_k + plate_w_k * into_cells_w) / determinant,
            stored_j + stored_w * step_s,
        )
