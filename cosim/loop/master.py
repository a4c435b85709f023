"""The SimPy master, which runs each part at its own period and knows nothing else of it."""

from collections.abc import Callable, Generator, Iterator, Sequence
from functools import partial
from itertools import groupby
from time import perf_counter
from typing import Any

import simpy
from simpy.events import EventPriority

from cosim.foundations.scenario.keys import TICKS_PER_S, ticks
from cosim.loop.compiled import CompiledParts, compile_parts
from cosim.loop.part import Part, Wired
from plant_models.signals import Kind, Signal

_Step = Callable[[float], None]


class _Tick(simpy.Event):
    """A timeout that waits its turn among those due at the same tick."""

    def __init__(self, clock: simpy.Environment, delay: int, turn: EventPriority) -> None:
        self.env, self.callbacks, self._ok, self._value = clock, [], True, None
        clock.schedule(self, turn, delay)


class Master:
    """Parts that are due at the same tick act in the order given.

    The last one acts only when the run goes on, so that a caller can look at its inputs first.
    The run ends with the tick in which the signal `stop` becomes true. Signals that are `given`
    come from the caller.

    Once parts are compiled, their attributes are up to date only after `sync`.
    """

    def __init__(self, parts: Sequence[Part], stop: Signal, given: Sequence[Signal] = ()) -> None:
        self.parts = parts
        self._values = [v for part in parts for v in part.initial or [None] * len(part.outputs)]
        self._values += [None] * len(given)
        names = [signal.name for each in (*(p.outputs for p in parts), given) for signal in each]
        self._places = {name: place for place, name in enumerate(names)}
        if twice := {name for name in names if names.count(name) > 1}:
            raise ValueError(f"{min(twice)} comes from two parts")
        self._wiring = {part: self._wire(part) for part in parts}
        self._stop, self._period = self._places[stop.name], ticks(parts[-1].period_s)
        self._compiled: CompiledParts | None = None
        self._schedule(None)

    @property
    def time_s(self) -> float:
        return self._clock.now / TICKS_PER_S

    @property
    def compiled_parts(self) -> Sequence[Part]:
        return self._compiled.parts if self._compiled and self._compiled.is_running else ()

    @property
    def stop(self) -> Any:
        return self._values[self._stop]

    def __getitem__(self, signal: Signal) -> Any:
        if self._compiled:
            self._compiled.renew(self._places[signal.name])
        return self._values[self._places[signal.name]]

    def __setitem__(self, given: Signal, value: Any) -> None:
        self._values[self._places[given.name]] = value

    def start(self) -> None:
        self._run_to(0)

    def compile(self) -> None:
        """Go on with machine code for each part that `compiles`, if there is a compiler."""
        self._compiled = compile_parts(self._wiring, self._values, self._places, self._stop)
        self._schedule(int(self._clock.now))

    def advance(self) -> float:
        """Let the last part act, and run until it is due again. Return the seconds that it took."""
        now, started_s = self._clock.now, perf_counter()
        self._last(now / TICKS_PER_S)
        took_s = perf_counter() - started_s
        self._run_to(int(now) + self._period)
        return took_s

    def act(self, part: Part) -> None:
        next(self._steps([part]))(self.time_s)

    def sync(self, part: Part | None = None) -> None:
        if self._compiled:
            self._compiled.sync(part)

    def get_state(self) -> Any:
        """The values are never changed in place, so a shallow copy keeps them."""
        self.sync()
        return self._clock.now, [*self._values], [part.get_state() for part in self.parts]

    def set_state(self, state: Any) -> None:
        now, self._values[:], states = state
        for part, own in zip(self.parts, states, strict=True):
            part.set_state(own)
        if self._compiled:
            self._compiled.reload()
        self._schedule(now)

    def _wire(self, part: Part) -> Wired:
        for signal in part.inputs:
            if signal.name not in self._places:
                raise ValueError(f"no part gives {signal.name} to {type(part).__name__}")
            if part.in_bms and signal.kind is Kind.TRUTH:
                raise ValueError(f"{type(part).__name__} may not read the true {signal.name}")
        first = self._places[part.outputs[0].name] if part.outputs else 0
        inputs = tuple(self._places[signal.name] for signal in part.inputs)
        return Wired(part.step, inputs, range(first, first + len(part.outputs)))

    def _steps(self, parts: Sequence[Part]) -> Iterator[_Step]:
        for are_compiled, alike in groupby(parts, self.compiled_parts.__contains__):
            if are_compiled and self._compiled:
                yield self._compiled.stepper([*alike])
            else:
                yield from (partial(self._wiring[part].act, self._values) for part in alike)

    def _schedule(self, done: int | None) -> None:
        """From the start, or from just after the tick `done`."""
        self._clock, (self._last,) = simpy.Environment(done or 0), self._steps(self.parts[-1:])
        # Neighbours with the same period share one process, since each event has its cost.
        alike = groupby(self.parts[:-1], lambda part: ticks(part.period_s))
        for turn, (period, parts) in enumerate(alike, 1):
            delay = 0 if done is None else period - done % period
            steps = [*self._steps([*parts])]
            self._clock.process(self._every(EventPriority(turn), delay, period, steps))

    def _every(
        self, turn: EventPriority, delay: int, period: int, steps: list[_Step]
    ) -> Generator[simpy.Event, None, None]:
        clock = self._clock
        while True:
            yield _Tick(clock, delay, turn)
            time_s, delay = clock.now / TICKS_PER_S, period
            for step in steps:
                step(time_s)

    def _run_to(self, last: int) -> None:
        clock, values, stop = self._clock, self._values, self._stop
        while clock.peek() <= (clock.now if values[stop] else last):
            clock.step()
