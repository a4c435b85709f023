"""A running FMU that is spoken to in our own signals, whichever slot it fills."""

import weakref
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, Self

from plant_models.errors import PlantError, PlantInputError
from plant_models.fmu.mapping.signals import Converter, Reading, Surroundings
from plant_models.fmu.mapping.wiring import Wire, Wiring
from plant_models.fmu.readiness import calls_a_step
from plant_models.fmu.running.opening import open_instance
from plant_models.fmu.running.protocol import (
    InstanceState,
    Setup,
    absurd_output,
    unset_inputs_hint,
    with_log,
)
from plant_models.fmu.running.ranges import InputRanges
from plant_models.fmu.variables import listed
from plant_models.stateful import Stateful


class AbsurdOutputError(PlantError):
    """The FMU gave NaN, infinity or nonsense, and called it success."""


@dataclass(frozen=True, slots=True)
class Launch:
    """How an FMU is to be run."""

    kind: str
    timeout_s: float
    in_process: bool = False
    fixed_step_s: float | None = None


@dataclass(frozen=True)
class PartState:
    """`token` identifies the FMU's model. A copy is the same object, whose end frees the state."""

    token: str
    instance: InstanceState
    numbers: tuple[float, ...]
    ranges: Any

    def __deepcopy__(self, memo: object) -> Self:
        return self


class Part(Stateful):
    """`numbers` are the newest outputs as the FMU gave them. Every failure names the file.

    `start` has the signals at time 0, where the surroundings do not say them.
    """

    def __init__(
        self,
        wiring: Wiring,
        around: Surroundings,
        launch: Launch,
        cells: tuple[int, int] = (1, 1),
        start: Mapping[str, float] = {},
    ) -> None:
        self.name, self._launch = wiring.fmu.path.name, launch
        self.wiring = wiring.without(*wiring.ignored)
        self._converter = converter = Converter(wiring, around, *cells)
        fmu, step_s, controls = wiring.fmu, around.step_s, wiring.slot == "controller"
        calls = calls_a_step(fmu, launch.kind, step_s) if controls else 1
        values, ports = converter.start_values(start), (converter.driven, converter.read)
        setup = Setup(fmu, launch.kind, step_s, values, *ports, calls, launch.fixed_step_s)
        self._ranges = InputRanges(setup)
        self._setup = self._ranges.setup
        # A controller may well say "no limit" with a huge number.
        self._largest = float("inf") if controls else 1e8
        self._held = ExitStack()
        try:
            self._instance = self._held.enter_context(
                open_instance(self._setup, in_process=launch.in_process, timeout_s=launch.timeout_s)
            )
        except PlantError as error:
            raise PlantError(f"{self.name}: {error}") from error
        self.numbers = self._instance.initial
        self._unwanted: list[str] = []

    @property
    def reading(self) -> Reading:
        return Reading(**self._converter.outputs(self.numbers))

    def bounds(self, role: str) -> tuple[float, float]:
        """The least and the most of a signal that the FMU's inputs take, in our unit."""
        return self._converter.bounds(role)

    def step(self, signals: Mapping[str, float], span_s: float = 0.0) -> dict[str, float]:
        """Hold the inputs for one step, or for all those in `span_s`, and return the outputs at
        the end. Both are by role."""
        inputs, instance = self._ranges.within(self._converter.inputs(signals)), self._instance
        count = round(span_s / self._setup.step_s)
        try:
            numbers = instance.hold((inputs, count)) if count > 1 else instance.step(inputs)
            self.numbers = numbers
        except PlantError as error:
            raise PlantError(f"{self.name}: {error}") from error
        if problem := absurd_output(self._setup, numbers, self._instance, largest=self._largest):
            raise AbsurdOutputError(f"{self.name}: {problem}")
        return self._converter.outputs(numbers)

    def get_state(self) -> PartState:
        fmu = self._setup.fmu
        if not fmu.interfaces[self._launch.kind].can_save_state:
            raise PlantInputError(
                f"{self.name} cannot save its state: its description does not declare "
                f"canGetAndSetFMU{'State' if fmu.is_fmi3 else 'state'}. Export it again with "
                "saving and restoring of the FMU's state switched on."
            )
        unwanted = [self._unwanted.pop() for _ in range(len(self._unwanted))]
        with self._naming_the_file():
            instance = self._instance.get_state(unwanted)
        state = PartState(fmu.token, instance, tuple(self.numbers), self._ranges.get_state())
        if isinstance(key := state.instance.own, str):
            weakref.finalize(state, self._unwanted.append, key)
        return state

    def set_state(self, state: PartState) -> None:
        with self._naming_the_file():
            if state.token != self._setup.fmu.token:
                raise PlantInputError("this state was saved by another FMU.")
            self._instance.set_state(state.instance)
        self.numbers = list(state.numbers)
        self._ranges.set_state(state.ranges)

    def check(self, label: str, value: float, low: float, high: float) -> None:
        if value < low or value > high:
            time_s = self._instance.steps * self._setup.step_s
            message = (
                f"{self.name}: the FMU gave an impossible {label.format(value)} at {time_s:g} s. "
                f"Check the units in the map. {unset_inputs_hint(self._setup)}"
            )
            raise PlantError(with_log(message.strip(), self._instance.log()))

    @property
    def warnings(self) -> list[str]:
        found = unset_inputs_hint(self._setup), *self._ranges.warnings
        return [f"{self.name}: {warning}" for warning in found if warning]

    def notes(self, what: str, about: str = "") -> list[str]:
        fmu, launch = self.wiring.fmu, self._launch
        where = "in process" if launch.in_process else "in a worker process"
        signals = "; ".join(f"{wire.key} = {_port(wire)}" for wire in self.wiring.wires)
        read = {variable.storage for variable in self._setup.outputs}
        spare = [variable for variable in fmu.having("output") if variable.storage not in read]
        return [
            f"{what} is {self.name} (FMI {fmu.fmi_version} {launch.kind}, {where}){about}.",
            f"Signals: {signals}." + f" Outputs not used: {listed(spare)}." * bool(spare),
            *fmu.warnings,
        ]

    def diagram(self) -> dict[str, Any]:
        """What was wired to what, for the summary and the report."""
        wiring = self.wiring
        return {"slot": wiring.slot, "file": self.name, "period_s": self._setup.step_s} | {
            side: [{"signal": w.role, "port": _port(w), "peer": w.peer} for w in wires]
            for side, wires in (("inputs", wiring.inputs), ("outputs", wiring.outputs))
        }

    def close(self) -> None:
        self._held.close()

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except PlantError as error:
            raise PlantError(f"{self.name}: {error}") from error
        except PlantInputError as error:
            raise PlantInputError(f"{self.name}: {error}") from error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _port(wire: Wire) -> str:
    more = f" and {len(wire.variables) - 1} more" * (len(wire.variables) > 1)
    unit = wire.unit + " a cell" * (wire.scale == "cell")
    return f"{'−' * (wire.sign < 0)}{wire.name} [{unit}]{more}"
