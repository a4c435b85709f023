"""Advancing an FMU that brings only its equations, with CVODE and event handling."""

import math
from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any

from fmpy.fmi1 import FMICallException
from fmpy.sundials import CVodeSolver

from plant_models.errors import PlantError
from plant_models.fmu.description import Description
from plant_models.fmu.running.ports import Port

_TOLERANCE = 1e-7
_MOST_EVENTS_A_STEP = 100_000
_MOST_EVENT_ITERATIONS = 1000


class ModelExchange:
    """`ended_s` is the time at which the FMU asked to stop, once it has."""

    def __init__(self, api: Any, fmu: Description, inputs: Port) -> None:
        self._api, self._inputs = api, inputs
        self._update = api.updateDiscreteStates if fmu.is_fmi3 else api.newDiscreteStates
        self._held: list[float] | None = None
        self._failure: Exception | None = None
        self.ended_s: float | None = None
        self._settle_event(0.0)
        derivatives = api.getContinuousStateDerivatives if fmu.is_fmi3 else api.getDerivatives
        self._solver = CVodeSolver(
            nx=fmu.state_count,
            nz=fmu.indicator_count,
            get_x=api.getContinuousStates,
            set_x=self._noting_failure(api.setContinuousStates),
            get_dx=self._noting_failure(derivatives),
            get_z=self._noting_failure(api.getEventIndicators),
            get_nominals=api.getNominalsOfContinuousStates,
            set_time=self._noting_failure(api.setTime),
            input=SimpleNamespace(apply=lambda time_s: None),
            startTime=0.0,
            relativeTolerance=fmu.tolerance or _TOLERANCE,
            maxNumSteps=100_000,
        )

    def advance(self, inputs: Sequence[float], time_s: float, step_s: float) -> None:
        api, end_s, instant_s = self._api, time_s + step_s, 1e-9 * step_s
        if list(inputs) != self._held:
            # A held input jumps, which is an event for the model and a fresh start for the solver.
            self._held = list(inputs)
            api.enterEventMode()
            self._inputs.write(inputs)
            self._settle_event(time_s)
            self._solver.reset(time_s)
        for _ in range(_MOST_EVENTS_A_STEP):
            if self.ended_s is not None or time_s >= end_s - instant_s:
                return
            timed = self._next_event_s <= end_s + instant_s
            crossed, time_s = self._integrate(time_s, self._next_event_s if timed else end_s)
            api.setTime(time_s)
            asked, terminate = api.completedIntegratorStep()
            if terminate:
                self.ended_s = time_s
            elif crossed or asked or (timed and time_s >= self._next_event_s - instant_s):
                api.enterEventMode()
                self._settle_event(time_s)
                self._solver.reset(time_s)
        raise PlantError("the model chatters: its events never end")

    def _integrate(self, time_s: float, until_s: float) -> tuple[bool, float]:
        if until_s - time_s <= 1e-13 * max(1.0, time_s):
            return False, max(time_s, until_s)
        self._failure = None
        try:
            crossed, _, reached_s = self._solver.step(time_s, until_s)
        except RuntimeError as error:
            raise self._failure or PlantError(f"the solver failed ({error})") from error
        if self._failure:
            raise self._failure
        return crossed, reached_s

    def _settle_event(self, time_s: float) -> None:
        for _ in range(_MOST_EVENT_ITERATIONS):
            again, terminate, _, _, timed, next_event_s = self._update()
            self._next_event_s = next_event_s if timed else math.inf
            if terminate:
                self.ended_s = time_s
                return
            if not again:
                self._api.enterContinuousTimeMode()
                return
        raise PlantError("the model's event iteration does not settle")

    def _noting_failure(self, call: Callable[..., object]) -> Callable[..., None]:
        """An exception cannot pass through CVODE, so keep it for afterwards."""

        def guarded(*arguments: object) -> None:
            try:
                call(*arguments)
            except FMICallException as error:
                self._failure = self._failure or error

        return guarded
