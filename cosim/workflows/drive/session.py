"""A run that the user's own loop can step, and a whole run in one call."""

import time
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from os import PathLike
from typing import Any, Self

from controllers.estimators import RulPredictor, SocEstimator, SohEstimator
from controllers.policies import POLICIES
from controllers.protocols import Command, Controller, Observation, Predictor
from cosim.foundations.errors import ComponentError, InputError
from cosim.foundations.results.kpis import costly_figures
from cosim.foundations.scenario.scenario import DEFAULT_SCENARIO, Scenario
from cosim.loop.assembly import assemble
from cosim.loop.plugins import Plugins
from cosim.loop.route import Phase
from cosim.loop.unused_keys import without_wear
from cosim.workflows.drive.result import Result
from cosim.workflows.drive.summary import drive_kpis, rows_and_summary
from cosim.workflows.health.outlook import LifeOutlook
from plant_models.protocols import Plant


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A moment of a run. It lives in memory, and is not a stored format."""

    time_s: float
    scenario: Scenario = field(repr=False)
    state: Any = field(repr=False)


class Session:
    """A run in progress. Each `step` advances it by one controller period.

    An object that is given here replaces the one that the scenario names.
    """

    def __init__(
        self,
        scenario: Scenario | str | PathLike[str] = DEFAULT_SCENARIO,
        *,
        controller: Controller | None = None,
        predictor: Predictor | None = None,
        plant: Plant | None = None,
        soc_estimator: SocEstimator | None = None,
        soh_estimator: SohEstimator | None = None,
        rul_predictor: RulPredictor | None = None,
    ) -> None:
        self._opened_s = time.perf_counter()
        self.scenario = scenario if isinstance(scenario, Scenario) else Scenario.load(scenario)
        given = Plugins(controller, predictor, plant, soc_estimator, soh_estimator, rul_predictor)
        own_pack = plant is None and self.scenario.has_built_in_pack
        acting = self.scenario if own_pack else without_wear(self.scenario)
        self._outlook = LifeOutlook(acting, own_pack=own_pack)
        self._system = assemble(acting, given, self._outlook)

    @property
    def time_s(self) -> float:
        return self._system.master.time_s

    @property
    def done(self) -> bool:
        return self._system.stop_reason is not None

    @property
    def stop_reason(self) -> str | None:
        """As in the summary, once the run is done."""
        return self._system.stop_reason

    @property
    def progress(self) -> float:
        """From 0 to 1; an estimate where the drive includes a charge."""
        return 1.0 if self.done else min(0.99, self.time_s / self._system.route.expected_s)

    @property
    def observation(self) -> Observation:
        """What a controller would see now."""
        return self._system.observation

    def step(self, command: Command | None = None) -> Observation:
        """Hold the command, or the scenario's controller's, for one controller period."""
        if stop_reason := self._system.stop_reason:
            raise RuntimeError(f"the run has ended ({stop_reason}); check `done` first")
        self._system.step(command)
        return self._system.observation

    def snapshot(self) -> Snapshot:
        """Save all that the rest of the run depends on, the sensors' noise included."""
        if self._system.failure:
            raise RuntimeError("the run has failed; restore a snapshot from before that")
        return Snapshot(self.time_s, self.scenario, self._system.get_state())

    def restore(self, snapshot: Snapshot) -> None:
        """Go to a snapshot of this session, or of another with the same scenario and parts."""
        if snapshot.scenario != self.scenario:
            raise InputError("this snapshot is of another scenario.")
        self._system.set_state(snapshot.state)

    def last_step_kpis(self) -> dict[str, float]:
        """What the last step added to the KPIs that make up the cost. These read the truth."""
        rows = self._system.last_step_rows()
        return costly_figures(rows, rows["phase"] == Phase.CHARGE, self.scenario.controller.limit_c)

    def result(self) -> Result:
        """Return what has been computed so far."""
        system, opened_s = self._system, self._opened_s
        rows, summary = rows_and_summary(self.scenario, system, self._outlook, opened_s)
        return Result(self.scenario, rows, summary, system.cells.table() if system.cells else None)

    def close(self) -> None:
        self._system.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def stepping(session: Session) -> Iterator[int]:
    """Run to the end, with a pause before each step. It is quicker, since nothing is observed."""
    system, steps = session._system, 0
    while not system.stop_reason:
        yield steps
        system.step()
        steps += 1


def run(
    scenario: Scenario | str | PathLike[str] = DEFAULT_SCENARIO,
    *,
    controller: Controller | None = None,
    predictor: Predictor | None = None,
    plant: Plant | None = None,
    soc_estimator: SocEstimator | None = None,
    soh_estimator: SohEstimator | None = None,
    rul_predictor: RulPredictor | None = None,
) -> Result:
    """Run to the end. If a part fails, the `ComponentError` holds the partial `result`."""
    given = Plugins(controller, predictor, plant, soc_estimator, soh_estimator, rul_predictor)
    with Session(scenario, **given._asdict()) as session:
        try:
            session._system.run()
        except ComponentError as error:
            error.result = session.result()
            raise
        return session.result()


def run_for_kpis(scenario: Scenario) -> tuple[dict[str, float], str | None]:
    """The KPIs and the stop reason alone, for a search, to which a failure is a result."""
    scenario = scenario if scenario.has_built_in_pack else without_wear(scenario)
    control = scenario.controller
    # Our own controllers read the remaining life only for a target.
    unread = control.name in POLICIES and not control.life_target_cycles
    outlook = LifeOutlook(scenario, own_pack=scenario.has_built_in_pack, forecasts=not unread)
    with closing(assemble(scenario, Plugins(), outlook)) as system:
        with suppress(ComponentError):
            system.run()
        settled = outlook.settled(system.health)
        return drive_kpis(scenario, system, settled, system.columns()), system.stop_reason
