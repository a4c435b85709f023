"""The SimPy master, which the user's own loop can step."""

import math
import time
from collections.abc import Callable, Generator
from dataclasses import asdict
from enum import IntEnum
from os import PathLike
from typing import Self

import simpy
from simpy.events import EventPriority

from controllers.protocols import Command, Controller, Observation, Predictor, Rating
from controllers.supervisor.supervisor import Supervisor
from cosim.errors import ComponentError
from cosim.loop import problems
from cosim.loop.bms import Bms, Monitor
from cosim.loop.car import Car
from cosim.loop.data_sheet import data_sheet
from cosim.loop.faults import PlantFaults, SensorFaults
from cosim.loop.life_outlook import LifeOutlook
from cosim.loop.navigation import Navigation
from cosim.loop.parts import make_plant
from cosim.loop.recorder import Recorder
from cosim.loop.route import Phase, Route
from cosim.loop.sensors import Sensors
from cosim.results.kpis import costly_figures, key_figures
from cosim.results.result import Result
from cosim.results.summary import RunFacts, summarise
from cosim.scenario.scenario import DEFAULT_SCENARIO, Scenario
from cosim.scenario.tables import TICKS_PER_S
from cosim.user_classes import describe
from plant_models.errors import PlantError
from plant_models.protocols import Plant


class _Turn(IntEnum):
    """The order in which parts act when their periods coincide."""

    PLANT = 1
    SENSORS = 2
    RECORDER = 3
    PREDICTORS = 4
    CONTROLLER = 5


class _Tick(simpy.Event):
    """A timeout that waits its turn among those due at the same tick."""

    def __init__(self, clock: simpy.Environment, delay: int, turn: _Turn) -> None:
        super().__init__(clock)
        self._ok, self._value = True, None
        clock.schedule(self, EventPriority(turn), delay)


class Session:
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
        self._opened_s, self._loop_s = time.perf_counter(), 0.0
        self.scenario = scenario if isinstance(scenario, Scenario) else Scenario.load(scenario)
        self._periods = self.scenario.periods
        # The plant comes last: it is slow to build, and the rest may hold a mistake.
        self._route = Route(self.scenario.drive, self.scenario.plant.period_s)
        self._bms = Bms(self.scenario, controller, predictor)
        self._plant = plant or make_plant(self.scenario)
        self._built_in = plant is None and self.scenario.has_built_in_pack
        self._rating = Rating(**asdict(self._plant.nameplate))
        self._car = Car(self.scenario, self._route, self._plant)
        self._sensors = Sensors(
            self.scenario.sensors, self.scenario.seed, self._periods.plant, self._plant.state
        )
        self._recorder = Recorder(self._bms.predictor_labels[1:])
        self._details = getattr(self._plant, "details", None)
        self._stop_reason: str | None = None
        self._failure: str | None = None
        self._commanded_from_outside, self._stepped_from_s = False, 0.0
        self._schedule()
        try:
            self._faults = None
            if self.scenario.faults:
                self._faults = SensorFaults(self.scenario), PlantFaults(self.scenario, self._plant)
            self._navigation = None
            if self.scenario.controller.preview:
                self._navigation = Navigation(self.scenario, self._route, self._rating)
            self._bms.start(self._rating, self._monitor(), self._supervisor())
            self._run_to_next_decision()
        except BaseException:
            self.close()
            raise

    @property
    def time_s(self) -> float:
        return self._clock.now / TICKS_PER_S

    @property
    def done(self) -> bool:
        return self._stop_reason is not None

    @property
    def progress(self) -> float:
        """From 0 to 1; an estimate where the drive includes a charge."""
        return 1.0 if self.done else min(0.99, self.time_s / self._route.expected_s)

    @property
    def observation(self) -> Observation:
        """What a controller would see now."""
        return self._seen

    def step(self, command: Command | None = None) -> Observation:
        """Hold the command, or the scenario's controller's, for one controller period."""
        if self.done:
            raise RuntimeError(f"the run has ended ({self._stop_reason}); check `done` first")
        started_s, self._stepped_from_s = time.perf_counter(), self._seen.time_s
        try:
            if command is None:
                self._bms.decide(self._seen)
            else:
                self._commanded_from_outside = True
                self._bms.hold(command)
            self._run_to_next_decision()
        except ComponentError as error:
            self._stop_reason, self._failure = "failed", f"at {self.time_s:g} s, {error}"
            raise ComponentError(self._failure) from error
        finally:
            self._loop_s += time.perf_counter() - started_s
        return self._seen

    def last_step_kpis(self) -> dict[str, float]:
        """What the last step added to the KPIs that make up the cost. These read the truth."""
        count = 1 + round((self.time_s - self._stepped_from_s) / self.scenario.plant.period_s)
        rows = self._recorder.newest(count)
        return costly_figures(rows, rows["phase"] == Phase.CHARGE, self.scenario.controller.limit_c)

    def result(self) -> Result:
        """Return what has been computed so far."""
        rows, scenario, stop_reason = self._recorder.table(), self.scenario, self._stop_reason
        kpis = key_figures(rows, scenario.controller.limit_c)
        health, monitor = self._outlook.summary(kpis), self._bms.monitor
        used = monitor.used / (1 - scenario.life.end_of_life) if health else math.nan
        missed = self._route.missed_charges
        # With no RUL at the end, those along the way meant nothing either.
        if not (health and health["daily_use"]):
            rows[["rul_cycles", "rul_lower_cycles", "rul_upper_cycles"]] = math.nan
        facts = RunFacts(
            stop_reason=stop_reason or "interrupted",
            failure=self._failure,
            controller="external" if self._commanded_from_outside else self._bms.controller_label,
            predictors=self._bms.predictor_labels,
            rating=self._rating,
            kpis=kpis | {"life_used_ppm": 1e6 * used, "missed_charges": float(len(missed))},
            health=health,
            notes=[*self._plant.notes, *self._route.notes],
            problems=[
                *problems.shortfall(kpis),
                *problems.missed_charges(missed, rows, scenario),
                *problems.missed_life_target(
                    health["rul_cycles"] if health else None,
                    scenario.controller.life_target_cycles,
                    "is forecast to last",
                ),
                *problems.over_limit(kpis, scenario.controller.limit_c),
                *problems.outside_fit(
                    getattr(self._plant, "fitted_range", None), rows, self._rating
                ),
            ],
            warnings=[*getattr(self._plant, "warnings", ()), *self._bms.warnings],
            wall_s=time.perf_counter() - self._opened_s,
            loop_s=self._loop_s,
            controller_s=self._bms.controller_s,
            events=self._bms.supervisor.events if self._bms.supervisor else [],
        )
        return Result(scenario, rows, summarise(scenario, rows, facts))

    def close(self) -> None:
        self._plant.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _monitor(self) -> Monitor:
        self._outlook = LifeOutlook(self.scenario, self._rating, built_in=self._built_in)
        return self._outlook.monitor

    def _supervisor(self) -> Supervisor | None:
        """With no fault injected it only watches, so that it hides no mistake of the user's."""
        scenario, table = self.scenario, self.scenario.supervisor
        if table.mode == "off":
            return None
        sheet = data_sheet(scenario) if self._built_in else None
        acts = table.mode == "act" or (table.mode == "auto" and bool(scenario.faults))
        return Supervisor(self._rating, sheet, table.tolerance_k, acts=acts)

    def _schedule(self) -> None:
        self._clock = simpy.Environment()
        self._decision_due = False
        periods = self._periods
        for turn, first, period, act in (
            (_Turn.PLANT, periods.plant, periods.plant, self._step_plant),
            (_Turn.SENSORS, 0, periods.sensors, self._sense),
            (_Turn.RECORDER, 0, periods.plant, self._record),
            (_Turn.PREDICTORS, 0, periods.predictor, self._predict),
            (_Turn.CONTROLLER, 0, periods.controller, self._ask_for_decision),
        ):
            self._clock.process(self._every(turn, first, period, act))

    def _every(
        self, turn: _Turn, first: int, period: int, act: Callable[[], None]
    ) -> Generator[simpy.Event, None, None]:
        yield _Tick(self._clock, first, turn)
        while True:
            act()
            yield _Tick(self._clock, period, turn)

    def _run_to_next_decision(self) -> None:
        clock, car = self._clock, self._car
        self._decision_due = False
        while not self._decision_due:
            clock.step()
            if car.stop_reason and clock.peek() > clock.now:
                break
        self._stop_reason, time_s = car.stop_reason, self.time_s
        if self._navigation:
            self._bms.route = self._navigation.ahead(time_s)
        self._seen = self._bms.observation(time_s)

    def _step_plant(self) -> None:
        command = self._bms.command
        if self._faults:
            command = self._faults[1].apply(self.time_s - self.scenario.plant.period_s, command)
        try:
            self._car.step(command)
        except PlantError as error:
            raise ComponentError(f"the plant stopped: {error}") from error
        except Exception as error:
            raise ComponentError(f"the plant raised {describe(error)}") from error
        self._sensors.track(self._plant.state)

    def _sense(self) -> None:
        time_s = self.time_s
        if self._faults:
            self._bms.observe(time_s, *self._faults[0].spoil(time_s, self._sensors.read()))
        else:
            self._bms.observe(time_s, *self._sensors.read())

    def _record(self) -> None:
        bms = self._bms
        self._recorder.add(self.time_s, self._car.last, self._plant.state, bms.reading, bms.command)
        if self._details:
            self._recorder.add_details(self._details())

    def _predict(self) -> None:
        self._bms.predict()
        self._recorder.add_forecasts(
            self._bms.forecasts, self._bms.monitor.health, self._bms.life_care
        )

    def _ask_for_decision(self) -> None:
        self._decision_due = True
