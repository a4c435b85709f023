"""A short rest and a small discharge pulse, on an instance of its own."""

import math
from dataclasses import dataclass

from plant_models.errors import PlantError, PlantInputError
from plant_models.fmu.mapping.signals import Converter, Reading, Surroundings
from plant_models.fmu.mapping.wiring import Wiring
from plant_models.fmu.running.opening import open_instance
from plant_models.fmu.running.protocol import absurd_output

_REST_STEPS, _PULSE_STEPS = 3, 4
_PULSE_C_RATE = 0.1
_CELL_PULSE_A = 0.5
_CELL_V = 3.7


@dataclass(frozen=True, slots=True)
class Response:
    """Readings at the FMU's own scale. `pulse` is empty if the FMU failed before it ended."""

    step_s: float
    rest: list[Reading]
    pulse: list[Reading]
    pulse_a: float
    pulse_w: float

    @property
    def rested(self) -> Reading:
        return self.rest[-1]

    @property
    def drift_k_s(self) -> float:
        return (self.rested.temperature - self.rest[-2].temperature) / self.step_s

    @property
    def voltage_drop(self) -> float:
        return self.rested.voltage - self.pulse[-1].voltage

    @property
    def soc_drop_per_s(self) -> float:
        """Beyond whatever the FMU loses at rest."""
        at_rest = self.rest[-2].soc - self.rested.soc
        return (self.pulse[-2].soc - self.pulse[-1].soc - at_rest) / self.step_s

    @property
    def current_rise(self) -> float:
        return self.pulse[-1].current - self.rested.current

    @property
    def answers_a_step_late(self) -> bool:
        first, second = (abs(self.rested.voltage - row.voltage) for row in self.pulse[:2])
        return first < 0.2 * second


def give_pulse(
    wiring: Wiring, around: Surroundings, kind: str, timeout_s: float, cooling: float = 0.0
) -> Response:
    converter = Converter(wiring, around, series=1, parallel=1)
    setup, load = converter.setup(kind), wiring.load
    rest: list[Reading] = []
    pulse: list[Reading] = []
    pulse_a = pulse_w = math.nan
    with open_instance(setup, timeout_s=timeout_s) as instance:

        def step(amount: float) -> Reading:
            outputs = instance.step(converter.inputs(amount, cooling, 0.0, around.ambient_c))
            if problem := absurd_output(setup, outputs, instance):
                raise (PlantError if len(rest) > 1 else PlantInputError)(problem)
            return converter.reading(outputs)

        try:
            rest.extend(step(0.0) for _ in range(_REST_STEPS))
            pulse_a, pulse_w = _pulse_size(wiring, around, rest[-1].voltage)
            amount = pulse_w if load.key == "inputs.power" else pulse_a
            pulse = [step(amount) for _ in range(_PULSE_STEPS)]
        except PlantError:
            # The run will meet the same fault, and can save what it has computed by then.
            if len(rest) < 2:
                raise
    return Response(around.step_s, rest, pulse, pulse_a, pulse_w)


def _pulse_size(wiring: Wiring, around: Surroundings, rest_v: float) -> tuple[float, float]:
    one_cell = wiring.load.scale == "cell" or rest_v < 5
    pack_ah = wiring.pack.capacity_ah or around.capacity_ah
    pulse_a = _CELL_PULSE_A if one_cell else _PULSE_C_RATE * pack_ah
    if not rest_v > 0:
        pack_v = wiring.pack.nominal_voltage_v or around.series * _CELL_V
        rest_v = _CELL_V if one_cell else pack_v
    return pulse_a, pulse_a * rest_v
