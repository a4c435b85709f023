"""A liquid circuit: cold plate, coolant mass, pump, chiller and heater."""

from collections.abc import Callable
from typing import Any, NamedTuple

from pydantic import Field, NonNegativeFloat, PositiveFloat

from plant_models.cell.protocol import ZERO_C_IN_K
from plant_models.settings import Celsius, Fraction, Settings

# The pump reaches full flow at this share of the cooling or heating command.
_FULL_FLOW_AT = 0.25
_TAPER_K = 3.0
# Temperature gaps across the evaporator and the condenser together, idle and at full load.
_IDLE_GAP_K, _FULL_LOAD_GAP_K = 12.0, 30.0

Pick = Callable[[Any, Any], Any]


# For two numbers these take a third of the time of `min` and `max`.
def _least(first: float, second: float) -> float:
    return second if second < first else first


def _most(first: float, second: float) -> float:
    return second if second > first else first


class CircuitFlows(NamedTuple):
    plate_w_k: float
    heat_into_coolant_w: float
    cooling_power_w: float
    heating_power_w: float


class CoolingSystem(Settings):
    """Figures are for the whole pack."""

    coolant_j_k: PositiveFloat = 45_000.0
    plate_w_k: NonNegativeFloat = 600.0
    still_fraction: Fraction = 0.15
    pack_to_air_w_k: PositiveFloat = 12.0
    coolant_to_air_w_k: NonNegativeFloat = 8.0
    flow_w_k: PositiveFloat = 700.0
    pump_w: NonNegativeFloat = 80.0
    chiller_w: NonNegativeFloat = 4000.0
    carnot_fraction: float = Field(default=0.4, gt=0, le=1)
    max_cop: PositiveFloat = 5.0
    min_coolant_c: Celsius = 15.0
    heater_w: NonNegativeFloat = 5000.0
    max_coolant_c: Celsius = 50.0

    def flows(
        self,
        coolant_c: float,
        ambient_c: float,
        cooling: float,
        heating: float,
        least: Pick = _least,
        most: Pick = _most,
    ) -> CircuitFlows:
        """With CasADi's `fmin` and `fmax` as `least` and `most`, this also works on symbols."""
        flow = least(1.0, most(cooling, heating) / _FULL_FLOW_AT)
        chilling = cooling * most(0.0, least(1.0, (coolant_c - self.min_coolant_c) / _TAPER_K))
        warming = heating * most(0.0, least(1.0, (self.max_coolant_c - coolant_c) / _TAPER_K))
        lift_k = ambient_c - coolant_c + _IDLE_GAP_K + (_FULL_LOAD_GAP_K - _IDLE_GAP_K) * chilling
        inverse_cop = most(
            1 / self.max_cop, lift_k / (self.carnot_fraction * (coolant_c + ZERO_C_IN_K))
        )
        chilled_w, heated_w = chilling * self.chiller_w, warming * self.heater_w
        pump_w_per_command = self.pump_w * flow**3 / most(cooling + heating, 1e-12)
        return CircuitFlows(
            self.plate_w_k * (self.still_fraction + (1 - self.still_fraction) * flow),
            heated_w - chilled_w + self.coolant_to_air_w_k * (ambient_c - coolant_c),
            chilled_w * inverse_cop + cooling * pump_w_per_command,
            heated_w + heating * pump_w_per_command,
        )

    def sink(self, flows: CircuitFlows, coolant_c: float, ambient_c: float) -> tuple[float, float]:
        """Merge plate and air into the one temperature and conductance that the cells see."""
        total_w_k = flows.plate_w_k + self.pack_to_air_w_k
        return coolant_c + (ambient_c - coolant_c) * self.pack_to_air_w_k / total_w_k, total_w_k

    def coolant_after_c(
        self, flows: CircuitFlows, coolant_c: float, mean_cell_c: float, dt_s: float
    ) -> float:
        plate_w = flows.plate_w_k * (mean_cell_c - coolant_c)
        return self.coolant_given_c(flows, coolant_c, plate_w, dt_s)

    def coolant_given_c(
        self, flows: CircuitFlows, coolant_c: float, plate_w: float, dt_s: float
    ) -> float:
        return coolant_c + (plate_w + flows.heat_into_coolant_w) * dt_s / self.coolant_j_k

    def impaired(self, chiller_share: float, *, pump_works: bool) -> "CoolingSystem":
        changes = {"chiller_w": chiller_share * self.chiller_w}
        if not pump_works:
            still_w_k = self.still_fraction * self.plate_w_k
            changes |= {"plate_w_k": still_w_k, "still_fraction": 1.0, "pump_w": 0.0}
        return self.model_copy(update=changes)

    @property
    def longest_idle_step_s(self) -> float:
        exchange_w_k = self.still_fraction * self.plate_w_k + self.coolant_to_air_w_k
        return 0.5 * self.coolant_j_k / max(exchange_w_k, 1e-9)

    @property
    def longest_step_s(self) -> float:
        """The coolant is stepped explicitly, so a step must be short beside its time constant."""
        return 0.5 * self.coolant_j_k / max(self.plate_w_k + self.coolant_to_air_w_k, 1e-9)
