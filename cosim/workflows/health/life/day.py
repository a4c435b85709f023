"""One day of a life: trips through the ordinary loop, and parking in long steps."""

import gc
import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import asdict
from typing import NamedTuple

import numpy as np

from controllers.charge_map import GENTLEST_C_RATE
from controllers.estimators import Interval, Rest, Usage
from controllers.health.onboard.stress import parked
from controllers.policies import SIMPLE
from controllers.protocols import Command, Health, Rating
from controllers.temperature import PREDICTOR_NAMES
from cosim.foundations.errors import InputError
from cosim.foundations.results.columns import Columns
from cosim.foundations.results.kpis import key_figures
from cosim.foundations.scenario.keys import TICKS_PER_S, Drive, Leg, PlantTable
from cosim.foundations.scenario.scenario import Scenario, thermal_model_of
from cosim.foundations.user_classes import names_an_fmu
from cosim.loop.assembly import assemble
from cosim.loop.plugins import Plugins
from cosim.loop.route import Phase
from cosim.loop.sensors import AtSensors, Sensors
from cosim.loop.surroundings import Surroundings, later
from cosim.workflows.health.daily_use import DAY_S, PARKING_S, is_parking, is_slow_charge
from plant_models.base import BasePlant
from plant_models.protocols import Demand, PlantState
from plant_models.thermal.effects.cabin import SOLAR_W_M2

SUMMED_KPIS = (
    *("distance_km", "energy_wh", "cooling_wh", "heating_wh", "unmet_wh", "charging_s"),
    *("over_limit_k_s", "over_limit_s", "behind_km"),
)

_PARKED_STEP_S, _SLOW_CHARGE_STEP_S = 600.0, 30.0
_WAKING_READINGS = 30
_UNREAD = {"name": "persistence", "shadows": []}
_READY_BEFORE_S, _CHARGE_MARGIN, _PARKED_HYSTERESIS_K = 1800.0, 1.1, 1.0
_HIGHEST = ("life_protection", "charge_c_rate", "stranded", "missed_charge", "charged_to_soc")


class Day(NamedTuple):
    sensed: Usage
    figures: dict[str, float]
    night: PlantState


def live_day(scenario: Scenario, plant: BasePlant, health: Health | None) -> Day:
    # Each day leaves garbage in reference cycles, and the command collects too rarely to free it.
    gc.collect(1)
    day, parts = _DayUnderWay(scenario, plant, health), [*_parts(scenario, plant)]
    plugs_in = is_slow_charge(last := scenario.drive.legs[-1])
    for part in parts:
        if not isinstance(part, Scenario):
            day.park(part)
            continue
        if plugs_in and part is parts[-1] and day.command.night_charge == "late":
            waiting_s = DAY_S - day.clock_s - day.charge_s(last) - _READY_BEFORE_S
            if waiting_s >= PARKING_S:
                day.park(waiting_s, plugged_in=True)
        day.drive(part)
    day.park(max(DAY_S - day.clock_s, PARKING_S), plugged_in=plugs_in)
    if day.clock_s > 1.1 * DAY_S:
        raise InputError(f"drive: the day lasts {day.clock_s / 3600:.1f} h. Shorten it to 24 h.")
    # A day that needed no charge still leaves the pack at some level.
    day.figures["charged_to_soc"] = day.figures["charged_to_soc"] or day.soc
    return Day(Usage(day.intervals, day.rests), day.figures, plant.state)


class _DayUnderWay:
    """`command` is the controller's last, which holds while the car is parked."""

    def __init__(self, scenario: Scenario, plant: BasePlant, health: Health | None) -> None:
        self._scenario, self._plant, self._health = scenario, plant, health
        self._rating, self.command = Rating(**asdict(plant.nameplate)), Command()
        self.figures = dict.fromkeys((*SUMMED_KPIS, *_HIGHEST), 0.0) | {"plating_share": math.nan}
        self.figures["peak_temperature_c"] = self.figures["coldest_c"] = plant.state.temperature_c
        self.intervals: list[Interval] = []
        self.clock_s, self._taken_out, self.soc = 0.0, 0.0, scenario.plant.initial_soc
        self.rests = [self._wake(DAY_S)]
        self._left_c = self.rests[0].temperature_c

    def drive(self, part: Scenario) -> None:
        scenario, health = self._scenario, self._health
        stored = _as_stored(scenario.plant, health) if health else scenario.plant
        part = later(part, self.clock_s).model_copy(
            update={
                "seed": scenario.seed + round(self.clock_s),
                "plant": stored.model_copy(update={"period_s": part.plant.period_s}),
            }
        )
        # A life scores no forecast, so one of ours that the controller ignores is not worth making.
        unread = (
            scenario.controller.name in SIMPLE
            and scenario.predictor.name in PREDICTOR_NAMES
            and not scenario.predictor.options
        )
        if unread:
            part = part.model_copy(update={"predictor": part.predictor.model_copy(update=_UNREAD)})
        # During a day the BMS holds the health that it worked out overnight.
        with closing(assemble(part, Plugins(), None, health, self._plant)) as trip:
            trip.run()
        rows, intervals = trip.columns(), trip.health.intervals
        mishaps = {
            "stranded": float(trip.stop_reason != "completed"),
            "missed_charge": float(bool(trip.driver.missed_charges)),
        }
        _add_figures(self.figures, rows, scenario, self._rating, mishaps)
        self.intervals += intervals
        self._taken_out += sum(each.hours * each.c_rate for each in intervals)
        self._left_c, self.soc = rows["measured_temperature_c"][-1], trip.observation.soc
        self.clock_s += rows["time_s"][-1]
        # A charge that had nothing to do never asked the controller.
        self.command = trip.observation.last_command if intervals else self.command

    def charge_s(self, leg: Leg) -> float:
        """How long the BMS expects a slow charge to take, on the safe side."""
        rating, command = self._rating, self.command
        by_power = leg.charger_w / (rating.capacity_ah * rating.nominal_voltage_v)
        c_rate = min(leg.charger_c_rate(rating.capacity_ah), by_power)
        c_rate = min(c_rate, GENTLEST_C_RATE) if command.charge_share < 1 else c_rate
        gained = min(leg.charge_to_soc or 0.0, command.charge_level) - self.soc
        return _CHARGE_MARGIN * 3600 * max(gained, 0.0) / c_rate

    def park(self, rest_s: float, *, plugged_in: bool = False) -> None:
        scenario, plant, model = self._scenario, self._plant, thermal_model_of(self._scenario)
        limit_c = self.command.parked_limit_c if plugged_in else None
        in_a_garage = scenario.life.parking_c is not None
        outside = Surroundings(scenario) if scenario.weather and not in_a_garage else None
        idle_s = rest_s / math.ceil(rest_s / min(_PARKED_STEP_S, model.longest_idle_step_s))
        idle_s = _step_s(scenario, plant, idle_s)
        cooling_s = _step_s(scenario, plant, min(_SLOW_CHARGE_STEP_S, model.longest_step_s))
        sensors, done_s, cooling = self._sensors(), 0.0, 0.0
        # A parked car is empty and still.
        plant.hold({signal.name: 0.0 for signal in plant.inputs})
        while done_s < rest_s - 1e-6:
            if limit_c is not None:
                read_c = sensors.read(AtSensors(0.0, 0.0, plant.sensed_temperature_c))[2]
                cooling = float(read_c > limit_c - _PARKED_HYSTERESIS_K * cooling)
            step_s, air_c = cooling_s if cooling else idle_s, scenario.parking_c
            if outside:
                air_c, solar_w_m2 = outside.at(self.clock_s + done_s + step_s / 2)
                plant.hold({SOLAR_W_M2.name: solar_w_m2} if SOLAR_W_M2 in plant.inputs else {})
            if cooling:
                self.figures["cooling_wh"] += plant.thermal_load_w(1, 0, air_c)[0] * step_s / 3600
            plant.step(Demand(0.0, air_c, cooling=cooling, current_a=0.0), step_s)
            done_s += step_s
        self.clock_s += rest_s
        self.rests.append(self._wake(rest_s))
        cell_v, woke_c, *_ = self.rests[-1]
        self.intervals += parked(rest_s / 3600, self._left_c, woke_c, cell_v, self.soc)
        self._left_c = woke_c
        self.figures["coldest_c"] = min(self.figures["coldest_c"], plant.state.temperature_c)

    def _sensors(self) -> Sensors:
        return Sensors(self._scenario.sensors, self._scenario.seed + round(self.clock_s))

    def _wake(self, rested_s: float) -> Rest:
        sensors, state = self._sensors(), self._plant.state
        truth = AtSensors(state.voltage_v, state.current_a, state.temperature_c)
        volts, _, celsius, *_ = np.mean([sensors.read(truth) for _ in range(_WAKING_READINGS)], 0)
        return Rest(volts / self._rating.cells_in_series, celsius, self._taken_out, rested_s)


def _as_stored(table: PlantTable, health: Health) -> PlantTable:
    """The pack as its BMS believes it to be, which is what its data sheet is made for."""
    faded = round(health.soh, 2) / table.least_soh

    def scaled(soh: float) -> float:
        return max(0.55, min(1.0, faded * soh))

    groups = [
        g.model_copy(update={"soh": scaled(g.soh or table.initial_soh)}) for g in table.groups
    ]
    return table.model_copy(update={"initial_soh": scaled(table.initial_soh), "groups": groups})


def _parts(scenario: Scenario, plant: BasePlant) -> Iterator[Scenario | float]:
    """Trips, and seconds parked. A charge begins a trip, so a stranded car is towed to it."""
    legs: list[Leg] = []
    for leg in (*(leg for leg in scenario.drive.legs if leg.repeat), None):
        parked_s = leg.repeat * (leg.rest_s or 0.0) if leg and is_parking(leg) else 0.0
        if legs and (leg is None or parked_s or leg.charge_to_soc or is_slow_charge(legs[-1])):
            trip = scenario.model_copy(update={"drive": Drive(repeat=0, then=legs)})
            yield _in_long_steps(trip, plant) if is_slow_charge(legs[-1]) else trip
            legs = []
        if parked_s:
            yield parked_s
        elif leg:
            legs.append(leg)


def _step_s(scenario: Scenario, plant: BasePlant, wanted_s: float) -> float:
    """An FMU is held over a whole number of its own steps."""
    if not (scenario.fmu.file or scenario.thermal.file):
        return wanted_s
    periods = scenario.periods
    own_s = (periods.thermal if scenario.thermal.file else periods.plant) / TICKS_PER_S
    return round(own_s * max(1, min(wanted_s, plant.longest_step_s) // own_s), 3)


def _in_long_steps(scenario: Scenario, plant: BasePlant) -> Scenario:
    step_s = float(int(min(_SLOW_CHARGE_STEP_S, thermal_model_of(scenario).longest_step_s)))
    step_s = _step_s(scenario, plant, step_s)
    if names_an_fmu(scenario.controller.name):
        # It may take only whole multiples of its own step.
        own_s = scenario.periods.controller / TICKS_PER_S
        step_s = round(own_s * max(1, step_s // own_s), 3)
    period = {"period_s": max(step_s, scenario.plant.period_s)}
    tables = ("plant", "sensors", "predictor", "controller")
    return scenario.model_copy(
        update={t: getattr(scenario, t).model_copy(update=period) for t in tables}
    )


def _add_figures(
    figures: dict[str, float],
    rows: Columns,
    scenario: Scenario,
    rating: Rating,
    mishaps: dict[str, float],
) -> None:
    charging, believed = rows["phase"] == Phase.CHARGE, rows["estimated_soc"]
    kpis = key_figures(rows, charging, scenario.controller.limit_c)
    for name in SUMMED_KPIS:
        figures[name] += kpis[name]
    highest = {
        # With no calibration, the BMS goes by the plant's own SOC.
        "charged_to_soc": np.where(np.isnan(believed), rows["soc"], believed)[charging],
        "charge_c_rate": -rows["current_a"][charging] / rating.capacity_ah,
        "peak_temperature_c": rows["temperature_c"],
        "life_protection": rows["life_protection"],
    }
    for name, values in (highest | mishaps).items():
        figures[name] = float(np.fmax.reduce(np.append(figures[name], values)))
