"""A cell stepped by the fast stepper, compiled or interpreted."""

import ctypes
from array import array
from functools import partial
from typing import Any, Protocol

from plant_models.cell.buffers import Buffers
from plant_models.cell.protocol import UNREACHABLE, CellFacts, CellReading, Perturbations, Wear
from plant_models.cell.shortcut import Shortcut
from plant_models.errors import PlantError
from plant_models.stateful import Stateful


class Stepper(Protocol):
    """Reads `state` and `load`, writes `after` and `report`, and says whether it succeeded."""

    def rest(self) -> bool: ...

    def advance(self) -> bool: ...

    def inspect(self) -> bool: ...


class CompiledStepper:
    def __init__(self, code: ctypes.CDLL, buffers: Buffers, blocks: int = 1) -> None:
        pointers = [
            (ctypes.c_double * len(buffer)).from_buffer(buffer)
            for buffer in (buffers.state, buffers.load, buffers.after, buffers.report)
        ]
        self.rest = partial(code.cosim_rest, *pointers, blocks)
        self.advance = partial(code.cosim_advance, *pointers, blocks)
        self.inspect = partial(code.cosim_inspect, *pointers, blocks)


class FastCell(Stateful):
    _state_names = ("_buffers", "_perturbations", "_shortcut")

    def __init__(self, facts: CellFacts, stepper: Stepper, buffers: Buffers) -> None:
        self.facts = facts
        self.compiled = isinstance(stepper, CompiledStepper)
        self._stepper, self._buffers = stepper, buffers
        self._state, self._after = buffers.state, buffers.after
        self._load, self._report = buffers.load, buffers.report
        self._reading = buffers.report[: len(CellReading._fields)]
        self._perturbations, self._shortcut = Perturbations(), Shortcut(buffers, stepper.advance)

    def reset(self, soc: float, temperature_c: float) -> CellReading:
        self._shortcut.forget()
        self._state[-2:] = array("d", [soc, temperature_c])
        self._load[0], self._load[1], self._load[2] = 0.0, temperature_c, 0.0
        if not self._stepper.rest():
            raise PlantError(f"the cell has no rest state at SOC {soc} and {temperature_c} °C")
        self.accept()
        return CellReading._make(self._reading)

    def tune(self, inputs: list[float]) -> None:
        self._state[-4 - len(inputs) : -4] = array("d", inputs)

    def perturb(self, cause: str, capacity: float = 1.0, extra_ohm: float = 0.0) -> None:
        self._shortcut.forget()
        self._perturbations[cause] = capacity, extra_ohm
        self._state[-4:-2] = self._after[-4:-2] = array("d", self._perturbations.together())

    def health(self) -> tuple[float, Wear]:
        self._shortcut.moved_on()
        self._stepper.inspect()
        soh, *wear = self._report[: 1 + len(Wear._fields)]
        return soh, Wear(*wear)

    def try_step(
        self, current_a: float, sink_c: float, conductance_w_k: float, dt_s: float
    ) -> CellReading:
        load = self._load
        load[0], load[1], load[2], load[3] = current_a, sink_c, conductance_w_k, dt_s
        if not self._shortcut.advance(current_a, (sink_c, conductance_w_k, dt_s)):
            return UNREACHABLE
        return CellReading._make(self._reading.tolist())

    def machine(self) -> tuple[Any, Buffers]:
        """The compiled function that tries a step, and its memory, for other compiled code."""
        assert isinstance(self._stepper, CompiledStepper)
        return self._stepper.advance.func, self._buffers

    def tried(self, current_a: float, dt_s: float) -> CellReading:
        """The reading of a step that other code has tried through the `machine`."""
        return CellReading._make(self._reading.tolist())

    def accept(self) -> None:
        self._state[:] = self._after
        self._shortcut.moved_on()
