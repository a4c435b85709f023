"""The legs of a drive, as what they ask at each plant step."""

import math
from collections.abc import Iterable, Iterator
from enum import IntEnum
from functools import cache, cached_property
from typing import NamedTuple, Self

import numpy as np

from cosim.foundations.catalogue import find_shipped
from cosim.foundations.files import ReadOptions, read_cycle, read_drive
from cosim.foundations.files.options import SCENARIO_KEYS
from cosim.foundations.files.records import Cycle, Floats, Profile
from cosim.foundations.scenario.keys import Drive, Leg
from cosim.foundations.scenario.scenario import Scenario, thermal_model_of
from cosim.foundations.scenario.sources import locate
from cosim.loop.measured_load import MeasuredLoad
from plant_models.thermal.effects.cabin import CABIN_C, INTERIOR_C, OCCUPIED
from plant_models.thermal.network import HVAC_POWER_W
from plant_models.vehicle.vehicle import Driveline


class Phase(IntEnum):
    DRIVE = 0
    REST = 1
    CHARGE = 2


class Waypoint(NamedTuple):
    """What is asked over one step; `speed_ms` is the target at its end.

    A measured load takes the car's place: `load_w`, or more exactly `load_a` where that is given.
    """

    phase: Phase
    speed_ms: float = 0.0
    grade: float = 0.0
    charge_a: float = 0.0
    charger_w: float = 0.0
    load_w: float | None = None
    load_a: float | None = None
    ambient_c: float | None = None


class Trace(NamedTuple):
    """One pass of a cycle or a rest, step by step."""

    phase: Phase
    speeds_ms: Floats
    grades: Floats
    loads_w: Floats | None = None
    loads_a: Floats | None = None
    ambients_c: Floats | None = None

    def rows(self, first: int, count: int) -> Floats:
        """A row of the five for each of that many steps, with NaN for what there is none of."""
        steps, none = slice(first, first + count), np.broadcast_to(math.nan, len(self.speeds_ms))
        return np.transpose([(none if each is None else each)[steps] for each in self[1:]])


class Route:
    def __init__(self, scenario: Scenario, drive: Drive | None = None) -> None:
        self._dt_s = scenario.plant.period_s
        self._legs = list(_with_cycles((drive or scenario.drive).legs, scenario))
        self.notes = [
            f"{cycle.name}: {note}"
            for leg, cycle in self._legs
            if cycle and not find_shipped("cycle", leg.cycle or "")
            for note in cycle.notes
        ]
        logged = {
            cycle.name: cycle.ambient_c
            for _, cycle in self._legs
            if isinstance(cycle, Cycle) and cycle.ambient_c is not None
        }
        self.notes += [_of_logged_ambient(scenario, *each) for each in logged.items()]
        self.first_ambient_c = None
        if logged and scenario.car and scenario.logged_ambient and not scenario.weather:
            self.first_ambient_c = float(next(iter(logged.values()))[0])
        loads = (cycle for _, cycle in self._legs if isinstance(cycle, MeasuredLoad))
        self.warnings = [warning for load in loads for warning in load.warnings]
        self._load_legs = [leg for leg, cycle in self._legs if isinstance(cycle, MeasuredLoad)]
        self.has_a_load = bool(self._load_legs)
        first, cycle = self._legs[0]
        self.initial_speed_ms = 0.0
        if isinstance(cycle, Cycle):
            self.initial_speed_ms = first.speed_scale * float(cycle.speed_kmh[0]) / 3.6
        self.expected_s = sum(leg.repeat * _expected_s(leg, cycle) for leg, cycle in self._legs)

    @cached_property
    def passes(self) -> list[tuple[Leg, Trace]]:
        """Each leg as often as it is repeated."""
        return [(leg, trace) for leg, trace in self.planned() for _ in range(leg.repeat)]

    def __deepcopy__(self, memo: object) -> Self:
        """It never changes, so a snapshot may share it."""
        return self

    def planned(self) -> Iterator[tuple[Leg, Trace]]:
        """Each leg with one pass of it, which is empty for a charge: that takes what it takes."""
        for leg, cycle in self._legs:
            still = np.broadcast_to(0.0, self.steps(leg.rest_s or 0.0))
            yield leg, self._drive(leg, cycle) if cycle else Trace(Phase.REST, still, still)

    def is_a_load(self, leg: Leg) -> bool:
        """Whether its cycle is a measured load, and not a speed trace."""
        return leg in self._load_legs

    def steps(self, duration_s: float) -> int:
        return math.ceil(duration_s / self._dt_s - 1e-9)

    def _drive(self, leg: Leg, cycle: Cycle | MeasuredLoad) -> Trace:
        steps = self.steps(cycle.time_s[-1] - cycle.time_s[0])
        if isinstance(cycle, MeasuredLoad):
            still = np.zeros(steps)
            return Trace(Phase.DRIVE, still, still, *cycle.means(steps, self._dt_s))
        ends_s = cycle.time_s[0] + self._dt_s * np.arange(1, steps + 1)
        speeds_ms = leg.speed_scale * np.interp(ends_s, cycle.time_s, cycle.speed_kmh) / 3.6
        grades = np.interp(ends_s - self._dt_s / 2, cycle.time_s, cycle.grade)
        grades += leg.grade_percent / 100
        if leg.until_km:
            steps = 1 + int(np.searchsorted(self._dt_s * speeds_ms.cumsum(), 1000 * leg.until_km))
        air_c = None
        if self.first_ambient_c is not None and cycle.ambient_c is not None:
            air_c = np.interp(ends_s[:steps], cycle.time_s, cycle.ambient_c)
        return Trace(Phase.DRIVE, speeds_ms[:steps], grades[:steps], ambients_c=air_c)


def _of_logged_ambient(scenario: Scenario, name: str, logged_c: Floats) -> str:
    low, high = f"{logged_c.min():z.0f}", f"{logged_c.max():z.0f}"
    logs = f"{name} logs an ambient of {low if low == high else f'{low} to {high}'} °C"
    if scenario.weather:
        return f"{logs}, which was not used, since the weather was given."
    unused = f"{logs}, which was not used: it was driven at {scenario.ambient_c:g} °C."
    if not scenario.car:
        return f"{unused} With a car (--car), it is driven in its own."
    if not scenario.logged_ambient:
        return unused
    return f"{logs}, and was driven in it. Set logged_ambient = false to use ambient_c."


def planned_powers(scenario: Scenario, trace: Trace) -> Floats:
    """The power at the terminals over each step, from the car's figures."""
    if trace.loads_w is not None:
        return trace.loads_w
    if trace.phase is not Phase.DRIVE or not trace.speeds_ms.size:
        return np.zeros(len(trace.speeds_ms))
    driveline, dt_s = Driveline(scenario.vehicle, scenario.ambient_c), scenario.plant.period_s
    hotel_w = scenario.vehicle.auxiliary_w + _settled_hvac_w(scenario)
    speed_ms, powers_w = float(trace.speeds_ms[0]), []
    for target_ms, grade in zip(trace.speeds_ms.tolist(), trace.grades.tolist(), strict=True):
        speed_ms, motor_w, _ = driveline.follow(speed_ms, target_ms, grade, dt_s)
        powers_w.append(motor_w + hotel_w)
    return np.array(powers_w)


def _settled_hvac_w(scenario: Scenario) -> float:
    """What holds the cabin at its set point, in the shade."""
    if not scenario.cabin:
        return 0.0
    model, ambient_c = thermal_model_of(scenario), scenario.ambient_c
    settled = dict.fromkeys((CABIN_C.name, INTERIOR_C.name), scenario.cabin.set_c)
    values = model.start(ambient_c) | model.at_rest(ambient_c) | settled | {OCCUPIED.name: 1.0}
    return float(model.network(values)[HVAC_POWER_W])


# A life or a sweep drives the same cycles hundreds of times.
_read_built_in = cache(read_cycle)


def _with_cycles(
    legs: Iterable[Leg], scenario: Scenario
) -> Iterator[tuple[Leg, Cycle | MeasuredLoad | None]]:
    """A day's distance can take hundreds of legs of one short file, which is read once."""
    loaded = {}
    for leg in (leg for leg in legs if leg.repeat):
        key = leg.model_dump_json(exclude={"repeat", "until_km"})
        if key not in loaded:
            loaded[key] = _load_cycle(leg, scenario)
        yield leg, loaded[key]


def _load_cycle(leg: Leg, scenario: Scenario) -> Cycle | MeasuredLoad | None:
    if leg.cycle is None:
        return None
    options = ReadOptions(**leg.model_dump(include=SCENARIO_KEYS, exclude_none=True))
    if built_in := find_shipped("cycle", leg.cycle):
        return _read_built_in(built_in)
    read = read_drive(locate("cycle", leg.cycle, "drive.cycle"), options)
    return MeasuredLoad(read, leg, scenario) if isinstance(read, Profile) else read


def _expected_s(leg: Leg, cycle: Cycle | MeasuredLoad | None) -> float:
    if cycle:
        return float(cycle.time_s[-1] - cycle.time_s[0])
    # How long a charge takes is not known beforehand; half the pack serves the progress bar.
    return leg.rest_s or 0.5 * 3600 / leg.charge_c_rate
