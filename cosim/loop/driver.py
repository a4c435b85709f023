"""Following a route, one plant step at a time."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from controllers.protocols import Command
from cosim.foundations.scenario.keys import Leg
from cosim.loop import signals
from cosim.loop.part import Part
from cosim.loop.route import Phase, Route, Waypoint
from plant_models.protocols import Limit, PlantState

# A CC-CV charge ends when the voltage limit has tapered its current to this.
_FINISHED_C_RATE = 0.05
# The taper leaves even a sound cell a little short of full.
_NEAR_ENOUGH_SOC = 0.025
# A sound BMS may end a charge this far from its target.
_USUAL_ERROR_SOC = 0.05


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

    def __init__(self, route: Route, rated_ah: float, period_s: float) -> None:
        self._route, self._rated_ah, self.period_s = route, rated_ah, period_s
        self.missed_charges: list[MissedCharge] = []
        self._pass = self._steps = 0
        self._began_s = 0.0
        self._coming: Waypoint | None = None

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
        passes = self._route.passes
        while self._pass < len(passes):
            (leg, trace), steps = passes[self._pass], self._steps
            self._steps += 1
            if leg.charge_to_soc is None:
                if steps < len(trace.speeds_ms):
                    return trace.waypoint(steps)
            else:
                # The controller may end a charge below its target.
                target_soc = min(leg.charge_to_soc, level)
                if not (soc >= target_soc - 1e-9 or (steps and self._must_end(leg, steps, state))):
                    charge_a = leg.charger_c_rate(self._rated_ah) * self._rated_ah
                    return Waypoint(Phase.CHARGE, charge_a=charge_a, charger_w=leg.charger_w)
                misled = soc >= target_soc - _NEAR_ENOUGH_SOC
                true_soc = soc if math.isnan(state.soc) else state.soc
                if true_soc < target_soc - (_USUAL_ERROR_SOC if misled else _NEAR_ENOUGH_SOC):
                    missed = MissedCharge(self._began_s, time_s, target_soc, state, soc, misled)
                    self.missed_charges.append(missed)
            self._pass, self._steps, self._began_s = self._pass + 1, 0, time_s
        return None

    def _must_end(self, leg: Leg, steps: int, state: PlantState) -> bool:
        tapered = -state.current_a < _FINISHED_C_RATE * self._rated_ah
        full = state.limit is Limit.FULL or (state.limit is Limit.HIGH_VOLTAGE and tapered)
        return full or steps >= self._route.steps(leg.longest_charge_s)
