"""What the BMS measures of the truth: late, biased, noisy and rounded."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from cosim.foundations.scenario.keys import TICKS_PER_S, SensorTable, ticks
from plant_models.protocols import PlantState


class Sensors:
    def __init__(self, table: SensorTable, seed: int, plant_ticks: int, rest: PlantState) -> None:
        self._table = table
        self._noise = _standard_normal_triples(seed)
        # The delay is rounded up to whole plant steps. Before the start the pack was at rest.
        steps_late = -(-ticks(table.delay_s) // plant_ticks)
        self._history = deque([rest], maxlen=steps_late + 1)
        lag_s = table.temperature_lag_s
        self._still_behind = math.exp(-plant_ticks / TICKS_PER_S / lag_s) if lag_s else 0.0

    def track(self, truth: PlantState) -> None:
        if self._still_behind:
            behind_k = self._history[-1].temperature_c - truth.temperature_c
            truth = truth._replace(
                temperature_c=truth.temperature_c + self._still_behind * behind_k
            )
        self._history.append(truth)

    def read(self) -> tuple[float, float, float]:
        """Return voltage, current and temperature."""
        truth, table = self._history[0], self._table
        voltage, current, temperature = next(self._noise)
        volts = truth.voltage_v + table.voltage_bias_v
        amps = truth.current_a * (1 + table.current_gain_error) + table.current_bias_a
        celsius = truth.temperature_c + table.temperature_bias_k
        return (
            _rounded(volts + voltage * table.voltage_noise_v, table.voltage_resolution_v),
            _rounded(amps + current * table.current_noise_a, table.current_resolution_a),
            _rounded(
                celsius + temperature * table.temperature_noise_k, table.temperature_resolution_k
            ),
        )


def _rounded(value: float, resolution: float) -> float:
    # An absent signal is NaN, which `round` refuses.
    return round(value / resolution) * resolution if resolution and math.isfinite(value) else value


def _standard_normal_triples(seed: int) -> Iterator[list[float]]:
    generator = np.random.default_rng(seed)
    while True:
        yield from generator.standard_normal((512, 3)).tolist()
