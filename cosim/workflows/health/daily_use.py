"""The day that a remaining life is counted in. A run assumes it, and `cosim life` lives it."""

import math
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from controllers.estimators import Interval
from controllers.health.onboard.drive import DailyUse
from controllers.health.onboard.stress import USUAL_SPAN_V
from controllers.protocols import Rating
from cosim.foundations.scenario.keys import Drive, Leg
from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.route import Route, Trace, planned_powers
from cosim.loop.surroundings import parking_climate

DAY_S = 86_400.0

_USUAL_KM, _USUAL_SOC = 50.0, 0.8
_EVENING_S, _WALL_BOX_W = 3600.0, 7400.0
_SLOW_C_RATE, _SLOW_CHARGER_W = 0.3, 25_000.0
_LONGEST_INTERVAL_S, _CHARGE_STEP_SOC = 900.0, 0.03
_LEAST_KM = 0.01


class NoDayError(ValueError):
    """Says why no day can be made of a scenario."""


@dataclass(frozen=True, slots=True)
class StatedDay:
    use: DailyUse
    distance_km: float
    charge_to_soc: float


def is_slow_charge(leg: Leg) -> bool:
    slow = leg.charge_c_rate <= _SLOW_C_RATE or leg.charger_w <= _SLOW_CHARGER_W
    return bool(leg.charge_to_soc) and slow


def has_a_charge(scenario: Scenario) -> bool:
    return any(leg.charge_to_soc and leg.repeat for leg in scenario.drive.legs)


def day_of(scenario: Scenario) -> Drive:
    """A drive with a charge is a day. Any other, or a stated distance, is made into one."""
    life, legs = scenario.life, [leg for leg in scenario.drive.legs if leg.repeat]
    level = life.daily_charge_to_soc
    if has_a_charge(scenario) and not life.daily_km:
        charged = {"charge_to_soc": level} if level else {}
        legs = [leg.model_copy(update=charged) if leg.charge_to_soc else leg for leg in legs]
        return Drive(repeat=0, then=legs)
    levels = [leg.charge_to_soc for leg in legs if leg.charge_to_soc]
    charge = Leg(charge_to_soc=level or max(levels, default=_USUAL_SOC), charger_w=_WALL_BOX_W)
    driven = _driven_for(scenario, life.daily_km or _USUAL_KM)
    return Drive(repeat=0, then=[*driven, Leg(rest_s=_EVENING_S), charge])


def _driven_for(scenario: Scenario, distance_km: float) -> list[Leg]:
    """The scenario's cycles, over and over."""
    dt_s = scenario.plant.period_s
    passes = [
        (leg, pass_km)
        for leg, trace in Route(scenario).planned()
        if (pass_km := _distance_km(trace, dt_s)) > _LEAST_KM
    ]
    legs = []
    for leg, pass_km in cycle(passes):
        if whole := min(leg.repeat, int(distance_km / pass_km)):
            legs.append(leg.model_copy(update={"repeat": whole}))
            distance_km -= whole * pass_km
        if whole < leg.repeat:
            rest = leg.model_copy(update={"repeat": 1, "until_km": distance_km})
            return legs + [rest] * (distance_km > _LEAST_KM)
    raise NoDayError("the drive covers no distance")


def _distance_km(trace: Trace, dt_s: float) -> float:
    return dt_s * float(trace.speeds_ms.sum()) / 1000


def state_day(scenario: Scenario, rating: Rating) -> StatedDay:
    """From the plan and rated figures alone, for a pack halfway through the life that is left."""
    dt_s, one_c_w = scenario.plant.period_s, rating.capacity_ah * rating.nominal_voltage_v
    soh = (scenario.plant.least_soh + min(scenario.life.end_of_life, scenario.plant.least_soh)) / 2
    plan = list(Route(scenario, day_of(scenario)).planned())
    distance_km = sum(leg.repeat * _distance_km(trace, dt_s) for leg, trace in plan)
    if distance_km <= _LEAST_KM:
        raise NoDayError("the drive covers no distance")
    legs = [(leg, planned_powers(scenario, trace) / one_c_w) for leg, trace in plan]

    def ocv_v(soc: float) -> float:
        return rating.nominal_voltage_v / rating.cells_in_series + USUAL_SPAN_V * (soc - 0.5)

    soc = highest = max(leg.charge_to_soc or 0.0 for leg, _ in plan)
    # The second pass starts where a day ends, as every day after the first does.
    for _ in range(2):
        intervals, socs, working, moved = [], [], [], 0.0
        for leg, c_rates in legs:
            for _ in range(leg.repeat):
                pieces = _pieces(scenario, leg, c_rates, soc, soh, rating)
                for hours, c_rate, squared, magnitude in pieces:
                    socs.append(soc)
                    soc -= hours * c_rate / soh
                    cell_v = ocv_v((socs[-1] + soc) / 2)
                    intervals.append(
                        Interval(hours, 0, cell_v, c_rate, squared, magnitude, socs[-1], soc)
                    )
                    working.append(bool(squared) and not is_slow_charge(leg))
                    moved += hours * magnitude
    if min(*socs, soc) < 0:
        raise NoDayError(f"the pack does not hold a day of {distance_km:.0f} km")
    night_h = DAY_S / 3600 - sum(interval.hours for interval in intervals)
    if night_h < 0:
        raise NoDayError("the drive is longer than a day")
    # In pieces, since the pack cools through the night.
    for hours in night_h * np.array([0.05, 0.1, 0.2, 0.3, 0.35]):
        intervals.append(Interval(hours, 0, ocv_v(soc), start_soc=soc, end_soc=soc))
        working.append(False)
    use = DailyUse(intervals, working, float(moved) / 2, *parking_climate(scenario))
    return StatedDay(use, distance_km, highest)


def _pieces(
    scenario: Scenario, leg: Leg, c_rates: np.ndarray, soc: float, soh: float, rating: Rating
) -> list[tuple[float, float, float, float]]:
    """One pass of a leg: the hours of each piece, and its mean C-rate, square and magnitude."""
    if leg.charge_to_soc is not None:
        by_power = leg.charger_w / (rating.capacity_ah * rating.nominal_voltage_v)
        by_current = leg.charger_c_rate(rating.capacity_ah)
        c_rate = min(by_current, scenario.limits.charge_c_rate, by_power)
        gained = max(leg.charge_to_soc - soc, 0.0)
        count = 1 + int(gained / _CHARGE_STEP_SOC)
        return [(gained * soh / c_rate / count, -c_rate, c_rate**2, c_rate)] * count
    dt_s = scenario.plant.period_s
    count = min(len(c_rates), math.ceil(len(c_rates) * dt_s / _LONGEST_INTERVAL_S))
    return [
        (len(part) * dt_s / 3600, part.mean(), np.mean(part**2), np.abs(part).mean())
        for part in np.array_split(c_rates, count)
    ]
