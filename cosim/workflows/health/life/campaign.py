"""A day repeated to the end of life. Between simulated days the wear is extrapolated."""

import math
from collections.abc import Iterator
from dataclasses import asdict, replace

import numpy as np
from pydantic import BaseModel

from controllers.estimators import Usage
from controllers.health.onboard.calibrated import load_life_models
from controllers.health.onboard.gauge import OcvCurves
from controllers.health.onboard.tracker import LifeTracker, Memory
from controllers.protocols import Health, Rating
from cosim.foundations.errors import InputError
from cosim.foundations.scenario.climate import load_weather
from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.assembly import health_slots
from cosim.loop.packs import build_pack, spec_of
from cosim.loop.plugins import Plugins
from cosim.loop.route import Route
from cosim.loop.sheet_errors import SheetErrors
from cosim.loop.surroundings import Surroundings, later
from cosim.loop.unused_keys import unused_keys
from cosim.workflows.health.daily_use import DAY_S, NoDayError, day_of, has_a_charge
from cosim.workflows.health.life.day import live_day
from cosim.workflows.health.twin import known_ageing
from plant_models.cell import open_cell
from plant_models.cell.protocol import Wear
from plant_models.cell.wear import set_wear, wear_at

# No jump costs more health than this, or is long beside the days lived so far.
_MOST_FADE_A_JUMP, _MOST_GROWTH = 0.005, 0.5
_QUARTERS = (0, 91, 182, 274)


class Progress(BaseModel):
    """All that a campaign needs to go on. Wear and its daily gain are [group][field]."""

    day: int = 0
    soc: float
    above_ambient_k: float
    wear: list[list[float]]
    daily_wear: list[list[float]]
    daily_fade: float = 0.0
    soh: float
    memory: Memory
    rows: list[dict[str, float | None]] = []


class Campaign:
    def __init__(self, scenario: Scenario) -> None:
        if scenario.faults:
            raise InputError("faults: a life is lived without them. Add --set faults=[].")
        if scenario.thermal.file or not scenario.has_built_in_pack:
            raise InputError(
                "a life needs the built-in pack and cooling circuit. Remove fmu.file, thermal.file "
                "or plant.custom."
            )
        if not (has_a_charge(scenario) or scenario.life.daily_km):
            raise InputError(
                "drive: a day needs a charge. Add a [[drive.then]] with charge_to_soc, or state a "
                "day's distance, as in --set life.daily_km=50."
            )
        if scenario.weather and not load_weather(scenario.weather).period_s:
            raise InputError("weather: a life needs at least a whole day of it, and best a year.")
        try:
            day = day_of(scenario)
        except NoDayError as error:
            raise InputError(f"life.daily_km: {error}. Give it a cycle to drive.") from None
        given = scenario
        self.scenario = scenario = scenario.model_copy(update={"drive": day}).with_overrides(
            {"ageing.enabled": True, "supervisor.mode": "off"}
        )
        if scenario.plant.spread and scenario.plant.spread.seed is None:
            # Each day has a seed of its own, and the pack must stay the same.
            self.scenario = scenario = scenario.with_overrides({"plant.spread.seed": scenario.seed})
        life, built = scenario.life, build_pack(scenario)
        self.unused_keys = unused_keys(given, Route(given), built.pack)
        self._first_soh, self._first_wear = min(built.sohs()), np.array(built.wears())
        if self._first_soh <= life.end_of_life:
            raise InputError(
                "the pack starts past life.end_of_life. Lower that, or raise its health."
            )
        self._tracker, self.slots = life_tracker(scenario), health_slots(scenario, Plugins())
        self.slots.start(Rating(**asdict(built.pack.nameplate)), self._first_soh)
        self._health: Health | None = None

    def start(self) -> Progress:
        scenario = self.scenario
        return Progress(
            soc=scenario.plant.initial_soc,
            above_ambient_k=scenario.initial_temperature_c - scenario.ambient_c,
            wear=self._first_wear.tolist(),
            daily_wear=(0 * self._first_wear).tolist(),
            soh=self._first_soh,
            memory=self._tracker.start(self._first_soh),
        )

    def share_done(self, progress: Progress) -> float:
        life = self.scenario.life
        faded = (self._first_soh - progress.soh) / (self._first_soh - life.end_of_life)
        return min(1.0, max(faded, progress.day / life.horizon_days))

    def days(self, progress: Progress) -> Iterator[Usage]:
        """Advance `progress` by one simulated day at a time, to the end."""
        while self.share_done(progress) < 1:
            yield self._jump(progress)

    def typical_day(self) -> dict[str, float]:
        """The mean figures and `fade` of days in different seasons, at mid-life."""
        scenario, days = self.scenario, []
        soh = (self._first_soh + scenario.life.end_of_life) / 2
        wears = [wear_at(build_pack(scenario).spare, soh)] * len(self._first_wear)
        # Two points that have a sine wave's variance.
        seasons = (-0.707, 0.707) if scenario.life.seasonal_k else (0.0,)
        tried = [(s, 0) for s in seasons] if not scenario.weather else [(0, d) for d in _QUARTERS]
        for season, day_number in tried:
            today = self._day_in(season, day_number, self.start())
            built = build_pack(today, wears)
            morning_soh = min(built.sohs())
            day = live_day(today, built, Health(soh, math.nan, (math.nan, math.nan)))
            days.append(day.figures | {"fade": morning_soh - min(built.sohs())})
        return {name: float(np.mean([day[name] for day in days])) for name in days[0]}

    def _day_in(self, season: float, day_number: int, progress: Progress) -> Scenario:
        """`season` runs from −1 in winter to 1 in summer. Weather has its own, by the day."""
        scenario, life = later(self.scenario, day_number * DAY_S), self.scenario.life
        swing_k = 0.0 if scenario.weather else life.seasonal_k * season
        ambient_c = scenario.ambient_c + swing_k
        start = {
            "initial_soc": progress.soc,
            "initial_temperature_c": ambient_c + progress.above_ambient_k,
        }
        parking = {} if scenario.weather else {"parking_c": scenario.parking_c + swing_k}
        return scenario.model_copy(
            update={
                "ambient_c": ambient_c,
                "logged_ambient": scenario.logged_ambient and not life.seasonal_k,
                "seed": scenario.seed + 100_003 * progress.day,
                "life": life.model_copy(update=parking),
                "plant": scenario.plant.model_copy(update=start),
            }
        )

    def _jump(self, progress: Progress) -> Usage:
        """Simulate the middle day of a span, with the wear expected by then: the midpoint rule."""
        life = self.scenario.life
        limits = (
            life.longest_jump_days,
            life.horizon_days - progress.day,
            _MOST_GROWTH * progress.day,
        )
        span = max(1, int(min(*limits, _MOST_FADE_A_JUMP / max(progress.daily_fade, 1e-9))))
        season = math.sin(2 * math.pi * (progress.day + span / 2) / 365)
        today = self._day_in(season, progress.day + span // 2, progress)
        ambient_c = today.ambient_c
        morning = np.array(progress.wear) + (span - 1) / 2 * np.array(progress.daily_wear)
        built = build_pack(today, [Wear(*wear) for wear in morning.tolist()])
        day = live_day(today, built, self._health or self._tracker.health(progress.memory))
        daily_wear, night = np.array(built.wears()) - morning, built.pack.state
        progress.daily_wear = daily_wear.tolist()
        progress.wear = (progress.wear + span * daily_wear).tolist()
        soh = min(built.sohs([Wear(*wear) for wear in progress.wear]))
        progress.daily_fade, progress.soh = (progress.soh - soh) / span, soh
        progress.soc, progress.above_ambient_k = night.soc, night.temperature_c - ambient_c
        progress.day += span
        usage = replace(day.sensed, repeats=span)
        self._tracker.learn(progress.memory, usage)
        ours = self._tracker.health(progress.memory)
        assert ours is not None
        self._health = health = self.slots.revised(ours, usage)
        beside = _estimates(ours) if self.slots.users else {}
        progress.rows.append(
            {
                "day": progress.day,
                "span_days": span,
                "cycles": health.age_cycles,
                "ambient_c": _mean_ambient_c(today),
                "soh": soh,
                **_estimates(health),
                **day.figures,
                "life_care": day.figures["life_protection"],
                **{f"built_in_{name}": value for name, value in beside.items()},
            }
        )
        return usage


def _mean_ambient_c(day: Scenario) -> float:
    if not day.weather:
        return day.ambient_c
    outside = Surroundings(day)
    return float(np.mean([outside.at(3600 * hour)[0] for hour in range(24)]))


def _estimates(health: Health) -> dict[str, float]:
    return {
        "estimated_soh": health.soh,
        "rul_cycles": health.rul_cycles,
        "rul_lower_cycles": health.rul_interval_cycles[0],
        "rul_upper_cycles": health.rul_interval_cycles[1],
    }


def life_tracker(scenario: Scenario) -> LifeTracker:
    scenario, life = scenario.with_overrides({"ageing.enabled": True}), scenario.life
    return LifeTracker(
        load_life_models(life.models),
        known_ageing(scenario, built_in=True, exact=False).model,
        _ocv_curves(scenario) if life.soh_estimator != "capacity-network" else None,
        life.rul_estimator,
        life.end_of_life,
    )


def _ocv_curves(scenario: Scenario) -> OcvCurves:
    """Those of another cell of the type. Of PyBaMM's mechanisms, only the SEI has aged it."""
    spec = spec_of(scenario)
    cell = open_cell(spec, compiled=scenario.plant.compile)
    # A fitted law leaves the curve's shape as it is.
    sohs = np.linspace(0.56, 1.02, 47 if spec.ageing else 2)
    socs, volts = np.linspace(0, 1, 251), []
    for soh in sohs:
        set_wear(cell, wear_at(cell, soh))
        volts.append([[cell.reset(soc, celsius).voltage_v for soc in socs] for celsius in (25, 45)])
    mild_v, hot_v = np.moveaxis(np.array(volts), 1, 0)
    capacity = cell.facts.capacity_ah / cell.facts.nominal_capacity_ah
    errors = SheetErrors(scenario.bms)
    bias_v = abs(scenario.sensors.voltage_bias_v) / scenario.plant.series
    tolerance_v = errors.tolerances.ocv_v / 2 + bias_v + cell.facts.hysteresis_v
    slope_v_k = (hot_v - mild_v) / 20
    return OcvCurves(sohs, socs, mild_v + errors.ocv_v(socs), slope_v_k, capacity, tolerance_v)
