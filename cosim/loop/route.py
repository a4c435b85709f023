"""The legs of a drive, one plant step at a time."""

import math
from collections.abc import Callable, Iterable, Iterator
from enum import IntEnum
from functools import cache
from itertools import repeat
from typing import NamedTuple

import numpy as np

from cosim.foundations.catalogue import find_shipped
from cosim.foundations.files import ReadOptions, read_cycle, read_drive
from cosim.foundations.files.options import SCENARIO_KEYS
from cosim.foundations.files.records import Cycle, Floats, Profile
from cosim.foundations.scenario.keys import Drive, Leg
from cosim.foundations.scenario.scenario import Scenario
from cosim.foundations.scenario.sources import locate
from cosim.loop.measured_load import MeasuredLoad
from plant_models.protocols import Limit, Nameplate, PlantState

# A CC-CV charge ends when the voltage limit has tapered its current to this.
_FINISHED_C_RATE = 0.05
# The taper leaves even a sound cell a little short of full.
_NEAR_ENOUGH_SOC = 0.025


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


class Trace(NamedTuple):
    """One pass of a cycle or a rest, step by step."""

    phase: Phase
    speeds_ms: Floats
    grades: Floats
    loads_w: Floats | None = None
    loads_a: Floats | None = None

    def waypoints(self) -> Iterator[Waypoint]:
        if self.loads_w is not None:
            amps = repeat(None) if self.loads_a is None else self.loads_a.tolist()
            loads = zip(self.loads_w.tolist(), amps, strict=False)
            return (Waypoint(self.phase, load_w=watts, load_a=amps) for watts, amps in loads)
        return map(
            Waypoint, repeat(self.phase), map(float, self.speeds_ms), map(float, self.grades)
        )


class MissedCharge(NamedTuple):
    start_s: float
    end_s: float
    target_soc: float
    state: PlantState


class Route:
    def __init__(self, scenario: Scenario, drive: Drive | None = None) -> None:
        self._dt_s = scenario.plant.period_s
        self._legs = list(_with_cycles((drive or scenario.drive).legs, scenario))
        # How many passes of a leg have begun.
        self.passes = 0
        # The controller may end a charge below its target.
        self.charge_level = 1.0
        self.missed_charges: list[MissedCharge] = []
        self.notes = [
            f"{cycle.name}: {note}"
            for leg, cycle in self._legs
            if cycle and not find_shipped("cycle", leg.cycle or "")
            for note in cycle.notes
        ]
        loads = (cycle for _, cycle in self._legs if isinstance(cycle, MeasuredLoad))
        self.warnings = [warning for load in loads for warning in load.warnings]
        first, cycle = self._legs[0]
        self.initial_speed_ms = 0.0
        if isinstance(cycle, Cycle):
            self.initial_speed_ms = first.speed_scale * float(cycle.speed_kmh[0]) / 3.6
        self.expected_s = sum(leg.repeat * _expected_s(leg, cycle) for leg, cycle in self._legs)

    def waypoints(
        self, pack: Nameplate, state: Callable[[], PlantState], soc: Callable[[], float]
    ) -> Iterator[Waypoint]:
        """A charger knows its own current from `state`, and the `soc` that the BMS tells it."""
        steps = 0
        for leg, trace in self.planned():
            for _ in range(leg.repeat):
                self.passes += 1
                start_s, charging = steps * self._dt_s, leg.charge_to_soc is not None
                asked = self._charge(leg, pack, state, soc) if charging else trace.waypoints()
                for waypoint in asked:
                    steps += 1
                    yield waypoint
                target_soc = min(leg.charge_to_soc or 0.0, self.charge_level)
                if target_soc and soc() < target_soc - _NEAR_ENOUGH_SOC:
                    times_s = start_s, steps * self._dt_s
                    self.missed_charges.append(MissedCharge(*times_s, target_soc, state()))

    def planned(self) -> Iterator[tuple[Leg, Trace]]:
        """Each leg with one pass of it, which is empty for a charge: that takes what it takes."""
        for leg, cycle in self._legs:
            still = np.broadcast_to(0.0, self._steps(leg.rest_s or 0.0))
            yield leg, self._drive(leg, cycle) if cycle else Trace(Phase.REST, still, still)

    def _steps(self, duration_s: float) -> int:
        return math.ceil(duration_s / self._dt_s - 1e-9)

    def _drive(self, leg: Leg, cycle: Cycle | MeasuredLoad) -> Trace:
        steps = self._steps(cycle.time_s[-1] - cycle.time_s[0])
        if isinstance(cycle, MeasuredLoad):
            still = np.zeros(steps)
            return Trace(Phase.DRIVE, still, still, *cycle.means(steps, self._dt_s))
        ends_s = cycle.time_s[0] + self._dt_s * np.arange(1, steps + 1)
        speeds_ms = leg.speed_scale * np.interp(ends_s, cycle.time_s, cycle.speed_kmh) / 3.6
        grades = np.interp(ends_s - self._dt_s / 2, cycle.time_s, cycle.grade)
        grades += leg.grade_percent / 100
        if leg.until_km:
            steps = 1 + int(np.searchsorted(self._dt_s * speeds_ms.cumsum(), 1000 * leg.until_km))
        return Trace(Phase.DRIVE, speeds_ms[:steps], grades[:steps])

    def _charge(
        self, leg: Leg, pack: Nameplate, state: Callable[[], PlantState], soc: Callable[[], float]
    ) -> Iterator[Waypoint]:
        assert leg.charge_to_soc is not None
        charge_a = leg.charge_c_rate * pack.capacity_ah
        for _ in range(self._steps(leg.longest_charge_s)):
            if soc() >= min(leg.charge_to_soc, self.charge_level) - 1e-9:
                return
            yield Waypoint(Phase.CHARGE, charge_a=charge_a, charger_w=leg.charger_w)
            now = state()
            tapered = -now.current_a < _FINISHED_C_RATE * pack.capacity_ah
            if now.limit is Limit.FULL or (now.limit is Limit.HIGH_VOLTAGE and tapered):
                return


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
