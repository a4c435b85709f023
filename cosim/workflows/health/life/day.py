"""One day of a life: outings through the ordinary loop, and parking in long steps."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from controllers.health.onboard.gauge import Rest, SensedDay
from controllers.health.onboard.stress import Spell, parked
from controllers.policies import BLIND_TO_FORECASTS
from controllers.protocols import Health, Rating, Sample
from controllers.temperature import PREDICTOR_NAMES
from controllers.temperature.persistence import Persistence
from cosim.foundations.errors import InputError
from cosim.foundations.results.kpis import key_figures
from cosim.foundations.scenario.keys import TICKS_PER_S, Drive, Leg, PlantTable
from cosim.foundations.scenario.scenario import Scenario
from cosim.foundations.user_classes import names_an_fmu
from cosim.loop.master import Master
from cosim.loop.packs import BuiltPack
from cosim.loop.sensors import Sensors
from cosim.workflows.health.daily_use import DAY_S, is_slow_charge
from plant_models.protocols import Demand

SUMMED_KPIS = (
    *("distance_km", "energy_wh", "cooling_wh", "heating_wh", "unmet_wh", "charging_s"),
    *("over_limit_k_s", "over_limit_s", "behind_km"),
)

# A rest this long is parking: the car and its BMS are off, and the voltage settles.
_PARKING_S = 1200.0
_PARKED_STEP_S, _SLOW_CHARGE_STEP_S = 600.0, 30.0
_SPELL_S = 60.0
_WAKING_READINGS = 30


class Day(NamedTuple):
    sensed: SensedDay
    figures: dict[str, float]


@dataclass(slots=True)
class _Remembered:
    """During a day the BMS holds what it worked out overnight."""

    health: Health | None

    def observe(self, sample: Sample, soc: float) -> None:
        pass


class _Outing(Master):
    def drive(self) -> tuple[pd.DataFrame, dict[str, float]]:
        """Return the rows, and the mishaps."""
        while not self.done:
            self.step()
        return self._recorder.table(), {
            "stranded": self._stop_reason != "completed",
            "missed_charge": bool(self._route.missed_charges),
        }


def live_day(scenario: Scenario, built: BuiltPack, health: Health | None) -> Day:
    pack, rating = built.pack, Rating(**asdict(built.pack.nameplate))
    figures = dict.fromkeys(
        (*SUMMED_KPIS, "life_care", "charge_c_rate", "stranded", "missed_charge"), 0.0
    )
    figures["peak_temperature_c"] = coldest_c = pack.state.temperature_c
    figures["charged_to_soc"], soc = 0.0, scenario.plant.initial_soc
    spells, clock_s, taken_out, cycles = [], 0.0, 0.0, 0.0

    stored = _as_stored(scenario.plant, health) if health else scenario.plant
    # A life scores no forecast, so one of ours that the controller ignores is not worth making.
    unread = (
        scenario.controller.name in BLIND_TO_FORECASTS
        and scenario.predictor.name in PREDICTOR_NAMES
        and not scenario.predictor.options
    )

    def wake(rested_s: float) -> Rest:
        sensors = Sensors(scenario.sensors, scenario.seed + round(clock_s), 1, pack.state)
        volts, _, celsius = np.mean([sensors.read() for _ in range(_WAKING_READINGS)], axis=0)
        return Rest(volts / rating.cells_in_series, celsius, taken_out, rested_s)

    rests = [wake(DAY_S)]
    left_c = rests[0].temperature_c
    for part in (*_parts(scenario), None):
        if isinstance(part, Scenario):
            part = part.model_copy(
                update={
                    "seed": scenario.seed + round(clock_s),
                    "plant": stored.model_copy(update={"period_s": part.plant.period_s}),
                }
            )
            idle = Persistence() if unread else None
            with _Outing(
                part, lambda *_: _Remembered(health), predictor=idle, plant=pack, built_in=True
            ) as outing:
                rows, mishaps = outing.drive()
            _add_figures(figures, rows, scenario, rating, mishaps)
            spells.append(_spells(rows, rating))
            moved = rows["measured_current_a"] * rows["time_s"].diff() / 3600 / rating.capacity_ah
            taken_out, cycles = taken_out + moved.sum(), cycles + moved.abs().sum() / 2
            lasted_s, left_c, soc = rows[
                ["time_s", "measured_temperature_c", "estimated_soc"]
            ].iloc[-1]
            clock_s += lasted_s
            continue
        rest_s = max(DAY_S - clock_s, _PARKING_S) if part is None else part
        steps = math.ceil(rest_s / min(_PARKED_STEP_S, scenario.cooling.longest_idle_step_s))
        for _ in range(steps):
            pack.step(Demand(0.0, scenario.parking_c, current_a=0.0), rest_s / steps)
        clock_s += rest_s
        rests.append(wake(rest_s))
        cell_v, woke_c, *_ = rests[-1]
        spells.append(np.array(parked(rest_s / 3600, left_c, woke_c, cell_v, soc)))
        coldest_c = min(coldest_c, pack.state.temperature_c)
    if clock_s > 1.1 * DAY_S:
        raise InputError(f"drive: the day lasts {clock_s / 3600:.1f} h. Shorten it to 24 h.")
    figures |= {"coldest_c": coldest_c, "plating_share": built.plating_share()}
    return Day(SensedDay(np.vstack(spells), rests, float(cycles)), figures)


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
    """Outings, and seconds parked. A charge begins an outing, so a stranded car is towed to it."""
    legs: list[Leg] = []
    for leg in (*(leg for leg in scenario.drive.legs if leg.repeat), None):
        parked_s = leg.repeat * (leg.rest_s or 0.0) if leg else 0.0
        parking = parked_s >= _PARKING_S
        if legs and (leg is None or parking or leg.charge_to_soc or is_slow_charge(legs[-1])):
            outing = scenario.model_copy(update={"drive": Drive(repeat=0, then=legs)})
            yield _in_long_steps(outing) if is_slow_charge(legs[-1]) else outing
            legs = []
        if parking:
            yield parked_s
        elif leg:
            legs.append(leg)


def _in_long_steps(scenario: Scenario) -> Scenario:
    step_s = float(int(min(_SLOW_CHARGE_STEP_S, scenario.cooling.longest_step_s)))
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
    rows: pd.DataFrame,
    scenario: Scenario,
    rating: Rating,
    mishaps: dict[str, float],
) -> None:
    kpis = key_figures(rows, scenario.controller.limit_c)
    for name in SUMMED_KPIS:
        figures[name] += kpis[name]
    charging = rows[rows["phase"] == "charge"]
    highest = {
        "charged_to_soc": charging["estimated_soc"].max(),
        "charge_c_rate": -charging["current_a"].min() / rating.capacity_ah,
        "peak_temperature_c": kpis["peak_temperature_c"],
        "life_care": rows["life_care"].max(),
    }
    for name, value in (highest | mishaps).items():
        figures[name] = float(np.fmax(figures[name], value))


def _spells(rows: pd.DataFrame, rating: Rating) -> np.ndarray:
    c_rate = rows["measured_current_a"] / rating.capacity_ah
    cell_v = rows["measured_voltage_v"] / rating.cells_in_series
    means = rows["measured_temperature_c"], cell_v, c_rate, c_rate**2, c_rate.abs()
    socs = rows["estimated_soc"].shift(), rows["estimated_soc"]
    read = pd.concat([rows["time_s"].diff() / 3600, *means, *socs], axis=1, keys=Spell._fields)
    ways = dict.fromkeys(Spell._fields, "mean") | {
        "hours": "sum",
        "start_soc": "first",
        "end_soc": "last",
    }
    return np.asarray(read[1:].groupby(np.ceil(rows["time_s"][1:] / _SPELL_S)).agg(ways).dropna())
