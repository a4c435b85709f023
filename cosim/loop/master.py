"""The SimPy master, which runs each part at its own period and knows nothing else of it."""

from collections.abc import Callable, Generator, Sequence
from itertools import groupby
from operator import itemgetter
from typing import Any

import simpy
from simpy.events import EventPriority

from cosim.foundations.scenario.keys import TICKS_PER_S, ticks
from cosim.loop.part import Part
from plant_models.signals import Kind, Signal

# A part's step, what picks its inputs from all the values, and the places of its outputs.
_Bound = tuple[Callable[..., Sequence[Any]], Callable[[list[Any]], Sequence[Any]], slice]


class _Tick(simpy.Event):
    """A timeout that waits its turn among those due at the same tick."""

    def __init__(self, clock: simpy.Environment, delay: int, turn: EventPriority) -> None:
        self.env, self.callbacks, self._ok, self._value = clock, [], True, None
        clock.schedule(self, turn, delay)


class Master:
    """Parts that are due at the same tick act in the order given.

    The last one acts only when the run goes on, so that a caller can look at its inputs first.
    The run ends with the tick in which the signal `stop` becomes true.
    """

    def __init__(self, parts: Sequence[Part], stop: Signal) -> None:
        self.parts = parts
        self._values = [v for part in parts for v in part.initial or [None] * len(part.outputs)]
        names = [signal.name for part in parts for signal in part.outputs]
        self._places = {name: place for place, name in enumerate(names)}
        if twice := {name for name in names if names.count(name) > 1}:
            raise ValueError(f"{min(twice)} comes from two parts")
        self._bound = {part: self._bind(part) for part in parts}
        self._stop, self._period = self._places[stop.name], ticks(parts[-1].period_s)
        self._schedule(None)

    @property
    def time_s(self) -> float:
        return self._clock.now / TICKS_PER_S

    def __getitem__(self, signal: Signal) -> Any:
        return self._values[self._places[signal.name]]

    def start(self) -> None:
        self._run_to(0)

    def advance(self) -> None:
        """Let the last part act, and run until it is due again."""
        self.act(self.parts[-1])
        self._run_to(int(self._clock.now) + self._period)

    def act(self, part: Part) -> None:
        step, pick, places = self._bound[part]
        self._values[places] = step(self._clock.now / TICKS_PER_S, *pick(self._values))

    def get_state(self) -> Any:
        """The values are never changed in place, so a shallow copy keeps them."""
        return self._clock.now, [*self._values], [part.get_state() for part in self.parts]

    def set_state(self, state: Any) -> None:
        now, self._values[:], states = state
        for part, own in zip(self.parts, states, strict=True):
            part.set_state(own)
        self._schedule(now)

    def _bind(self, part: Part) -> _Bound:
        for signal in part.inputs:
            if signal.name not in self._places:
                raise ValueError(f"no part gives {signal.name} to {type(part).__name__}")
            if part.in_bms and signal.kind is Kind.TRUTH:
                raise ValueError(f"{type(part).__name__} may not read the true {signal.name}")
        read = [self._places[signal.name] for signal in part.inputs]
        first = self._places[part.outputs[0].name] if part.outputs else 0
        # With one place, `itemgetter` would give a bare value.
        only = slice(read[0], read[0] + 1) if read else slice(0)
        pick = itemgetter(*read) if len(read) > 1 else itemgetter(only)
        return part.step, pick, slice(first, first + len(part.outputs))

    def _schedule(self, done: int | None) -> None:
        """From the start, or from just after the tick `done`."""
        self._clock = simpy.Environment(done or 0)
        # Neighbours with the same period share one process, since each event has its cost.
        alike = groupby(self.parts[:-1], lambda part: ticks(part.period_s))
        for turn, (period, parts) in enumerate(alike, 1):
            delay = 0 if done is None else period - done % period
            bound = [self._bound[part] for part in parts]
            self._clock.process(self._every(EventPriority(turn), delay, period, bound))

    def _every(
        self, turn: EventPriority, delay: int, period: int, bound: list[_Bound]
    ) -> Generator[simpy.Event, None, None]:
        clock, values = self._clock, self._values
        while True:
            yield _Tick(clock, delay, turn)
            time_s, delay = clock.now / TICKS_PER_S, period
            for step, pick, places in bound:
                values[places] = step(time_s, *pick(values))

    def _run_to(self, last: int) -> None:
        clock, values, stop = self._clock, self._values, self._stop
        while clock.peek() <= (clock.now if values[stop] else last):
            clock.step()
