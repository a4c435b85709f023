"""A year of the stated use as the BMS plans it, from the car's rated figures alone."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from controllers.health.onboard.planned_day import Charging, Driving, Parking, PlannedDay
from controllers.protocols import Rating
from cosim.foundations.scenario.keys import Leg
from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.surroundings import daily_swing_k, yearly_climate
from cosim.workflows.health.daily_use import (
    NoDayError,
    Passes,
    charge_level,
    in_use,
    is_parking,
    is_slow_charge,
    routines,
    with_charging_stops,
    with_its_load,
)

# Three temperatures that stand for a year's sine wave.
_SEASONS = (-0.866, 0.0, 0.866)
_LONGEST_STEP_S, _LEAST_KM = 90.0, 0.01


class PlannedYear(NamedTuple):
    """`distance_km` is of a mean day, and the car is parked at `parking_c` ± `seasonal_k`."""

    days: Sequence[PlannedDay]
    distance_km: float
    charge_to_soc: float
    parking_c: float
    seasonal_k: float


def plan_year(scenario: Scenario, rating: Rating) -> PlannedYear:
    """For a pack halfway through the life that is left."""
    scenario, one_c_w = in_use(scenario), rating.capacity_ah * rating.nominal_voltage_v
    life, kinds = scenario.life, routines(scenario)
    soh = (scenario.plant.least_soh + min(life.end_of_life, scenario.plant.least_soh)) / 2
    mean_c, swing_k = yearly_climate(scenario)
    parking_c = mean_c if life.parking_c is None else life.parking_c
    parking_k = 0.0 if scenario.weather and life.parking_c is not None else swing_k
    level = charge_level(max(kinds, key=lambda kind: kind.share)) or 1.0
    vehicle = scenario.vehicle
    feels_the_air = scenario.cabin or vehicle.air_follows_ambient or vehicle.cold_rolling_per_k

    @cache
    def passes_in(ambient_c: float, *, towing: bool) -> Passes:
        loaded = with_its_load(scenario, kinds[0]._replace(towing=towing))
        return Passes(loaded.model_copy(update={"ambient_c": ambient_c}))

    days, distance_km, seasons = [], 0.0, _SEASONS if swing_k else (0.0,)
    for kind in kinds:
        hourly_k = daily_swing_k(scenario, kind.leaves_s)
        for season in seasons:
            air_c = mean_c + season * swing_k
            passes = passes_in(air_c if feels_the_air else mean_c, towing=kind.towing)
            legs = with_charging_stops(scenario, kind, passes, soh * one_c_w, level)
            parts = [part for leg in legs for part in _parts(leg, passes, rating)]
            # With no charge in it, a day is spent at the level that the others end on.
            parts += [Charging(level, 1.0)] * (charge_level(kind) is None)
            parked_c = parking_c + season * parking_k + hourly_k * (life.parking_c is None)
            about = kind.share / len(seasons), (air_c + hourly_k).tolist(), parked_c.tolist()
            days.append(PlannedDay(*about, parts, is_slow_charge(legs[-1])))
        day_km = sum(leg.repeat * passes.km(leg) for leg in kind.legs if leg.cycle)
        distance_km += kind.share * day_km
        _check_that_it_fits(days[-len(seasons) :][len(seasons) // 2], soh, day_km)
    if distance_km <= _LEAST_KM:
        raise NoDayError("the drive covers no distance")
    highest = max(leg.charge_to_soc or 0.0 for kind in kinds for leg in kind.legs)
    return PlannedYear(days, distance_km, highest, parking_c, parking_k)


def _parts(leg: Leg, passes: Passes, rating: Rating) -> Iterator[Driving | Charging | Parking]:
    one_c_w = rating.capacity_ah * rating.nominal_voltage_v
    if leg.charge_to_soc is not None:
        offered = min(leg.charger_c_rate(rating.capacity_ah), leg.charger_w / one_c_w)
        yield Charging(leg.charge_to_soc, offered)
    elif is_parking(leg):
        yield Parking(leg.repeat * (leg.rest_s or 0.0) / 3600)
    elif (c_rates := passes.powers_w(leg) / one_c_w).size:
        each = math.ceil(_LONGEST_STEP_S / passes.step_s)
        starts = np.arange(0, len(c_rates), each)
        counts = np.diff(starts, append=len(c_rates))
        sums = np.add.reduceat(np.c_[c_rates, c_rates**2, np.abs(c_rates)], starts)
        rows = np.c_[counts * passes.step_s / 3600, sums / counts[:, None]]
        yield from [*map(Driving._make, rows.tolist())] * leg.repeat


def _check_that_it_fits(day: PlannedDay, soh: float, distance_km: float) -> None:
    soc = max((part.to_soc for part in day.parts if isinstance(part, Charging)), default=1.0)
    # The second pass starts where a day ends, as every day after the first does.
    for _ in range(2):
        hours, lowest = 0.0, soc
        for part in day.parts:
            if isinstance(part, Charging):
                hours += max(part.to_soc - soc, 0.0) * soh / part.c_rate
                soc = max(soc, part.to_soc)
            else:
                hours += part.hours
                soc -= part.hours * part.c_rate / soh if isinstance(part, Driving) else 0.0
                lowest = min(lowest, soc)
    if lowest < 0:
        raise NoDayError(f"the pack does not hold a day of {distance_km:.0f} km")
    if hours > 24:
        raise NoDayError("the drive is longer than a day")
