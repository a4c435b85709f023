"""What the BMS measures of the truth: late, biased, noisy and rounded."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cosim.foundations.scenario.keys import SensorTable, ticks
from cosim.loop.faults import SensorFaults
from cosim.loop.part import Part
from cosim.loop.signals import AT_SENSORS, LAGGED, READINGS
from plant_models.compiler import in_python

_DRAWN_AT_ONCE = 512


class AtSensors(NamedTuple):
    voltage_v: float
    current_a: float
    temperature_c: float
    coolant_c: float = math.nan
    ambient_c: float = math.nan


class SensorLag(Part):
    """The delay is rounded up to whole plant steps. Before the start the pack was at rest."""

    inputs, outputs = (AT_SENSORS,), (LAGGED,)
    compiles = True

    def __init__(self, table: SensorTable, period_s: float) -> None:
        self.period_s, steps_late = period_s, -(-ticks(table.delay_s) // ticks(period_s))
        self._history: deque[AtSensors] = deque(maxlen=steps_late + 1)
        lag_s = table.temperature_lag_s
        self._still_behind = math.exp(-period_s / lag_s) if lag_s else 0.0

    def step(self, time_s: float, truth: AtSensors) -> tuple[AtSensors]:
        history = self._history
        if self._still_behind and history:
            volts, amps, celsius, coolant_c, ambient_c = truth
            celsius += self._still_behind * (history[-1].temperature_c - celsius)
            truth = AtSensors(volts, amps, celsius, coolant_c, ambient_c)
        history.append(truth)
        return (history[0],)


class Sensors(Part):
    inputs, outputs = (LAGGED,), READINGS

    def __init__(
        self,
        table: SensorTable,
        seed: int,
        period_s: float = 1.0,
        faults: SensorFaults | None = None,
    ) -> None:
        self.period_s, self._faults, self._gain = period_s, faults, 1 + table.current_gain_error
        channels = (
            (table.voltage_bias_v, table.voltage_noise_v, table.voltage_resolution_v),
            (table.current_bias_a, table.current_noise_a, table.current_resolution_a),
            (table.temperature_bias_k, table.temperature_noise_k, table.temperature_resolution_k),
            (table.coolant_bias_k, table.coolant_noise_k, table.coolant_resolution_k),
            (table.ambient_bias_k, table.ambient_noise_k, table.ambient_resolution_k),
        )
        biases, self._noises, self._resolutions = zip(*channels, strict=True)
        fitted = True, True, table.thermometer, table.coolant, table.ambient
        self._biases = np.where(fitted, biases, math.nan)
        # Two streams, so that the further sensors leave the noise of V, I and T as it is.
        self._streams = (np.random.default_rng(seed), 3), (np.random.default_rng([seed, 4]), 2)
        self._errors, self._used = np.zeros((_DRAWN_AT_ONCE, len(biases))), _DRAWN_AT_ONCE
        self.compiles = not faults

    def step(self, time_s: float, truth: AtSensors) -> Sequence[float]:
        return self._faults.spoil(time_s, self.read(truth)) if self._faults else self.read(truth)

    def read(self, truth: AtSensors) -> list[float]:
        if self._used == _DRAWN_AT_ONCE:
            in_python()
            self._errors[:], self._used = self.draw(_DRAWN_AT_ONCE), 0
        self._used += 1
        return self.measured(truth, self._errors[self._used - 1].tolist())

    def draw(self, count: int) -> np.ndarray:
        """The errors of the next readings, a row for each."""
        draws = [random.standard_normal((count, n)) for random, n in self._streams]
        return self._biases + self._noises * np.hstack(draws)

    def measured(self, truth: AtSensors, errors: Sequence[float]) -> list[float]:
        volts, amps, *celsius = errors
        errors = volts, amps + (self._gain - 1) * truth.current_a, *celsius
        return [*map(_rounded, truth, errors, self._resolutions)]


def _rounded(truth: float, error: float, step: float) -> float:
    # An absent signal is always the same NaN, so that equal samples compare equal.
    if not math.isfinite(value := truth + error):
        return math.nan
    return round(value / step) * step if step else value
