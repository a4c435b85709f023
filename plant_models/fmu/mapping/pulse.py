"""A short rest and a small pulse of load, on an instance of its own."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

from plant_models.errors import PlantError, PlantInputError
from plant_models.fmu.mapping.part import AbsurdOutputError, Launch, Part
from plant_models.fmu.mapping.signals import Reading, Surroundings, first_known
from plant_models.fmu.mapping.wiring import Wiring
from plant_models.fmu.variables import Variable

_REST_STEPS, _PULSE_STEPS = 3, 4
_PULSE_C_RATE = 0.1
_CELL_PULSE_A = 0.5
_CELL_V = 3.7
_HEAT_PULSE_W = 100.0


@dataclass(frozen=True, slots=True)
class Response:
    """Readings at the FMU's own scale. `pulse` is empty if the FMU failed before it ended.

    `at_rest` has each output as the FMU gave it.
    """

    step_s: float
    at_rest: dict[Variable, float]
    rest: list[Reading]
    pulse: list[Reading]
    pulse_a: float
    pulse_w: float

    @property
    def rested(self) -> Reading:
        return self.rest[-1]

    @property
    def drift_k_s(self) -> float:
        return (felt_c(self.rested) - felt_c(self.rest[-2])) / self.step_s

    @property
    def warming_k_w(self) -> float:
        """The most that one step of the pulse moved the temperature, beyond the drift."""
        celsius = [*map(felt_c, [self.rested, *self.pulse])]
        rises_k = (b - a - self.drift_k_s * self.step_s for a, b in pairwise(celsius))
        return max(rises_k, key=abs, default=0.0) / self.pulse_w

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


def felt_c(reading: Reading) -> float:
    """The temperature that acts on the cells."""
    return first_known(reading.temperature, reading.coolant)


@dataclass(frozen=True, slots=True)
class Bench:
    """Where an FMU is tried before a run. That is always in a worker, for safety."""

    around: Surroundings
    launch: Launch

    def changed(self, **surroundings: float) -> "Bench":
        return replace(self, around=replace(self.around, **surroundings))  # type: ignore[arg-type]

    def open(
        self, wiring: Wiring, cells: tuple[int, int] = (1, 1), start: Mapping[str, float] = {}
    ) -> Part:
        return Part(wiring, self.around, replace(self.launch, in_process=False), cells, start)

    def pulse(self, wiring: Wiring, way: int = 1, **held: float) -> Response:
        """`way` is 1 to discharge and -1 to charge, and `held` are further inputs by role."""
        rest: list[Reading] = []
        pulse: list[Reading] = []
        pulse_a = pulse_w = math.nan
        with self.open(wiring) as part:
            try:
                for _ in range(_REST_STEPS):
                    rest.append(Reading(**part.step(held)))
                    numbers = part.numbers
                pulse_a, pulse_w = _pulse_size(wiring, self.around, rest[-1].voltage)
                loads = {"current": way * pulse_a, "power": way * pulse_w, "heat": pulse_w, **held}
                pulse = [Reading(**part.step(loads)) for _ in range(_PULSE_STEPS)]
            except PlantError as error:
                # The run will meet the same fault, and can save what it has computed by then.
                if len(rest) < 2 and isinstance(error, AbsurdOutputError):
                    raise PlantInputError(str(error)) from error
                if len(rest) < 2:
                    raise
        read = (variable for wire in wiring.outputs for variable in wire.variables)
        at_rest = dict(zip(read, numbers, strict=True))
        return Response(self.around.step_s, at_rest, rest, pulse, pulse_a, pulse_w)


def _pulse_size(wiring: Wiring, around: Surroundings, ocv_v: float) -> tuple[float, float]:
    if wiring.slot == "thermal":
        return math.nan, _HEAT_PULSE_W
    one_cell = wiring.load.scale == "cell" or ocv_v < 5
    pack_ah = wiring.pack.capacity_ah or around.capacity_ah
    pulse_a = _CELL_PULSE_A if one_cell else _PULSE_C_RATE * pack_ah
    if not ocv_v > 0:
        pack_v = wiring.pack.nominal_voltage_v or around.series * _CELL_V
        ocv_v = _CELL_V if one_cell else pack_v
    return pulse_a, pulse_a * ocv_v
