"""Advancing an FMU that brings only its equations, and handling its events."""

import math
from collections.abc import Sequence
from typing import Any, Protocol

from plant_models.errors import PlantError
from plant_models.fmu.description import MODEL_EXCHANGE, Description
from plant_models.fmu.running.euler import Euler
from plant_models.fmu.running.ports import Port
from plant_models.fmu.running.protocol import MOST_EVENT_ITERATIONS, TRY_A_FIXED_STEP, Stepper

# Within one second, or one communication step if that is shorter.
_MOST_STATE_EVENTS, _MOST_SOLVER_STEPS = 2000, 50_000


class _Solver(Protocol):
    def step(self, time_s: float, until_s: float) -> tuple[bool, float]:
        """Take one step. Return whether an event indicator changed sign, and the time reached."""

    def reset(self, time_s: float) -> None: ...


class ModelExchange(Stepper):
    _state_names = ("_held", "_next_event_s")

    def __init__(self, api: Any, fmu: Description, inputs: Port, fixed_s: float | None) -> None:
        self._api, self._inputs, self._may_stall = api, inputs, not fixed_s
        self._update = api.updateDiscreteStates if fmu.is_fmi3 else api.newDiscreteStates
        self._held: list[float] | None = None
        # A solver's history cannot be saved, so none is carried from one step to the next.
        self._starts_afresh = fmu.interfaces[MODEL_EXCHANGE].can_save_state
        self._settle_event(0.0)
        if fixed_s:
            self._solver: _Solver = Euler(api, fmu, fixed_s)
        else:
            # Imported late: FMPy ships CVODE for fewer platforms than it runs on.
            from plant_models.fmu.running.cvode import Cvode

            self._solver = Cvode(api, fmu)

    def advance(self, inputs: Sequence[float], time_s: float, step_s: float) -> None:
        api, end_s, instant_s = self._api, time_s + step_s, 1e-9 * step_s
        if list(inputs) != self._held:
            # A held input jumps, which is an event for the model and a fresh start for the solver.
            self._held = list(inputs)
            api.enterEventMode()
            self._inputs.write(inputs)
            self._settle_event(time_s)
            self._solver.reset(time_s)
        elif self._starts_afresh:
            self._solver.reset(time_s)
        counted_from_s, events, steps = time_s, 0, 0
        while self.ended_s is None and time_s < end_s - instant_s:
            timed = self._next_event_s <= end_s + instant_s
            crossed, until_s = False, self._next_event_s if timed else end_s
            if until_s - time_s > 1e-13 * max(1.0, time_s):
                crossed, until_s = self._solver.step(time_s, until_s)
            api.setTime(time_s := max(time_s, until_s))
            asked, terminate = api.completedIntegratorStep(not self.may_go_back)
            if terminate:
                self.ended_s = time_s
            elif crossed or asked or (timed and time_s >= self._next_event_s - instant_s):
                api.enterEventMode()
                self._settle_event(time_s)
                self._solver.reset(time_s)
            events, steps = events + crossed, steps + 1
            if time_s > counted_from_s + 1:
                counted_from_s, events, steps = time_s, 0, 0
            elif self._may_stall and (events > _MOST_STATE_EVENTS or steps > _MOST_SOLVER_STEPS):
                cause = "chatters" if events > _MOST_STATE_EVENTS else "is too stiff or too rough"
                raise PlantError(f"the solver stalled, as the model {cause}. {TRY_A_FIXED_STEP}")

    def _settle_event(self, time_s: float) -> None:
        for _ in range(MOST_EVENT_ITERATIONS):
            again, terminate, _, _, timed, next_event_s = self._update()
            self._next_event_s = next_event_s if timed else math.inf
            if terminate:
                self.ended_s = time_s
                return
            if not again:
                self._api.enterContinuousTimeMode()
                return
        raise PlantError("the model's event iteration does not settle")
