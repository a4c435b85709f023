"""The figures of the liquid cooling system: cold plate, coolant, pump, chiller and heater."""

from pydantic import Field, NonNegativeFloat, PositiveFloat

from plant_models.settings import Celsius, Fraction, Settings

# The chiller and the heater fade out over this last stretch before the coolant's limits.
TAPER_K = 3.0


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
