"""What the BMS expects cooling and heating to cost, and what the cabin claims beside the pack."""

from typing import Any, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, NonNegativeFloat, PositiveFloat

from controllers.thermal_model import Pick

_ZERO_C_IN_K = 273.15
# The share of the radiator that works on the road, and with the fan at a standstill.
_DRIVING_AIR, _PARKED_AIR = 0.7, 0.25
_VENT_K, _HOTTEST_DRIVETRAIN_C = 12.0, 65.0
# A heat pump's capacity rises this much for each kelvin of its source.
_RISE_PER_K = 0.035
KILO = 1000.0


class Situation(NamedTuple):
    """`driving` is 1 or 0. `cabin_w` is the heat that the cabin needs; negative is cooling."""

    ambient_c: Any
    driving: Any
    traction_w: Any
    cabin_w: Any


class Bill(NamedTuple):
    """Electrical powers, of which the last is the cabin's. `denied_w` is cooling that it lacks."""

    cooling_w: Any
    heating_w: Any
    cabin_w: Any
    denied_w: Any
    drivetrain_c: Any


class ThermalSupply(BaseModel):
    """The defaults are a pack with a chiller and a resistive heater of its own, and no cabin.

    A COP is `carnot_fraction` of Carnot's, for the lift and a gap that grows with the load.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    pump_w: NonNegativeFloat = 80.0
    carnot_fraction: float = Field(default=0.4, gt=0, le=1)
    max_cop: PositiveFloat = 5.0
    idle_gap_k: NonNegativeFloat = 12.0
    full_load_gap_k: NonNegativeFloat = 30.0
    # With 0, the chiller has the compressor to itself.
    compressor_w: NonNegativeFloat = 0.0
    heat_pump_w: NonNegativeFloat = 0.0
    radiator_w_k: NonNegativeFloat = 0.0
    cabin_w_k: NonNegativeFloat = 0.0
    cabin_c: float = 22.0
    waste_share: float = Field(default=0.0, ge=0, le=1)
    recovery_w_k: NonNegativeFloat = 0.0
    drivetrain_j_k: PositiveFloat = 60_000.0
    drivetrain_to_air_w_k: NonNegativeFloat = 15.0

    def bill(
        self,
        asked_w: tuple[Any, Any],
        temperatures_c: tuple[Any, Any],
        now: Situation,
        step_s: Any,
        least: Pick = min,
        most: Pick = max,
    ) -> Bill:
        """For this cooling and heating, with the coolant and the drivetrain this warm.

        Powers are compared in kW, so that a smooth `least` and `most` suit them and kelvins alike.
        """
        (cool_kw, heat_kw), cabin_kw = (each / KILO for each in asked_w), now.cabin_w / KILO
        (coolant_c, drivetrain_c), ambient_c = temperatures_c, now.ambient_c

        def inverse_cop(lift_k: Any, load: Any) -> Any:
            gap_k = self.idle_gap_k + (self.full_load_gap_k - self.idle_gap_k) * load
            carnot = self.carnot_fraction * (coolant_c + _ZERO_C_IN_K) / self.max_cop
            return most((lift_k + gap_k) / carnot, 1.0) / self.max_cop

        air = _PARKED_AIR + (_DRIVING_AIR - _PARKED_AIR) * now.driving
        chilled_kw = most(
            cool_kw - air * self.radiator_w_k * most(coolant_c - ambient_c, 0) / KILO, 0
        )
        cabin_cooled_kw, compressor_kw = most(-cabin_kw, 0), self.compressor_w / KILO
        load = (chilled_kw + cabin_cooled_kw) / compressor_kw
        cooling_kw = chilled_kw * inverse_cop(ambient_c - coolant_c, load)
        for_cabin_kw = cabin_cooled_kw * inverse_cop(ambient_c - self.cabin_c + _VENT_K, load)

        recovery_kw_k, vent_c = self.recovery_w_k / KILO, self.cabin_c + _VENT_K
        to_pack_kw = least(heat_kw, recovery_kw_k * most(drivetrain_c - coolant_c, 0))
        cabin_heat_kw = most(cabin_kw, 0)
        left_kw = most(recovery_kw_k * (drivetrain_c - vent_c) - to_pack_kw, 0)
        to_cabin_kw = least(cabin_heat_kw, left_kw)
        heat_kw, cabin_heat_kw = heat_kw - to_pack_kw, cabin_heat_kw - to_cabin_kw
        pump_kw = self.heat_pump_w / KILO * least((1 + _RISE_PER_K) ** ambient_c, 1.5)
        needed_kw = most(heat_kw + cabin_heat_kw, pump_kw) + 1e-3
        pumped, pump_load = pump_kw / needed_kw, (heat_kw + cabin_heat_kw) / needed_kw
        heating_kw = heat_kw * (1 - pumped * (1 - inverse_cop(coolant_c - ambient_c, pump_load)))
        for_cabin_kw += cabin_heat_kw * (
            1 - pumped * (1 - inverse_cop(vent_c - ambient_c, pump_load))
        )

        gained_w = self.waste_share * now.traction_w - KILO * (to_pack_kw + to_cabin_kw)
        gained_w -= self.drivetrain_to_air_w_k * (drivetrain_c - ambient_c)
        # Half of the recovery is stepped implicitly, which keeps a long step stable.
        rise_k = gained_w / (self.drivetrain_j_k / step_s + self.recovery_w_k / 2)
        return Bill(
            cooling_w=KILO * cooling_kw,
            heating_w=KILO * heating_kw,
            cabin_w=KILO * for_cabin_kw,
            denied_w=KILO * now.driving * most(chilled_kw + cabin_cooled_kw - compressor_kw, 0),
            drivetrain_c=least(drivetrain_c + rise_k, _HOTTEST_DRIVETRAIN_C),
        )
