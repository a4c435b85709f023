"""What it takes to start an FMU, and what a started one can do."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from plant_models.errors import PlantError
from plant_models.fmu.description import Description
from plant_models.fmu.variables import Variable
from plant_models.stateful import Stateful

DEFAULT_TIMEOUT_S = 30.0
MOST_EVENT_ITERATIONS = 1000

TRY_A_FIXED_STEP = "Try a fixed step, as in --set fmu.fixed_step_s=0.01 (or --fixed-step)."

_LOG_LINES = 12
_REMEDY = "Set them under [constants] in a map."


@dataclass(frozen=True, slots=True)
class Setup:
    """`values` hold for parameters and inputs; each step then renews those in `driven`.

    Co-simulation takes a step in `calls` equal parts. Model Exchange is integrated with Euler's
    method at `fixed_step_s`, if that is given.
    """

    fmu: Description
    kind: str
    step_s: float
    values: Mapping[Variable, float | str]
    driven: Sequence[Variable]
    outputs: Sequence[Variable]
    calls: int = 1
    fixed_step_s: float | None = None

    @property
    def unset_inputs(self) -> list[Variable]:
        given = {variable.storage for variable in self.values}
        return [v for v in self.fmu.having("input") if v.storage not in given and v.numeric]


class Stepper(Stateful, ABC):
    """What takes an FMU through time. `ended_s` is when the FMU asked to stop, once it has.

    Until `may_go_back` is set, the FMU is promised that no earlier state will be restored.
    """

    _state_names: tuple[str, ...] = ("ended_s",)
    ended_s: float | None = None
    may_go_back = False

    @abstractmethod
    def advance(self, inputs: Sequence[float], time_s: float, step_s: float) -> None: ...


class InstanceState(NamedTuple):
    """`own` is the FMU's state: its bytes, or else the key under which the instance keeps it."""

    steps: int
    stepper: Any
    own: bytes | str


class Instance(Protocol):
    """`initial` holds the outputs at time 0, and `steps` counts those taken since."""

    initial: list[float]
    steps: int

    def step(self, inputs: Sequence[float]) -> list[float]:
        """Hold the driven inputs for one step, and return the outputs at its end."""

    def hold(self, asked: tuple[Sequence[float], int]) -> list[float]:
        """As `step`, for that many steps."""

    def get_state(self, unwanted: Sequence[str]) -> InstanceState:
        """`unwanted` are the keys of earlier states, which can now be freed."""

    def set_state(self, state: InstanceState) -> None: ...

    def log(self) -> list[str]: ...

    def close(self) -> None: ...


class FmuEndedError(PlantError):
    """The FMU ended the simulation of its own accord."""


def crashed(when: str, cause: str) -> str:
    return f"the FMU crashed {when} ({cause}). That is a fault in its own code."


def with_log(message: str, log: Sequence[str]) -> str:
    if not log:
        return f"{message} The FMU's log is empty."
    return "\n  ".join([f"{message} The FMU's log ends:", *log[-_LOG_LINES:]])


def unset_inputs_hint(setup: Setup, remedy: str = _REMEDY) -> str:
    unset = [f"{variable.name} = {variable.start or 0:g}" for variable in setup.unset_inputs]
    if not unset:
        return ""
    shown = ", ".join(unset[:20]) + ", …" * (len(unset) > 20)
    return f"These inputs stay at their defaults: {shown}. {remedy}"


def absurd_output(
    setup: Setup,
    outputs: Sequence[float],
    instance: Instance,
    remedy: str = _REMEDY,
    largest: float = 1e8,
) -> str | None:
    """An FMU can give NaN, infinity or nonsense with status OK, most often on default inputs."""
    for variable, value in zip(setup.outputs, outputs, strict=True):
        if not abs(value) < largest:
            time_s = instance.steps * setup.step_s
            message = f"the FMU gave {variable.name} = {value:g} at {time_s:g} s."
            return with_log(f"{message} {unset_inputs_hint(setup, remedy)}".strip(), instance.log())
    return None
