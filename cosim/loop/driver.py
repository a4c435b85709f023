"""Following a route, one plant step at a time."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from controllers.protocols import Command
from cosim.loop import signals
from cosim.loop.part import Part
from cosim.loop.route import Phase, Route, Waypoint
from plant_models.compiler import in_python
from plant_models.protocols import Limit, PlantState

# A CC-CV charge ends when the voltage limit has tapered its current to this.
_FINISHED_C_RATE = 0.05
# The taper leaves even a sound cell a little short of full.
_NEAR_ENOUGH_SOC = 0.025
# A sound BMS may end a charge this far from its target.
_USUAL_ERROR_SOC = 0.05
_STEPS_AT_ONCE = 1024


class MissedCharge(NamedTuple):
    """It is judged on the truth. A BMS that was `misled` took the target as reached."""

    start_s: float
    end_s: float
    target_soc: float
    state: PlantState
    estimated_soc: float
    misled: bool


class Driver(Part):
    """A charger knows its own current, and the SOC that the BMS tells it.

    Its columns are of the step that has ended, and its other outputs of the coming one.
    """

    inputs = (signals.PLANT_STATE, signals.BREAKDOWN, signals.BMS_SOC, signals.COMMAND)
    outputs = (
        *(signals.PHASE, signals.SPEED_TARGET_KMH, signals.GRADE),
        *(signals.WAYPOINT, signals.PLUGGED_IN, signals.PASS_NUMBER, signals.STOP_REASON),
    )
    compiles = True

    def __init__(self, route: Route, rated_ah: float, period_s: float) -> None:
        self._route, self._rated_ah, self.period_s = route, rated_ah, period_s
        self.missed_charges: list[MissedCharge] = []
        self._pass, self._passes = -1, len(route.passes)
        self._coming: Waypoint | None = None
        # Of the pass under way: the most steps that it may take, and those taken.
        self._phase, self._began_s, self._most_steps, self._steps = Phase.REST, 0.0, 0, 0
        self._target_soc = self._charge_a = self._charger_w = 0.0
        self._rows = np.zeros((_STEPS_AT_ONCE, 5))

    def step(
        self, time_s: float, state: PlantState, breakdown: str | None, soc: float, command: Command
    ) -> tuple[Any, ...]:
        ended = self._coming
        self._coming = coming = self._next(time_s, state, soc, command.charge_level)
        if ended is None:
            ended = Waypoint(coming.phase if coming else Phase.REST, self._route.initial_speed_ms)
        plugged_in = coming is not None and coming.phase is Phase.CHARGE
        stop_reason = breakdown or (None if coming else "completed")
        driven = ended.phase, 3.6 * ended.speed_ms, ended.grade
        return (*driven, coming, plugged_in, self._pass, stop_reason)

    @property
    def notes(self) -> Sequence[str]:
        return self._route.notes

    @property
    def warnings(self) -> Sequence[str]:
        return self._route.warnings

    def _next(self, time_s: float, state: PlantState, soc: float, level: float) -> Waypoint | None:
        while self._pass < self._passes and self._has_ended(state, soc, level):
            in_python()
            self._note_a_missed_charge(time_s, state, soc, level)
            self._begin_next(time_s)
        if self._pass == self._passes:
            return None
        if self._phase is Phase.CHARGE:
            self._steps += 1
            return Waypoint(Phase.CHARGE, charge_a=self._charge_a, charger_w=self._charger_w)
        if not (row := self._steps % _STEPS_AT_ONCE):
            in_python()
            rows = self._route.passes[self._pass][1].rows(self._steps, _STEPS_AT_ONCE)
            self._rows[: len(rows)] = rows
        self._steps += 1
        speed_ms, grade, *others = self._rows[row].tolist()
        known = [None if math.isnan(each) else each for each in others]
        return Waypoint(self._phase, speed_ms, grade, 0.0, 0.0, *known)

    def _has_ended(self, state: PlantState, soc: float, level: float) -> bool:
        if self._phase is not Phase.CHARGE:
            return self._steps >= self._most_steps
        # The controller may end a charge below its target.
        if soc >= min(self._target_soc, level) - 1e-9:
            return True
        tapered = -state.current_a < _FINISHED_C_RATE * self._rated_ah
        full = state.limit is Limit.FULL or (state.limit is Limit.HIGH_VOLTAGE and tapered)
        return self._steps > 0 and (full or self._steps >= self._most_steps)

    def _note_a_missed_charge(
        self, time_s: float, state: PlantState, soc: float, level: float
    ) -> None:
        target_soc = min(self._target_soc, level)
        misled = soc >= target_soc - _NEAR_ENOUGH_SOC
        true_soc = soc if math.isnan(state.soc) else state.soc
        is_short = true_soc < target_soc - (_USUAL_ERROR_SOC if misled else _NEAR_ENOUGH_SOC)
        if self._phase is Phase.CHARGE and is_short:
            missed = MissedCharge(self._began_s, time_s, target_soc, state, soc, misled)
            self.missed_charges.append(missed)

    def _begin_next(self, time_s: float) -> None:
        self._pass, self._steps, self._began_s = self._pass + 1, 0, time_s
        if self._pass == self._passes:
            return
        leg, trace = self._route.passes[self._pass]
        self._phase, self._most_steps = trace.phase, len(trace.speeds_ms)
        if leg.charge_to_soc is not None:
            self._phase, self._most_steps = Phase.CHARGE, self._route.steps(leg.longest_charge_s)
            self._target_soc, self._charger_w = leg.charge_to_soc, leg.charger_w
            self._charge_a = leg.charger_c_rate(self._rated_ah) * self._rated_ah
