"""The SimPy master, which runs each part at its own period."""

import math
import time
from collections.abc import Callable, Generator
from dataclasses import asdict
from itertools import groupby
from operator import itemgetter
from typing import Self

import simpy
from simpy.events import EventPriority

from controllers.data_sheet import DataSheet
from controllers.protocols import Command, Controller, Observation, Predictor, Rating
from controllers.supervisor.supervisor import Supervisor
from cosim.foundations.errors import ComponentError
from cosim.foundations.scenario.keys import TICKS_PER_S
from cosim.foundations.scenario.scenario import Scenario
from cosim.foundations.user_classes import describe
from cosim.loop.bms import Bms, Monitor
from cosim.loop.car import Car
from cosim.loop.cell_recorder import CellRecorder
from cosim.loop.charge_maps import charge_map
from cosim.loop.current_limits import CurrentLimits
from cosim.loop.data_sheet import data_sheet
from cosim.loop.faults import PlantFaults, SensorFaults
from cosim.loop.navigation import Navigation
from cosim.loop.parts import make_plant
from cosim.loop.recorder import Recorder
from cosim.loop.route import Route
from cosim.loop.sensors import Sensors
from plant_models.errors import PlantError, ThermalSystemError
from plant_models.pack.unequal import UnequalPack
from plant_models.protocols import Plant, PlantState

_Acts = list[Callable[[], None]]


class _Tick(simpy.Event):
    """A timeout that waits its turn among those due at the same tick."""

    def __init__(self, clock: simpy.Environment, delay: int, turn: EventPriority) -> None:
        self.env, self.callbacks, self._ok, self._value = clock, [], True, None
        clock.schedule(self, turn, delay)


class Master:
    """Each `step` advances the loop by one controller period.

    `monitor` makes the BMS's health monitor, given the rating and whether the pack is our own.
    A `plant` that is given is taken to be the user's, unless `built_in` says otherwise.
    """

    def __init__(
        self,
        scenario: Scenario,
        monitor: Callable[[Rating, bool], Monitor],
        controller: Controller | None = None,
        predictor: Predictor | None = None,
        plant: Plant | None = None,
        *,
        built_in: bool = False,
    ) -> None:
        self._opened_s, self._loop_s = time.perf_counter(), 0.0
        self.scenario = scenario
        self._periods = self.scenario.periods
        # The plant comes last: it is slow to build, and the rest may hold a mistake.
        self._route = Route(self.scenario)
        self._bms = Bms(self.scenario, controller, predictor)
        self._plant = plant or make_plant(self.scenario)
        self._built_in = built_in or (plant is None and self.scenario.has_built_in_pack)
        self._rating = Rating(**asdict(self._plant.nameplate))
        self._unequal = self._plant if isinstance(self._plant, UnequalPack) else None
        self._cells = CellRecorder(every=scenario.plant.record_cells)
        self._sensors = Sensors(scenario.sensors, scenario.seed, self._periods.plant, self._felt())
        self._recorder = Recorder(self._bms.predictor_labels[1:], scenario.predictor.horizons_s)
        self._details = getattr(self._plant, "details", None)
        self._stop_reason: str | None = None
        self._failure: str | None = None
        self._commanded_from_outside, self._stepped_from_s = False, 0.0
        try:
            if scenario.thermal.file:
                from cosim.loop.fmus.thermal import attach_thermal

                attach_thermal(scenario, self._plant)
            self._schedule()
            sheet = data_sheet(scenario) if self._built_in else None
            limit, self._limit_note = charge_map(scenario, built_in=self._built_in)
            limits = CurrentLimits(scenario, self._rating, sheet, limit, self._plant.state.soc)
            self._faults = None
            if self.scenario.faults:
                self._faults = SensorFaults(self.scenario), PlantFaults(self.scenario, self._plant)
            self._navigation = None
            if self.scenario.controller.preview:
                self._navigation = Navigation(scenario, self._route, self._rating, limits)
            health = monitor(self._rating, self._built_in)
            self._bms.start(
                self._rating,
                limits,
                health,
                self._supervisor(None if scenario.thermal.file else sheet),
            )
            self._car = Car(scenario, self._route, self._plant, limits)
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
    def stop_reason(self) -> str | None:
        """As in the summary, once the run is done."""
        return self._stop_reason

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

    def close(self) -> None:
        self._plant.close()
        if part := getattr(self._bms.fmu, "part", None):
            part.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _supervisor(self, sheet: DataSheet | None) -> Supervisor | None:
        """With no fault injected it only watches, so that it hides no mistake of the user's."""
        scenario, table = self.scenario, self.scenario.supervisor
        if table.mode == "off":
            return None
        step_k = scenario.sensors.temperature_resolution_k
        acts = table.mode == "act" or (table.mode == "auto" and bool(scenario.faults))
        return Supervisor(self._rating, sheet, table.tolerance_k + step_k, acts=acts)

    def _schedule(self) -> None:
        self._clock = simpy.Environment()
        self._decision_due = False
        periods = self._periods
        # In the order in which they act when their periods coincide.
        stepping = [(periods.plant, self._step_plant)]
        watching = [
            (periods.sensors, self._sense),
            (periods.plant, self._record),
            (periods.predictor, self._predict),
            (periods.controller, self._ask_for_decision),
        ]
        # Neighbours with the same period share one process, since each event has its cost.
        for turn, (period, alike) in enumerate(groupby(stepping + watching, itemgetter(0)), 1):
            acts = [act for _, act in alike]
            at_start = [act for _, act in watching if act in acts]
            self._clock.process(self._every(EventPriority(turn), period, at_start, acts))

    def _every(
        self, turn: EventPriority, period: int, at_start: _Acts, acts: _Acts
    ) -> Generator[simpy.Event, None, None]:
        delay, due = 0, at_start
        while True:
            yield _Tick(self._clock, delay, turn)
            for act in due:
                act()
            delay, due = period, acts

    def _run_to_next_decision(self) -> None:
        clock, car = self._clock, self._car
        self._decision_due = False
        while not self._decision_due:
            clock.step()
            if car.stop_reason and clock.peek() > clock.now:
                break
        self._stop_reason, time_s = car.stop_reason, self.time_s
        if self._navigation:
            self._bms.preview(self._navigation.ahead(time_s))
        self._seen = self._bms.observation(time_s)

    def _step_plant(self) -> None:
        command = self._bms.command
        if self._faults:
            command = self._faults[1].apply(self.time_s - self.scenario.plant.period_s, command)
        try:
            self._car.step(command)
        except ThermalSystemError as error:
            raise ComponentError(f"the thermal system stopped: {error}") from error
        except PlantError as error:
            raise ComponentError(f"the plant stopped: {error}") from error
        except Exception as error:
            raise ComponentError(f"the plant raised {describe(error)}") from error
        self._sensors.track(self._felt())
        if not self._built_in:
            self._bms.limits.report(self._plant.state.soc)

    def _felt(self) -> PlantState:
        state = self._plant.state
        return (
            state._replace(temperature_c=self._unequal.sensed_temperature_c)
            if self._unequal
            else state
        )

    def _sense(self) -> None:
        time_s = self.time_s
        if self._faults:
            self._bms.observe(time_s, *self._faults[0].spoil(time_s, self._sensors.read()))
        else:
            self._bms.observe(time_s, *self._sensors.read())

    def _record(self) -> None:
        bms, car = self._bms, self._car
        # Only now, since a charge ends on the estimate that this step's reading has renewed.
        car.look_ahead()
        soc = bms.limits.soc if self._built_in else math.nan
        self._recorder.add(self.time_s, car.last, self._plant.state, bms.reading, bms.command, soc)
        if self._unequal:
            self._cells.add(self.time_s, self._unequal.cell_readings)
        if self._details:
            self._recorder.add_details(self._details())

    def _predict(self) -> None:
        self._bms.predict()
        self._recorder.add_forecasts(
            self._bms.forecasts, self._bms.monitor.health, self._bms.life_care
        )

    def _ask_for_decision(self) -> None:
        self._decision_due = True
