"""The figures of what a car adds to the pack's cooling system. Each table is optional."""

from pydantic import NonNegativeFloat, PositiveFloat

from plant_models.settings import Celsius, Fraction, Settings


class CabinTable(Settings):
    """The defaults are estimates for a compact car."""

    hvac: bool = True
    set_c: Celsius = 22.0
    initial_c: Celsius | None = None
    occupied_when_parked: bool = False
    air_j_k: PositiveFloat = 15_000.0
    interior_j_k: PositiveFloat = 80_000.0
    interior_w_k: NonNegativeFloat = 100.0
    body_w_k: PositiveFloat = 40.0
    fresh_air_w_k: NonNegativeFloat = 45.0
    blower_rise_per_k: Fraction = 0.0
    recirculation: Fraction = 0.7
    solar_area_m2: NonNegativeFloat = 1.0
    occupants_w: NonNegativeFloat = 100.0
    blower_w: NonNegativeFloat = 100.0
    heater_w: NonNegativeFloat = 6000.0


class CompressorTable(Settings):
    """`cooling_w` is its capacity in air at 35 °C, and `heating_w` that from a source at 0 °C."""

    cooling_w: PositiveFloat = 6000.0
    heat_pump: bool = False
    heating_w: PositiveFloat = 4000.0
    min_source_c: Celsius = -20.0


class RadiatorTable(Settings):
    """`conductance_w_k` is reached with ram air at `full_air_kmh`."""

    conductance_w_k: NonNegativeFloat = 300.0
    full_air_kmh: PositiveFloat = 100.0
    fan_share: Fraction = 0.5
    fan_w: PositiveFloat = 250.0


class DrivetrainTable(Settings):
    """The motor, the inverter, the gears and their coolant, as one mass."""

    initial_c: Celsius | None = None
    mass_j_k: PositiveFloat = 60_000.0
    to_air_w_k: NonNegativeFloat = 15.0
    radiator_w_k: NonNegativeFloat = 250.0
    thermostat_c: Celsius = 60.0
    recovery_w_k: NonNegativeFloat = 150.0


class CoreTable(Settings):
    """For all the cells together. `surface_j_k` is their cans and holders."""

    to_surface_w_k: PositiveFloat = 2500.0
    surface_j_k: PositiveFloat = 15_000.0
