"""What a BMS is told when it is built into a car."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from controllers.calibration import Calibration
from controllers.charge_map import ChargeMap
from controllers.symbols import Compiler, interpreted, traced


class SensorSheet(NamedTuple):
    """A thermometer's data sheet. `bias_k` is a tolerance, so its sign is not known."""

    resolution_k: float
    noise_k: float
    bias_k: float
    lag_s: float = 0.0


class Configuration(NamedTuple):
    """What is None is not known. `hidden_share` is how much more heat the hottest cell is
    expected to make than the hottest one that has a thermometer."""

    calibration: Calibration | None = None
    charge_map: ChargeMap | None = None
    discharge_c_rate: float = math.inf
    min_soc: float = -math.inf
    max_soc: float = math.inf
    has_thermometer: bool = True
    thermometer: SensorSheet | None = None
    coolant_sensor: SensorSheet | None = None
    hidden_share: float = 0.0
    compiler: Compiler = interpreted
    tracer: Callable[..., Any] = traced

    def __deepcopy__(self, memo: object) -> "Configuration":
        """It never changes, so a snapshot may share it."""
        return self
