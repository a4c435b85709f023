"""A run that the user's own loop can step, and a whole run in one call."""

import math
import time
from os import PathLike

from controllers.protocols import Controller, Predictor, Rating
from cosim.foundations.errors import ComponentError
from cosim.foundations.results.columns import Columns
from cosim.foundations.results.kpis import costly_figures, key_figures
from cosim.foundations.scenario.scenario import DEFAULT_SCENARIO, Scenario
from cosim.loop import problems
from cosim.loop.bms import Monitor
from cosim.loop.master import Master
from cosim.loop.recorder import as_table
from cosim.loop.route import Phase
from cosim.workflows.drive.result import Result
from cosim.workflows.drive.summary import RunFacts, summarise
from cosim.workflows.health.outlook import LifeOutlook
from plant_models.protocols import Plant


class Session(Master):
    """A run in progress. Each `step` advances it by one controller period.

    A `controller`, `predictor` or `plant` given here replaces the one that the scenario names.
    """

    def __init__(
        self,
        scenario: Scenario | str | PathLike[str] = DEFAULT_SCENARIO,
        *,
        controller: Controller | None = None,
        predictor: Predictor | None = None,
        plant: Plant | None = None,
    ) -> None:
        loaded = scenario if isinstance(scenario, Scenario) else Scenario.load(scenario)
        super().__init__(loaded, self._monitor, controller, predictor, plant)

    def last_step_kpis(self) -> dict[str, float]:
        """What the last step added to the KPIs that make up the cost. These read the truth."""
        count = 1 + round((self.time_s - self._stepped_from_s) / self.scenario.plant.period_s)
        rows = self._recorder.newest(count)
        return costly_figures(rows, rows["phase"] == Phase.CHARGE, self.scenario.controller.limit_c)

    def result(self) -> Result:
        """Return what has been computed so far."""
        columns, scenario, stop_reason = self._recorder.columns(), self.scenario, self._stop_reason
        rows, kpis = as_table(columns), self._key_figures(columns)
        control = self._bms.fmu
        health, missed = self._outlook.summary(kpis), self._route.missed_charges
        # With no RUL at the end, those along the way meant nothing either.
        if not (health and health["daily_use"]):
            rows[["rul_cycles", "rul_lower_cycles", "rul_upper_cycles"]] = math.nan
        facts = RunFacts(
            stop_reason=stop_reason or "interrupted",
            failure=self._failure,
            controller="external" if self._commanded_from_outside else self._bms.controller_label,
            predictors=self._bms.predictor_labels,
            rating=self._rating,
            kpis=kpis,
            health=health,
            notes=[
                *self._plant.notes,
                *(control.part.notes("The controller") if control and control.part else ()),
                self._limit_note,
                *self._route.notes,
            ],
            wiring=[
                *([control.part.diagram()] if control and control.part else ()),
                *getattr(self._plant, "diagrams", list)(),
            ],
            problems=[
                *problems.shortfall(kpis, rows),
                *problems.missed_charges(missed, rows, scenario),
                *problems.missed_life_target(
                    health["rul_cycles"] if health else None,
                    scenario.controller.life_target_cycles,
                    "is forecast to last",
                ),
                *problems.over_limit(kpis, rows, scenario.controller.limit_c),
                *problems.plating(kpis, rows, scenario),
                *problems.outside_fit(
                    getattr(self._plant, "fitted_range", None), rows, self._rating
                ),
            ],
            warnings=[
                *self._route.warnings,
                *getattr(self._plant, "warnings", ()),
                *self._bms.warnings,
            ],
            wall_s=time.perf_counter() - self._opened_s,
            loop_s=self._loop_s,
            controller_s=self._bms.controller_s,
            events=self._bms.supervisor.events if self._bms.supervisor else [],
        )
        cells = self._cells.table() if self._unequal else None
        return Result(scenario, rows, summarise(scenario, rows, facts), cells)

    def _key_figures(self, rows: Columns) -> dict[str, float]:
        scenario, monitor = self.scenario, self._outlook.monitor
        used = monitor.used / (1 - scenario.life.end_of_life) if monitor.health else math.nan
        return key_figures(rows, rows["phase"] == Phase.CHARGE, scenario.controller.limit_c) | {
            "life_used_ppm": 1e6 * used,
            "missed_charges": float(len(self._route.missed_charges)),
        }

    def _monitor(self, rating: Rating, built_in: bool) -> Monitor:
        self._outlook = LifeOutlook(self.scenario, rating, built_in=built_in)
        return self._outlook.monitor


def run(
    scenario: Scenario | str | PathLike[str] = DEFAULT_SCENARIO,
    *,
    controller: Controller | None = None,
    predictor: Predictor | None = None,
    plant: Plant | None = None,
) -> Result:
    """Run to the end. If a part fails, the `ComponentError` holds the partial `result`."""
    with Session(scenario, controller=controller, predictor=predictor, plant=plant) as session:
        try:
            while not session.done:
                session.step()
        except ComponentError as error:
            error.result = session.result()
            raise
        return session.result()
