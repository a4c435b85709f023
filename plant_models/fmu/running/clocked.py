"""Co-simulation of an FMI 3 FMU that has clocks, in event mode."""

import ctypes
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from plant_models.errors import PlantError
from plant_models.fmu.description import Clock, Description
from plant_models.fmu.running.co_simulation import CoSimulation
from plant_models.fmu.running.ports import Port
from plant_models.fmu.running.protocol import MOST_EVENT_ITERATIONS, Setup
from plant_models.fmu.variables import Variable


class Timing(NamedTuple):
    reference: int
    shift_s: float
    interval_s: float


def agree_timings(api: Any, fmu: Description) -> list[Timing]:
    """Of the input clocks, which are all periodic. It is for initialisation mode."""
    return [_timing(api, clock) for clock in fmu.clocks if clock.causality == "input"]


def _timing(api: Any, clock: Clock) -> Timing:
    reference = (ctypes.c_uint * 1)(clock.reference)
    shift_s, interval_s = ((ctypes.c_double * 1)(x) for x in (clock.shift_s, clock.interval_s or 0))
    if clock.interval_s is None:
        api.getIntervalDecimal(reference, interval_s, (ctypes.c_int * 1)())
        api.getShiftDecimal(reference, shift_s)
    elif clock.timing != "constant":
        api.setIntervalDecimal(reference, interval_s)
    if not (0 < interval_s[0] < math.inf and 0 <= shift_s[0] < math.inf):
        raise PlantError(f"its clock {clock.name} has no interval above 0, or no valid shift")
    return Timing(clock.reference, shift_s[0], interval_s[0])


class _Group(NamedTuple):
    """Variables of the same clocks, and their places among those that are driven or read."""

    port: Port
    places: list[int]


class ClockedCoSimulation(CoSimulation):
    """A step has the ticks from its start up to its end, so the first sees the step's inputs.

    A clocked variable may be touched only when its clock ticks. An output is held in between.
    """

    _state_names = ("_ticks", "_read", "_next_event_s")

    def __init__(self, api: Any, setup: Setup, timings: Sequence[Timing]) -> None:
        fmu = setup.fmu
        super().__init__(api, fmu, Port(api, fmu, "Set", ()))
        self._timings, self._ticks = timings, [0] * len(timings)
        self._own_clocks = [clock.reference for clock in fmu.clocks if clock.causality != "input"]
        inputs = [variable for variable in fmu.having("input") if variable.numeric]
        self._setters = _grouped(api, fmu, "Set", inputs, setup.driven)
        for group in self._setters.values():
            group.port.fill(setup.values)
        self._getters = _grouped(api, fmu, "Get", setup.outputs, setup.outputs)
        self._read = [variable.start or 0.0 for variable in setup.outputs]
        self._next_event_s = math.inf
        # Initialisation ends in event mode.
        self._settle([float(setup.values.get(v, v.start or 0.0)) for v in setup.driven], [], 0.0)

    def advance(self, inputs: Sequence[float], time_s: float, step_s: float) -> None:
        end_s, instant_s = time_s + step_s, 1e-9 * step_s
        while self.ended_s is None and time_s < end_s - instant_s:
            due = [n for n, at_s in enumerate(self._next_ticks_s()) if at_s <= time_s + instant_s]
            for n in due:
                self._ticks[n] += 1
            self._api.enterEventMode()
            self._settle(inputs, [self._timings[n].reference for n in due], time_s)
            later_s = (t for t in (*self._next_ticks_s(), self._next_event_s) if t > time_s)
            until_s = min((t for t in later_s if t < end_s - instant_s), default=end_s)
            if self.ended_s is None:
                super().advance((), time_s, until_s - time_s)
            time_s = until_s
        if self.ended_s is None and (self._event_needed or self._next_event_s <= end_s + instant_s):
            self._api.enterEventMode()
            self._settle(inputs, [], end_s)

    def read(self) -> list[float]:
        self._get(())
        return list(self._read)

    def _next_ticks_s(self) -> list[float]:
        pairs = zip(self._timings, self._ticks, strict=True)
        return [timing.shift_s + count * timing.interval_s for timing, count in pairs]

    def _settle(self, inputs: Sequence[float], due: list[int], time_s: float) -> None:
        api, own = self._api, self._own_clocks
        self._set((), inputs)
        if due:
            api.setClock(due, [True] * len(due))
        for _ in range(MOST_EVENT_ITERATIONS):
            ticking = zip(own, api.getClock(own) if own else (), strict=True)
            active = {*due, *(reference for reference, ticks in ticking if ticks)}
            for clocks in (each for each in self._setters if active.intersection(each)):
                self._set(clocks, inputs)
            for clocks in (each for each in self._getters if active.intersection(each)):
                self._get(clocks)
            again, terminate, _, _, timed, next_event_s = api.updateDiscreteStates()
            self._next_event_s, due = next_event_s if timed else math.inf, []
            if terminate:
                self.ended_s = time_s
                return
            if not again:
                api.enterStepMode()
                return
        raise PlantError("the model's event iteration does not settle")

    def _set(self, clocks: tuple[int, ...], inputs: Sequence[float]) -> None:
        if group := self._setters.get(clocks):
            group.port.write([inputs[place] for place in group.places])

    def _get(self, clocks: tuple[int, ...]) -> None:
        if group := self._getters.get(clocks):
            for place, number in zip(group.places, group.port.read(), strict=True):
                self._read[place] = number


def _grouped(
    api: Any, fmu: Description, verb: str, variables: Sequence[Variable], used: Sequence[Variable]
) -> dict[tuple[int, ...], _Group]:
    groups = {}
    for clocks in dict.fromkeys(variable.clocks for variable in variables):
        port = Port(api, fmu, verb, [each for each in variables if each.clocks == clocks])
        places = [place for place, each in enumerate(used) if each.clocks == clocks]
        port.select([used[place] for place in places])
        groups[clocks] = _Group(port, places)
    return groups
