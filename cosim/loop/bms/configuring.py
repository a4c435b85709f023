"""What the BMS is told of the car that it is built into."""

import math

import numpy as np

from controllers.calibration import Calibration
from controllers.charge_map import ChargeMap
from controllers.configuration import Configuration, SensorSheet
from controllers.symbols import interpreted
from cosim.codegen.library import stored_trace
from cosim.foundations.scenario.scenario import Scenario
from plant_models.cache import compiled_function

# The hottest of a hundred cells lies this many deviations beyond the hottest of four.
_HIDDEN_DEVIATIONS = 1.4


def configuration_for(
    scenario: Scenario, calibration: Calibration | None, charge_map: ChargeMap, *, limited: bool
) -> Configuration:
    """It is told how large the sensors' errors may be, and never their signs."""
    sensors, limits = scenario.sensors, scenario.limits
    thermometer = sensors.temperature_resolution_k, sensors.temperature_noise_k
    coolant = sensors.coolant_resolution_k, sensors.coolant_noise_k, abs(sensors.coolant_bias_k)
    lag_s = sensors.temperature_lag_s + sensors.delay_s
    told = Configuration(
        calibration,
        has_thermometer=sensors.thermometer,
        thermometer=SensorSheet(*thermometer, abs(sensors.temperature_bias_k), lag_s),
        coolant_sensor=SensorSheet(*coolant),
        hidden_share=_hidden_share(scenario),
        compiler=compiled_function if scenario.plant.compile else interpreted,
        tracer=stored_trace,
    )
    window = limits.model_dump(include={"discharge_c_rate", "min_soc", "max_soc"})
    return told._replace(charge_map=charge_map, **window) if limited else told


def _hidden_share(scenario: Scenario) -> float:
    """From the spread that the cells are made to, and not from the cells that were drawn."""
    plant, sensors = scenario.plant, scenario.sensors
    share = _HIDDEN_DEVIATIONS * math.hypot(plant.spread.resistance, plant.spread.capacity / 2)
    if plant.groups and (sensors.temperature_cells or not sensors.thermometer):
        share += float(np.ptp([group.resistance for group in plant.groups])) / 4
    return share if scenario.has_built_in_pack else 0.0
