"""Injecting a scenario's faults into the sensors, the plant and the acting predictor."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from controllers.protocols import HORIZONS_S, Command, Forecast, Predictor, Rating, Sample
from cosim.foundations.errors import InputError
from cosim.foundations.scenario.faults import SENSOR_FAULTS, Fault
from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.packs import pulse_ohm
from plant_models.base import BasePlant
from plant_models.errors import PlantInputError

_SENSORS = ("voltage", "current", "temperature", "coolant", "ambient")
_SPIKE_CHANCE = 0.05
_RESISTANCE_RISE_S = 120.0


class SensorFaults:
    def __init__(self, scenario: Scenario) -> None:
        self._faults = [fault for fault in scenario.faults if fault.kind in SENSOR_FAULTS]
        self._random = np.random.default_rng([scenario.seed, 1])
        self._first_values: dict[int, float] = {}

    def spoil(self, time_s: float, readings: Sequence[float]) -> Sequence[float]:
        spoilt = list(readings)
        for number, fault in enumerate(self._faults):
            if not fault.is_on(time_s):
                continue
            sensor, begins = _SENSORS.index(fault.sensor), number not in self._first_values
            first = self._first_values.setdefault(number, spoilt[sensor])
            if fault.kind == "stuck":
                spoilt[sensor] = first
            elif fault.kind == "dropped":
                spoilt[sensor] = math.nan
            elif fault.kind == "drift":
                spoilt[sensor] += fault.amount * (time_s - fault.start_s) / 60
            elif begins or self._random.random() < _SPIKE_CHANCE:
                spoilt[sensor] += fault.amount
        return spoilt


class PlantFaults:
    """A thermal system that cannot be impaired from within is given less of the command."""

    def __init__(self, scenario: Scenario, plant: BasePlant) -> None:
        self._faults, self._plant = scenario.faults, plant
        self._applied, self._pulse_ohm = (1.0, True, 0.0), 0.0
        self._from_within = plant.impair(1.0, pump_works=True)
        if any(fault.kind == "resistance" for fault in scenario.faults):
            try:
                plant.add_resistance(0.0)
            except PlantInputError as error:
                raise InputError(f"faults: {error}") from None
            self._pulse_ohm = pulse_ohm(scenario)

    def apply(self, time_s: float, command: Command) -> Command:
        """Return the command as the plant is to receive it over the step from `time_s`."""
        chiller, pump_works, rise = 1.0, True, 0.0
        for fault in self._faults:
            if fault.is_on(time_s):
                chiller *= fault.amount if fault.kind == "chiller" else 1.0
                pump_works &= fault.kind != "pump"
                if fault.kind == "resistance":
                    risen = min(1.0, (time_s - fault.start_s) / _RESISTANCE_RISE_S)
                    rise += (fault.amount - 1) * risen
        if (chiller, pump_works, rise) != self._applied:
            self._applied = chiller, pump_works, rise
            self._plant.impair(chiller, pump_works=pump_works)
            if self._pulse_ohm:
                self._plant.add_resistance(rise * self._pulse_ohm)
        if self._from_within:
            return command
        cooling = command.cooling * chiller * pump_works
        return replace(command, cooling=cooling, heating=command.heating * pump_works)


class FaultyPredictor:
    def __init__(self, predictor: Predictor, faults: Sequence[Fault]) -> None:
        self._predictor, self._faults, self._time_s = predictor, faults, 0.0
        self.checks_intervals = getattr(predictor, "checks_intervals", False)

    def start(self, rating: Rating) -> None:
        self._predictor.start(rating)

    def observe(self, sample: Sample) -> None:
        self._time_s = sample.time_s
        self._predictor.observe(sample)

    def forecast(self) -> Forecast | None:
        kinds = [fault.kind for fault in self._faults if fault.is_on(self._time_s)]
        if "predictor-raises" in kinds:
            raise RuntimeError("the scenario's fault")
        if "predictor-nan" in kinds:
            return Forecast(dict.fromkeys(HORIZONS_S, math.nan))
        return self._predictor.forecast()
