"""What every part of the loop is to the master."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from cosim.loop.snapshots import restore_fields, restore_state, saved_fields, saved_state
from plant_models.signals import Signal


class Part:
    """`step` is called with the time and the values of `inputs`, and returns those of `outputs`.

    It returns None to leave them as they are. A part that acts earlier in a tick sees the outputs
    of the tick before, and at first `initial`. A part `in_bms` may not take the truth as an input.

    Its state is its attributes. Those in `held` stay the same objects, and are restored in place.
    If it `compiles`, all that its step calls can be translated to C.
    """

    inputs: tuple[Signal, ...] = ()
    outputs: tuple[Signal, ...] = ()
    initial: tuple[Any, ...] = ()
    period_s: float
    in_bms = compiles = False
    held: tuple[object, ...] = ()
    step: Callable[..., Sequence[Any] | None]

    def get_state(self) -> Any:
        return [*map(saved_state, self.held)], saved_fields(self, self.held)

    def set_state(self, state: Any) -> None:
        for thing, own in zip(self.held, state[0], strict=True):
            restore_state(thing, own)
        restore_fields(self, state[1], self.held)

    @property
    def notes(self) -> Sequence[str]:
        """How it was set up, for the report."""
        return ()

    @property
    def warnings(self) -> Sequence[str]:
        return ()

    def diagrams(self) -> list[dict[str, Any]]:
        """How each FMU in it is wired."""
        return []

    def close(self) -> None:
        """Release whatever it holds."""


class Wired(NamedTuple):
    """A part's step, and the places of its signals among all the values."""

    step: Callable[..., Sequence[Any] | None]
    inputs: tuple[int, ...]
    outputs: range

    def act(self, values: list[Any], time_s: float) -> None:
        if (found := self.step(time_s, *[values[n] for n in self.inputs])) is not None:
            values[self.outputs.start : self.outputs.stop] = found
