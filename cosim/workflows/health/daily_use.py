"""The days that a remaining life is counted in. A run assumes them, and `cosim life` lives them."""

from collections.abc import Iterator, Sequence
from itertools import cycle, groupby
from pathlib import Path
from typing import NamedTuple

from cosim.foundations.files.records import Floats
from cosim.foundations.scenario.cars import FAST_CHARGER_W
from cosim.foundations.scenario.keys import Drive, Leg
from cosim.foundations.scenario.scenario import Scenario, thermal_model_of
from cosim.foundations.scenario.uses import OWN_DRIVE, USUAL_USE, YEAR_DAYS, Use, UseLeg, read_use
from cosim.foundations.user_classes import names_an_fmu
from cosim.loop.route import Route, planned_powers

DAY_S = 86_400.0
# A rest this long is parking: the car and its BMS are off, and the voltage settles.
PARKING_S = 1200.0
PARKED = "parked"

_USUAL_KM, _USUAL_SOC = 50.0, 0.8
_EVENING_S, _WALL_BOX_W = 3600.0, 7400.0
_SLOW_C_RATE, _SLOW_CHARGER_W = 0.3, 25_000.0
_LEAST_KM = 0.01
# A driver stops to charge before the SOC would fall below this, if that gains enough.
_RESERVE_SOC, _WORTH_A_STOP_SOC = 0.18, 0.1
# Few places have a yearly mean outside these.
_YEARLY_MEANS_C = (10.0, 25.0)
_USE_STEP_S, _USE_FORECAST_S = 2.0, 10.0


class NoDayError(ValueError):
    """Says why no day can be made of a scenario."""


class Routine(NamedTuple):
    """One kind of day, and its share of the year. The scenario's own day has no name."""

    name: str
    share: float
    legs: Sequence[Leg]
    leaves_s: float | None = None
    towing: bool = True


def is_slow_charge(leg: Leg) -> bool:
    slow = leg.charge_c_rate <= _SLOW_C_RATE or leg.charger_w <= _SLOW_CHARGER_W
    return bool(leg.charge_to_soc) and slow


def is_parking(leg: Leg) -> bool:
    return leg.repeat * (leg.rest_s or 0.0) >= PARKING_S


def has_a_charge(scenario: Scenario) -> bool:
    return any(leg.charge_to_soc and leg.repeat for leg in scenario.drive.legs)


def use_of(scenario: Scenario) -> str | None:
    """A car is a commuter's, unless the scenario states a day. None is that day."""
    life = scenario.life
    if life.use:
        return None if life.use == OWN_DRIVE else life.use
    is_a_day = has_a_charge(scenario) and any(map(is_parking, scenario.drive.legs))
    return USUAL_USE if scenario.car and not (is_a_day or life.daily_km) else None


def use_label(scenario: Scenario) -> str | None:
    return (name := use_of(scenario)) and Path(name).stem


def in_use(scenario: Scenario) -> Scenario:
    """The scenario without what belongs to its one drive, if its life is counted in a use."""
    if not (name := use_of(scenario)):
        return scenario
    keys = {"life.use": name, "solar_w_m2": None, "plant.initial_temperature_c": None}
    changes: dict[str, object] = {**keys, "logged_ambient": False}
    changes |= {"cabin.initial_c": None} if scenario.cabin else {}
    changes |= {"drivetrain.initial_c": None} if scenario.drivetrain else {}
    life, ambient_c = scenario.life, scenario.ambient_c
    if not (scenario.weather or life.seasonal_k or life.parking_c is not None):
        # A drive in great heat or cold is one of summer or winter.
        mean_c = min(max(ambient_c, _YEARLY_MEANS_C[0]), _YEARLY_MEANS_C[1])
        changes |= {"ambient_c": mean_c, "life.seasonal_k": min(abs(ambient_c - mean_c), 20.0)}
    tables = scenario.sensors, scenario.predictor, scenario.controller
    has_fmus = scenario.fmu.file or scenario.thermal.file or names_an_fmu(scenario.controller.name)
    is_free = not (has_fmus or any(table.period_s for table in tables))
    if (
        is_free
        and scenario.plant.period_s < _USE_STEP_S < thermal_model_of(scenario).longest_step_s
    ):
        changes |= {"plant.period_s": _USE_STEP_S, "predictor.period_s": _USE_FORECAST_S}
    return scenario.with_overrides(changes)


def routines(scenario: Scenario) -> list[Routine]:
    """Each day ends with a charge, since it stands for many."""
    if not (name := use_of(scenario)):
        return [Routine("", 1.0, _own_day(scenario))]
    use = read_use(name)
    year_days = max(YEAR_DAYS, sum(day.days_a_year for day in use.days))
    found = [
        Routine(day.name, day.days_a_year / year_days, legs, day.leaves_s, day.towing)
        for day, legs in zip(use.days, _days_of(scenario, use), strict=True)
    ]
    if (left := 1 - sum(each.share for each in found)) * YEAR_DAYS >= 0.5:
        usual = max(found, key=lambda each: each.share)
        # The controller is woken, so that it can say how the parked pack is to be kept.
        legs = [Leg(rest_s=10.0), *[usual.legs[-1]] * is_slow_charge(usual.legs[-1])]
        name = PARKED + " otherwise" * any(each.name == PARKED for each in found)
        found.append(usual._replace(name=name, share=left, legs=legs))
    return found


def charge_level(routine: Routine) -> float | None:
    return next((leg.charge_to_soc for leg in reversed(routine.legs) if leg.charge_to_soc), None)


def with_its_load(scenario: Scenario, routine: Routine) -> Scenario:
    if routine.towing:
        return scenario
    unhitched = scenario.vehicle.model_copy(update={"trailer_kg": 0.0, "trailer_drag_area_m2": 0.0})
    return scenario.model_copy(update={"vehicle": unhitched})


class Passes:
    """The distance and the planned powers of one pass of each leg, worked out once."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self.step_s = scenario, scenario.plant.period_s
        self._known: dict[str, tuple[float, Floats]] = {}

    def km(self, leg: Leg) -> float:
        return self._one(leg)[0]

    def powers_w(self, leg: Leg) -> Floats:
        return self._one(leg)[1]

    def _one(self, leg: Leg) -> tuple[float, Floats]:
        if (key := leg.model_dump_json(exclude={"repeat"})) not in self._known:
            once = Drive(repeat=0, then=[leg.model_copy(update={"repeat": 1})])
            ((_, trace),) = Route(self._scenario, once).planned()
            km = self.step_s * float(trace.speeds_ms.sum()) / 1000
            self._known[key] = km, planned_powers(self._scenario, trace)
        return self._known[key]


def with_charging_stops(
    scenario: Scenario, routine: Routine, passes: Passes, pack_wh: float, soc: float
) -> list[Leg]:
    """A use suits any car, since its driver stops at a fast charger where the pack needs that."""
    if not routine.name:
        return [*routine.legs]
    stop = _at_full_power(scenario, UseLeg(charge_to_soc=_USUAL_SOC))
    top_soc, singles = min(_USUAL_SOC, max(soc, 0.5)), []
    for leg in routine.legs:
        used = passes.step_s * passes.powers_w(leg).sum() / 3600 / pack_wh if leg.cycle else 0.0
        for _ in range(leg.repeat):
            if used and soc - used < _RESERVE_SOC and soc < top_soc - _WORTH_A_STOP_SOC:
                singles.append(stop)
                soc = top_soc
            singles.append(leg)
            soc = max(soc - used, min(leg.charge_to_soc or 0.0, top_soc))
    return [leg.model_copy(update={"repeat": len([*alike])}) for leg, alike in groupby(singles)]


def _days_of(scenario: Scenario, use: Use) -> Iterator[list[Leg]]:
    level = scenario.life.daily_charge_to_soc
    for day in use.days:
        legs: list[Leg] = []
        for given in (leg for leg in day.legs if leg.repeat):
            leg = _at_full_power(scenario, given)
            legs += _driven_for(scenario, [leg], given.km) if given.km else [leg]
        if not (legs and legs[-1].charge_to_soc):
            legs.append(Leg(charge_to_soc=_USUAL_SOC, charger_w=_WALL_BOX_W))
        yield [*legs[:-1], legs[-1].model_copy(update={"charge_to_soc": level} if level else {})]


def _at_full_power(scenario: Scenario, leg: UseLeg) -> Leg:
    """Unless a leg says otherwise, its charger gives all that the pack takes."""
    full = {"charge_c_rate": scenario.limits.charge_c_rate, "charger_w": FAST_CHARGER_W}
    given = leg.model_dump(exclude_unset=True, exclude={"km"})
    return Leg.model_validate((full if leg.charge_to_soc else {}) | given)


def _own_day(scenario: Scenario) -> list[Leg]:
    """A drive with a charge is a day. Any other, or a stated distance, is made into one."""
    life, legs = scenario.life, [leg for leg in scenario.drive.legs if leg.repeat]
    level = life.daily_charge_to_soc
    if has_a_charge(scenario) and not life.daily_km:
        charged = {"charge_to_soc": level} if level else {}
        return [leg.model_copy(update=charged) if leg.charge_to_soc else leg for leg in legs]
    levels = [leg.charge_to_soc for leg in legs if leg.charge_to_soc]
    charge = Leg(charge_to_soc=level or max(levels, default=_USUAL_SOC), charger_w=_WALL_BOX_W)
    driven = _driven_for(scenario, legs, life.daily_km or _USUAL_KM)
    return [*driven, Leg(rest_s=_EVENING_S), charge]


def _driven_for(scenario: Scenario, given: Sequence[Leg], distance_km: float) -> list[Leg]:
    """Their cycles, over and over."""
    passes, legs = Passes(scenario), []
    driven = [(leg, km) for leg in given if leg.cycle and (km := passes.km(leg)) > _LEAST_KM]
    for leg, pass_km in cycle(driven):
        if whole := min(leg.repeat, int(distance_km / pass_km)):
            legs.append(leg.model_copy(update={"repeat": whole}))
            distance_km -= whole * pass_km
        if whole < leg.repeat:
            rest = leg.model_copy(update={"repeat": 1, "until_km": distance_km})
            return legs + [rest] * (distance_km > _LEAST_KM)
    raise NoDayError("the drive covers no distance")
