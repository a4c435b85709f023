"""A test rig, which drives any plant through the public protocol and records its answers."""

import math
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import astuple

import numpy as np

from controllers.ratings import Rating
from cosim.foundations.errors import ComponentError, InputError
from cosim.foundations.scenario.keys import TICKS_PER_S
from cosim.foundations.scenario.scenario import Scenario, thermal_model_of
from cosim.loop.plugins import make_plant
from cosim.workflows.bms_calibration.records import Record
from plant_models.base import BasePlant
from plant_models.protocols import Demand

ROOM_C = 25.0
LONG_STEP_S = 10.0

_NEAR_SOC, _NEAR_K = 0.03, 3.0
_MOVING_C_RATE, _STALLED_SHARE, _PATIENCE = 0.5, 0.05, 10
# While it soaks, the air leads the temperature that is wanted by up to this much.
_SOAK_LEAD_K, _SOAK_SPAN_S, _MOST_SOAK_SPANS, _LEAST_SOAKED_K = 30.0, 600.0, 36, 0.05
# Below its coolant's temperature, a plant's cooling may warm it.
_CHILLED_ABOVE_C = 20.0
_SETTLING_S = 600.0
_SAME_VOLTAGE_SHARE = 1e-4
# Long steps are used if they change a pulse's answer by less than this share of its size.
_LONG_STEP_SHARE = 0.1


class StoppedError(Exception):
    """The plant failed, which ends one test and not the calibration."""


class Run:
    """One test of one fresh plant. `soc` is the plant's own, or else is counted."""

    def __init__(self, name: str, plant: BasePlant, step_s: float, ambient_c: float, soc: float):
        self.name, self.step_s, self.ambient_c = name, step_s, ambient_c
        self._plant, self._rated_ah = plant, plant.nameplate.capacity_ah
        self.state, self.time_s = plant.state, 0.0
        self.soc, self._soc_shift = soc if math.isnan(self.state.soc) else self.state.soc, 0.0
        self._rows: list[tuple[float, ...]] = []
        self._keep(0.0, 0.0, 0.0)

    @property
    def rows(self) -> int:
        return len(self._rows)

    @property
    def c_rate(self) -> float:
        return self.state.current_a / self._rated_ah

    @property
    def anode_mv(self) -> float:
        return float(self._plant.details().get("anode_mv", math.nan))

    def restart_count_at(self, soc: float) -> None:
        """For a plant whose SOC is only a count from where it was asked to start."""
        self._soc_shift, self.soc = soc - self.soc, soc
        self._rows.clear()
        self._keep(0.0, 0.0, 0.0)

    def step(self, c_rate: float, cooling: float = 0.0, heating: float = 0.0) -> None:
        current_a, ambient_c = c_rate * self._rated_ah, self.ambient_c
        volts = self.state.voltage_v
        power_w = current_a * (volts if volts > 0 else self._plant.nameplate.nominal_voltage_v)
        try:
            self._plant.thermal_load_w(cooling, heating, ambient_c)
            demand = Demand(power_w, ambient_c, cooling, heating, current_a)
            state = self._plant.step(demand, self.step_s)
        except Exception as error:  # A user's plant may raise anything at its limits.
            raise StoppedError(f"{error}".partition("\n")[0] or type(error).__name__) from error
        if not (0 < state.voltage_v < math.inf and math.isfinite(state.current_a)):
            raise StoppedError(f"it gave {state.voltage_v:.4g} V and {state.current_a:.4g} A")
        self.state, self.time_s = state, self.time_s + self.step_s
        counted = self.soc - self.c_rate * self.step_s / 3600
        self.soc = counted if math.isnan(state.soc) else state.soc + self._soc_shift
        self._keep(state.current_a, cooling, heating)

    def hold(
        self,
        seconds: float,
        c_rate: float = 0.0,
        cooling: float = 0.0,
        heating: float = 0.0,
        until: Callable[[], bool] = lambda: False,
    ) -> None:
        for _ in range(max(1, round(seconds / self.step_s))):
            if until():
                return
            self.step(c_rate, cooling, heating)

    def move_to(self, soc: float) -> bool:
        """Return whether it got there, which a plant at its voltage limit does not."""
        way = math.copysign(1, self.soc - soc)
        most_s = _PATIENCE * 3600 * abs(self.soc - soc) / _MOVING_C_RATE
        for _ in range(math.ceil(most_s / self.step_s) + 10):
            # Half of what is left, since the true capacity may be less than the rated.
            c_rate = min(_MOVING_C_RATE, way * (self.soc - soc) * 1800 / self.step_s)
            if way * (self.soc - soc) < 2e-4:
                return True
            self.step(way * c_rate)
            if way * self.c_rate < _STALLED_SHARE * c_rate:
                break
        return False

    def soak_to(self, celsius: float) -> None:
        """By the air, the chiller and the heater, for as long as they make headway."""
        way = math.copysign(1, celsius - self.state.temperature_c)

        def left_k() -> float:
            return way * (celsius - self.state.temperature_c)

        self.ambient_c = celsius + way * _SOAK_LEAD_K
        for _ in range(_MOST_SOAK_SPANS):
            before_k = left_k()
            cooling = way < 0 and self.state.temperature_c > _CHILLED_ABOVE_C
            self.hold(_SOAK_SPAN_S, 0.0, float(cooling), float(way > 0), lambda: left_k() < 0)
            if not left_k() < before_k - _LEAST_SOAKED_K:
                break
        self.ambient_c = celsius

    def record(self, first_row: int = 0) -> Record:
        *signals, soc, coolant_c, cooling, heating = np.array(self._rows[first_row:]).T.copy()
        time_s, current_a, voltage_v, temperature_c, ambient_c = signals
        return Record(
            *(self.name, time_s, current_a, voltage_v, temperature_c, ambient_c),
            soc=soc,
            coolant_c=coolant_c,
            cooling=cooling,
            heating=heating,
        )

    def _keep(self, current_a: float, cooling: float, heating: float) -> None:
        state = self.state
        readings = state.voltage_v, state.temperature_c, self.ambient_c, self.soc, state.coolant_c
        self._rows.append((self.time_s, current_a, *readings, cooling, heating))


class Rig:
    """`records` are those of every test so far, and `notes` say what got in a test's way."""

    def __init__(self, scenario: Scenario, on_test: Callable[[], None]) -> None:
        self._scenario, self._on_test = scenario, on_test
        self.records: list[Record] = []
        self.notes: list[str] = []
        self._longest_step_s = min(LONG_STEP_S, thermal_model_of(scenario).longest_step_s)
        self._home_soc = scenario.plant.initial_soc
        with self._opened("first pulse", self._home_soc, ROOM_C, 1.0) as (run, plant):
            self.rating = Rating(*astuple(plant.nameplate))
            if not all(0 < figure < math.inf for figure in astuple(self.rating)):
                raise InputError("every figure of the plant's nameplate must be above 0.")
            self.plant_notes = [*plant.notes, *plant.warnings]
            self._home_v = run.state.voltage_v
            try:
                short = _first_pulse(run)
            except StoppedError as error:
                raise ComponentError(f"the plant failed in its first test: {error}") from error
            self.has_anode = not math.isnan(run.anode_mv)
        if not self._takes_long_steps(short):
            self._longest_step_s = 1.0

    @contextmanager
    def test(self, name: str, soc: float, celsius: float, step_s: float = 1.0) -> Iterator[Run]:
        """A rested plant, as near to that SOC and temperature as it can be brought."""
        with self._opened(name, soc, celsius, step_s) as (run, _):
            is_at_home = abs(run.state.voltage_v / self._home_v - 1) < _SAME_VOLTAGE_SHARE
            if is_at_home and abs(run.soc - soc) < _NEAR_SOC:
                run.restart_count_at(self._home_soc)
            try:
                self._condition(run, soc, celsius)
                yield run
            except StoppedError as error:
                self._note(f"The plant stopped in the {name}, at SOC {run.soc:.2f}: {error}")
            if run.rows > 2:
                self.records.append(run.record())

    def _condition(self, run: Run, soc: float, celsius: float) -> None:
        if abs(run.soc - soc) > _NEAR_SOC:
            self._note(
                "It starts from its own SOC, so it was charged or discharged to each test's."
            )
            run.move_to(soc)
        if abs(run.state.temperature_c - celsius) > _NEAR_K:
            self._note("It starts from its own temperature, so it was soaked before each test.")
            run.soak_to(celsius)
        if run.rows > 1:
            run.hold(_SETTLING_S)

    def _takes_long_steps(self, short: Record) -> bool:
        """A plant with its own explicit solver, or one tick for each call, does not."""
        try:
            with self._opened("", self._home_soc, ROOM_C, LONG_STEP_S) as (run, _):
                long = _first_pulse(run)
        except (StoppedError, ComponentError, InputError):
            return False
        for signal in ("voltage_v", "soc", "temperature_c", "coolant_c"):
            fine = getattr(short, signal)
            apart = np.interp(long.time_s, short.time_s, fine) - getattr(long, signal)
            if np.abs(apart).max() > _LONG_STEP_SHARE * np.ptp(fine) + 1e-9:
                return False
        return True

    @contextmanager
    def _opened(
        self, name: str, soc: float, celsius: float, wanted_s: float
    ) -> Iterator[tuple[Run, BasePlant]]:
        keys = {"plant.initial_soc": soc, "plant.initial_temperature_c": celsius}
        keys["ambient_c"] = celsius
        periods = self._scenario.periods
        step_s = periods.plant / TICKS_PER_S
        if (count := int(min(wanted_s, self._longest_step_s) * TICKS_PER_S / periods.thermal)) > 1:
            step_s = count * periods.thermal / TICKS_PER_S
            keys |= {f"{table}.period_s": step_s for table in periods._fields}
        with closing(make_plant(self._scenario.with_overrides(keys))) as plant:
            yield Run(name, plant, step_s, celsius, soc), plant
        self._on_test()

    def _note(self, note: str) -> None:
        self.notes += [note] * (note not in self.notes)


def _first_pulse(run: Run) -> Record:
    way = 1 if run.soc > 0.3 else -1
    run.hold(120, 0.3 * way, cooling=0.5)
    run.hold(60)
    return run.record()
