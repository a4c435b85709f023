"""From the observer's state and the way ahead to a schedule."""

from typing import NamedTuple

import numpy as np

from controllers.planning.schedules import Schedule, solve
from controllers.policies.mpc.dynamics import STORED_J, bms_dynamics
from controllers.policies.mpc.heats import stage_heats
from controllers.policies.mpc.horizon import STAGES, Horizon
from controllers.policies.mpc.problem import Aims, loading_of, problem_of, situation, supply_of
from controllers.protocols import Observation
from controllers.symbols import Evaluator, Floats, repeated
from controllers.temperature.observer.observer import Observer

_MOST_ITERATIONS, _TOLERANCE_WH, _LEAST_COMMAND = 30, 0.2, 0.015


class Planned(NamedTuple):
    """By stage. `charge_c_rate` is infinite where the plan leaves the charge to the BMS's limit."""

    starts_s: Floats
    cooling: Floats
    heating: Floats
    charge_c_rate: Floats


class Planner:
    """Each plan is linearised about the one before, and begins from it."""

    def __init__(self, observer: Observer) -> None:
        self._observer, self._dynamics = observer, bms_dynamics(observer.bms.compiler)
        self._heats = Evaluator(repeated(observer.bms.compiler(stage_heats()), STAGES))
        self._last: tuple[Floats, Schedule] | None = None
        self._drivetrain_c, self._noted_s = observer.ambient_c, observer.updated_s

    def note(self, seen: Observation, traction_w: float) -> None:
        """Follow the drivetrain's temperature, which has no sensor."""
        step_s, self._noted_s = seen.time_s - self._noted_s, seen.time_s
        observer = self._observer
        asked_w = 0.0, seen.last_command.heating * observer.model.heater_w
        temperatures_c = observer.state.coolant_c, self._drivetrain_c
        now = situation(observer, seen.time_s, traction_w)
        bill = supply_of(observer).bill(asked_w, temperatures_c, now, max(step_s, 1e-3))
        self._drivetrain_c = float(bill.drivetrain_c)

    def plan(self, seen: Observation, ahead: Horizon, aims: Aims) -> Planned | None:
        """Return None where the solve fails."""
        observer, times_s = self._observer, seen.time_s + ahead.edges_s
        guess, self._last = self._guess(times_s), None
        loading = loading_of(seen, ahead, guess, observer, self._heats)
        problem = problem_of(seen, ahead, loading, guess, observer, aims)
        found = solve(self._dynamics, problem, guess.inputs, _TOLERANCE_WH, _MOST_ITERATIONS)
        if not np.isfinite(found.cost_wh):
            return None
        c_rates = found.paces * loading.c_rates
        self._last = times_s, found._replace(paces=c_rates)
        cooling, heating, allowed = (found.inputs * (found.inputs > _LEAST_COMMAND)).T
        limits = np.where((c_rates > 0) & (allowed < 1 - _LEAST_COMMAND), c_rates, np.inf)
        starts_s = seen.time_s + found.steps_s.cumsum() - found.steps_s
        return Planned(starts_s, cooling, heating, limits)

    def _guess(self, times_s: Floats) -> Schedule:
        """Its paces are the C-rates of charges, where those are known."""
        cells_c, coolant_c, stored_j = self._observer.hottest
        start = np.array(
            [
                cells_c,
                coolant_c,
                stored_j / STORED_J,
                self._drivetrain_c,
                self._observer.temperature_c,
            ]
        )
        if not self._last:
            idle, unknown = np.tile([0.0, 0.0, 1.0], (STAGES, 1)), np.zeros(STAGES)
            return Schedule(idle, np.tile(start, (STAGES + 1, 1)), unknown, unknown, np.nan)
        before_s, last = self._last
        places = np.searchsorted(before_s[1:-1], (times_s[1:] + times_s[:-1]) / 2)
        states = np.column_stack([np.interp(times_s[1:], before_s, x) for x in last.states.T])
        states = np.vstack([start, states])
        return last._replace(inputs=last.inputs[places], states=states, paces=last.paces[places])
