"""An assembled loop, with the parts that a workflow reads its results from."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from controllers.protocols import Command, Observation, Rating
from controllers.supervisor.supervisor import Supervisor
from cosim.foundations.errors import ComponentError
from cosim.foundations.results.columns import LEADING_COLUMNS, Columns
from cosim.loop.bms.control import Control, Observing
from cosim.loop.bms.forecasts import Predictors
from cosim.loop.bms.health import HealthMonitor
from cosim.loop.cell_recorder import CellRecorder
from cosim.loop.driver import Driver
from cosim.loop.master import Master
from cosim.loop.recorder import Recorder
from cosim.loop.route import Route
from cosim.loop.signals import GIVEN_COMMAND, OBSERVATION
from plant_models.base import BasePlant


@dataclass
class System:
    """The first recorder has a row for each plant step. `soc_estimator` names the user's."""

    master: Master
    rating: Rating
    plant: BasePlant
    route: Route
    driver: Driver
    supervisor: Supervisor | None
    soc_estimator: str | None
    health: HealthMonitor
    predictors: Predictors
    observing: Observing
    control: Control
    recorders: tuple[Recorder, ...]
    cells: CellRecorder | None
    close: Callable[[], None]
    failure: str | None = None
    stepped_from_s: float = 0.0
    loop_s: float = 0.0
    controller_s: float = 0.0

    @property
    def stop_reason(self) -> str | None:
        return "failed" if self.failure else self.master.stop

    @property
    def observation(self) -> Observation:
        seen: Observation = self.master[OBSERVATION]
        return seen

    def step(self, command: Command | None = None) -> None:
        """Hold the command, or the controller's, for one controller period."""
        master, started_s = self.master, time.perf_counter()
        self.stepped_from_s = master.time_s
        try:
            if command is None:
                self.controller_s += master.advance()
            else:
                master[GIVEN_COMMAND] = self.control.taken_from_outside(command)
                master.advance()
                master[GIVEN_COMMAND] = None
        except ComponentError as error:
            self.failure = f"at {master.time_s:g} s, {error}"
            raise ComponentError(self.failure) from error
        finally:
            self.loop_s += time.perf_counter() - started_s
        if master.stop:
            # A run may end between two decisions.
            master.act(self.observing)

    def run(self) -> None:
        try:
            while not self.stop_reason:
                self.step()
        finally:
            self.master.sync()

    def last_step_rows(self) -> Columns:
        """From the row at which the last step began."""
        self.master.sync(recorder := self.recorders[0])
        return recorder.columns(
            1 + round((self.master.time_s - self.stepped_from_s) / recorder.period_s)
        )

    def columns(self) -> Columns:
        """The whole run, with each phase as its number."""
        self.master.sync()
        rows = self.recorders[0].columns()
        for recorder in self.recorders[1:]:
            rows |= recorder.columns_at(rows["time_s"])
        # A plant with no anode still has the column, empty.
        rows.setdefault("anode_mv", np.full(len(rows["time_s"]), math.nan))
        return {name: rows[name] for name in (*LEADING_COLUMNS, *rows)}

    def get_state(self) -> Any:
        self.control.wake(self.observation)
        return self.master.get_state(), self.stepped_from_s

    def set_state(self, state: Any) -> None:
        self.control.wake(self.observation)
        self.master.set_state(state[0])
        self.stepped_from_s, self.failure = state[1], None
