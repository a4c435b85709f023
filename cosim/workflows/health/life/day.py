"""One day of a life: trips through the ordinary loop, and parking in long steps."""

import math
from collections.abc import Iterator
from contextlib import closing
from dataclasses import asdict
from typing import NamedTuple

import numpy as np

from controllers.estimators import Interval, Rest, Usage
from controllers.health.onboard.stress import parked
from controllers.policies import SIMPLE
from controllers.protocols import Health, Rating
from controllers.temperature import PREDICTOR_NAMES
from controllers.temperature.persistence import Persistence
from cosim.foundations.errors import InputError
from cosim.foundations.results.columns import Columns
from cosim.foundations.results.kpis import key_figures
from cosim.foundations.scenario.keys import TICKS_PER_S, Drive, Leg, PlantTable
from cosim.foundations.scenario.scenario import Scenario, thermal_model_of
from cosim.foundations.user_classes import names_an_fmu
from cosim.loop.assembly import assemble
from cosim.loop.packs import BuiltPack
from cosim.loop.plugins import Plugins
from cosim.loop.route import Phase
from cosim.loop.sensors import AtSensors, Sensors
from cosim.loop.surroundings import Surroundings, later
from cosim.workflows.health.daily_use import DAY_S, is_slow_charge
from plant_models.protocols import Demand
from plant_models.thermal.effects.cabin import SOLAR_W_M2

SUMMED_KPIS = (
    *("distance_km", "energy_wh", "cooling_wh", "heating_wh", "unmet_wh", "charging_s"),
    *("over_limit_k_s", "over_limit_s", "behind_km"),
)

# A rest this long is parking: the car and its BMS are off, and the voltage settles.
_PARKING_S = 1200.0
_PARKED_STEP_S, _SLOW_CHARGE_STEP_S = 600.0, 30.0
_WAKING_READINGS = 30


class Day(NamedTuple):
    sensed: Usage
    figures: dict[str, float]


def live_day(scenario: Scenario, built: BuiltPack, health: Health | None) -> Day:
    pack, rating = built.pack, Rating(**asdict(built.pack.nameplate))
    figures = dict.fromkeys(
        (*SUMMED_KPIS, "life_protection", "charge_c_rate", "stranded", "missed_charge"), 0.0
    )
    figures["peak_temperature_c"] = coldest_c = pack.state.temperature_c
    figures["charged_to_soc"], soc = 0.0, scenario.plant.initial_soc
    intervals, clock_s, taken_out = list[Interval](), 0.0, 0.0

    stored = _as_stored(scenario.plant, health) if health else scenario.plant
    # A life scores no forecast, so one of ours that the controller ignores is not worth making.
    unread = (
        scenario.controller.name in SIMPLE
        and scenario.predictor.name in PREDICTOR_NAMES
        and not scenario.predictor.options
    )

    def wake(rested_s: float) -> Rest:
        sensors, state = Sensors(scenario.sensors, scenario.seed + round(clock_s)), pack.state
        truth = AtSensors(state.voltage_v, state.current_a, state.temperature_c)
        volts, _, celsius, *_ = np.mean([sensors.read(truth) for _ in range(_WAKING_READINGS)], 0)
        return Rest(volts / rating.cells_in_series, celsius, taken_out, rested_s)

    in_a_garage = scenario.life.parking_c is not None
    outside = Surroundings(scenario) if scenario.weather and not in_a_garage else None
    rests = [wake(DAY_S)]
    left_c = rests[0].temperature_c
    for part in (*_parts(scenario), None):
        if isinstance(part, Scenario):
            part = later(part, clock_s).model_copy(
                update={
                    "seed": scenario.seed + round(clock_s),
                    "plant": stored.model_copy(update={"period_s": part.plant.period_s}),
                }
            )
            idle = Persistence() if unread else None
            # During a day the BMS holds the health that it worked out overnight.
            trip = assemble(part, Plugins(predictor=idle, plant=pack), stored_health=health)
            with closing(trip):
                trip.run()
            rows = trip.columns()
            mishaps = {
                "stranded": float(trip.stop_reason != "completed"),
                "missed_charge": float(bool(trip.driver.missed_charges)),
            }
            _add_figures(figures, rows, scenario, rating, mishaps)
            intervals += trip.health.intervals
            taken_out += sum(each.hours * each.c_rate for each in trip.health.intervals)
            left_c, soc = rows["measured_temperature_c"][-1], rows["estimated_soc"][-1]
            clock_s += rows["time_s"][-1]
            continue
        rest_s = max(DAY_S - clock_s, _PARKING_S) if part is None else part
        steps = math.ceil(
            rest_s / min(_PARKED_STEP_S, thermal_model_of(scenario).longest_idle_step_s)
        )
        # A parked car is empty and still.
        pack.hold({signal.name: 0.0 for signal in pack.inputs})
        for step in range(steps):
            air_c = scenario.parking_c
            if outside:
                air_c, solar_w_m2 = outside.at(clock_s + (step + 0.5) * rest_s / steps)
                pack.hold({SOLAR_W_M2.name: solar_w_m2} if SOLAR_W_M2 in pack.inputs else {})
            pack.step(Demand(0.0, air_c, current_a=0.0), rest_s / steps)
        clock_s += rest_s
        rests.append(wake(rest_s))
        cell_v, woke_c, *_ = rests[-1]
        intervals += parked(rest_s / 3600, left_c, woke_c, cell_v, soc)
        coldest_c = min(coldest_c, pack.state.temperature_c)
    if clock_s > 1.1 * DAY_S:
        raise InputError(f"drive: the day lasts {clock_s / 3600:.1f} h. Shorten it to 24 h.")
    figures |= {"coldest_c": coldest_c, "plating_share": built.plating_share()}
    return Day(Usage(intervals, rests), figures)


def _as_stored(table: PlantTable, health: Health) -> PlantTable:
    """The pack as its BMS believes it to be, which is what its data sheet is made for."""
    faded = round(health.soh, 2) / table.least_soh

    def scaled(soh: float) -> float:
        return max(0.55, min(1.0, faded * soh))

    groups = [
        g.model_copy(update={"soh": scaled(g.soh or table.initial_soh)}) for g in table.groups
    ]
    return table.model_copy(update={"initial_soh": scaled(table.initial_soh), "groups": groups})


def _parts(scenario: Scenario) -> Iterator[Scenario | float]:
    """Trips, and seconds parked. A charge begins a trip, so a stranded car is towed to it."""
    legs: list[Leg] = []
    for leg in (*(leg for leg in scenario.drive.legs if leg.repeat), None):
        parked_s = leg.repeat * (leg.rest_s or 0.0) if leg else 0.0
        parking = parked_s >= _PARKING_S
        if legs and (leg is None or parking or leg.charge_to_soc or is_slow_charge(legs[-1])):
            trip = scenario.model_copy(update={"drive": Drive(repeat=0, then=legs)})
            yield _in_long_steps(trip) if is_slow_charge(legs[-1]) else trip
            legs = []
        if parking:
            yield parked_s
        elif leg:
            legs.append(leg)


def _in_long_steps(scenario: Scenario) -> Scenario:
    step_s = float(int(min(_SLOW_CHARGE_STEP_S, thermal_model_of(scenario).longest_step_s)))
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
    charging = rows["phase"] == Phase.CHARGE
    kpis = key_figures(rows, charging, scenario.controller.limit_c)
    for name in SUMMED_KPIS:
        figures[name] += kpis[name]
    highest = {
        "charged_to_soc": rows["estimated_soc"][charging],
        "charge_c_rate": -rows["current_a"][charging] / rating.capacity_ah,
        "peak_temperature_c": rows["temperature_c"],
        "life_protection": rows["life_protection"],
    }
    for name, values in (highest | mishaps).items():
        figures[name] = float(np.fmax.reduce(np.append(figures[name], values)))
