"""One day of a life: outings through the ordinary loop, and parking in long steps."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np

from controllers.health.onboard.gauge import Rest, SensedDay
from controllers.health.onboard.stress import parked
from controllers.policies import SIMPLE
from controllers.protocols import Health, Rating, Sample
from controllers.temperature import PREDICTOR_NAMES
from controllers.temperature.persistence import Persistence
from cosim.foundations.errors import InputError
from cosim.foundations.results.columns import Columns
from cosim.foundations.results.kpis import key_figures
from cosim.foundations.scenario.keys import TICKS_PER_S, Drive, Leg, PlantTable
from cosim.foundations.scenario.scenario import Scenario
from cosim.foundations.user_classes import names_an_fmu
from cosim.loop.master import Master
from cosim.loop.packs import BuiltPack
from cosim.loop.route import Phase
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
    def drive(self) -> tuple[Columns, dict[str, float]]:
        """Return the rows, and the mishaps."""
        while not self.done:
            self.step()
        return self._recorder.columns(), {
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
        scenario.controller.name in SIMPLE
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
            moved = rows["measured_current_a"][1:] * np.diff(rows["time_s"]) / 3600
            taken_out += moved.sum() / rating.capacity_ah
            cycles += np.abs(moved).sum() / rating.capacity_ah / 2
            left_c, soc = rows["measured_temperature_c"][-1], rows["estimated_soc"][-1]
            clock_s += rows["time_s"][-1]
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
        "life_care": rows["life_care"],
    }
    for name, values in (highest | mishaps).items():
        figures[name] = float(np.fmax.reduce(np.append(figures[name], values)))


def _spells(rows: Columns, rating: Rating) -> np.ndarray:
    """With the columns of `Spell`. The first row only begins the first spell."""
    time_s, socs = rows["time_s"], rows["estimated_soc"]
    c_rate = rows["measured_current_a"] / rating.capacity_ah
    cell_v = rows["measured_voltage_v"] / rating.cells_in_series
    read = np.c_[rows["measured_temperature_c"], cell_v, c_rate, c_rate**2, np.abs(c_rate)][1:]
    edges = np.flatnonzero(np.diff(np.ceil(time_s / _SPELL_S), append=math.inf))
    starts, ends = edges[:-1], edges[1:]
    means = np.add.reduceat(read, starts) / (ends - starts)[:, None]
    return np.column_stack(
        [(time_s[ends] - time_s[starts]) / 3600, means, socs[starts], socs[ends]]
    )
