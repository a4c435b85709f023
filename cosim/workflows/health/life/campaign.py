"""A use lived to the end of life. Between simulated days the wear is extrapolated."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import BaseModel, model_validator

from controllers.estimators import Usage
from controllers.health.onboard.tracker import Memory
from controllers.protocols import Health
from cosim.foundations.errors import InputError
from cosim.foundations.scenario.climate import departure_s, load_weather
from cosim.foundations.scenario.keys import Drive, LifeTable
from cosim.foundations.scenario.scenario import Scenario
from cosim.foundations.scenario.uses import YEAR_DAYS
from cosim.loop.assembly import health_slots
from cosim.loop.plugins import Plugins
from cosim.loop.route import Route
from cosim.loop.surroundings import Surroundings, later
from cosim.loop.unused_keys import unused_keys
from cosim.workflows.health.daily_use import (
    DAY_S,
    NoDayError,
    Passes,
    Routine,
    charge_level,
    has_a_charge,
    in_use,
    routines,
    use_of,
    with_charging_stops,
    with_its_load,
)
from cosim.workflows.health.life.plants import ageing_plant, rating_of
from cosim.workflows.health.life.tracking import life_tracker

# No jump costs more health than this, or is long beside the days lived so far.
_MOST_FADE_A_JUMP, _MOST_GROWTH = 0.005, 0.5
# A use's common days are simulated in three seasons a year, and its rarer ones half as often.
_SEASON_DAYS, _COMMON_SHARE = 122, 0.3
_QUARTERS = (0, 91, 182, 274)


class Lived(BaseModel):
    """The days of one kind so far, and the wear and the fade of the last that was simulated."""

    days: int = 0
    daily_wear: list[list[float]]
    daily_fade: float = 0.0


class Progress(BaseModel):
    """All that a campaign needs to go on. Wear is [group][field], and `kinds` are by name."""

    day: int = 0
    soc: float
    above_ambient_k: float
    wear: list[list[float]]
    kinds: dict[str, Lived]
    soh: float
    memory: Memory
    rows: list[dict[str, float | None]] = []

    @model_validator(mode="before")
    @classmethod
    def _from_one_kind(cls, keys: Any) -> Any:
        if not isinstance(keys, dict) or "kinds" in keys:
            return keys
        return keys | {"kinds": {"": keys | {"days": keys.get("day", 0)}}}


class Campaign:
    def __init__(self, scenario: Scenario) -> None:
        _check(given := scenario)
        self.scenario = scenario = in_use(scenario).with_overrides(
            {"ageing.enabled": True, "supervisor.mode": "off"}
        )
        if scenario.plant.spread and scenario.plant.spread.seed is None:
            # Each day has a seed of its own, and the pack must stay the same.
            self.scenario = scenario = scenario.with_overrides({"plant.spread.seed": scenario.seed})
        try:
            self.routines = routines(scenario)
        except NoDayError as error:
            key = "life.use" if use_of(scenario) else "life.daily_km"
            raise InputError(f"{key}: {error}. Give it a cycle to drive.") from None
        self._plant = plant = ageing_plant(scenario)
        self.unused_keys = unused_keys(given, Route(given), plant.first)
        self.warnings, self.rating = [*plant.first.warnings], rating_of(plant.first)
        self._first_soh, self.can_resume = plant.soh(plant.first_wear), plant.jumps
        if self._first_soh <= scenario.life.end_of_life:
            raise InputError(
                "the pack starts past life.end_of_life. Lower that, or raise its health."
            )
        self._tracker = life_tracker(scenario, self._first_soh)
        self.slots = health_slots(scenario, Plugins())
        self.slots.start(self.rating, self._first_soh)
        self._health: Health | None = None

    def close(self) -> None:
        self._plant.close()

    def start(self) -> Progress:
        scenario, usual = self.scenario, max(self.routines, key=lambda kind: kind.share)
        return Progress(
            soc=(usual.name and charge_level(usual)) or scenario.plant.initial_soc,
            above_ambient_k=scenario.initial_temperature_c - scenario.ambient_c,
            wear=self._plant.first_wear.tolist(),
            kinds={},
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

    def typical_day(self, most_soc: float = 1.0) -> dict[str, float]:
        """The mean figures and `fade` of days in different seasons, at mid-life."""
        soh = (self._first_soh + self.scenario.life.end_of_life) / 2
        days = [*self.days_of_a_year(soh, most_soc)]
        shares = [share for share, _ in days]
        return {
            name: float(np.average([figures[name] for _, figures in days], weights=shares))
            for name in days[0][1]
        }

    def days_of_a_year(
        self, soh: float, most_soc: float
    ) -> Iterator[tuple[float, dict[str, float]]]:
        """Each kind of day in each season, with its share of the year."""
        scenario, plant, start = self.scenario, self._plant, self.start()
        start.soc, start.soh, wear = min(start.soc, most_soc), soh, plant.wear_at(soh)
        # Two points that have a sine wave's variance.
        seasons = (-0.707, 0.707) if scenario.life.seasonal_k else (0.0,)
        for kind in self.routines:
            dates = _QUARTERS[:: 1 if kind.share >= _COMMON_SHARE else 2]
            tried = [(0.0, d) for d in dates] if scenario.weather else [(s, 0) for s in seasons]
            for season, day_number in tried:
                today = self._day_in(kind, season, day_number, start, soh)
                day, night = plant.live(today, wear, Health(soh, math.nan, (math.nan, math.nan)))
                fade = plant.soh(wear) - plant.soh(night)
                yield kind.share / len(tried), day.figures | {"fade": fade}

    def _day_in(
        self, kind: Routine, season: float, day_number: int, progress: Progress, soh: float
    ) -> Scenario:
        """`season` runs from −1 in winter to 1 in summer. Weather has its own, by the day."""
        scenario, life, later_s = self.scenario, self.scenario.life, day_number * DAY_S
        if scenario.weather and kind.leaves_s is not None:
            usual_s = departure_s(load_weather(scenario.weather), scenario.departure)
            later_s += kind.leaves_s - usual_s % DAY_S
        scenario = with_its_load(later(scenario, later_s), kind)
        swing_k = 0.0 if scenario.weather else life.seasonal_k * season
        ambient_c = scenario.ambient_c + swing_k
        start = {
            "initial_soc": progress.soc,
            "initial_temperature_c": ambient_c + progress.above_ambient_k,
        }
        parking = {} if scenario.weather else {"parking_c": scenario.parking_c + swing_k}
        today = scenario.model_copy(
            update={
                "ambient_c": ambient_c,
                "logged_ambient": scenario.logged_ambient and not life.seasonal_k,
                "seed": scenario.seed + 100_003 * progress.day,
                "life": life.model_copy(update=parking),
                "plant": scenario.plant.model_copy(update=start),
            }
        )
        pack_wh = soh * self.rating.capacity_ah * self.rating.nominal_voltage_v
        legs = with_charging_stops(today, kind, Passes(today), pack_wh, progress.soc)
        return today.model_copy(update={"drive": Drive(repeat=0, then=legs)})

    def _next_span(self, progress: Progress) -> tuple[Routine, Lived, int, float]:
        """Each kind of day goes through the calendar by itself, and the one behind comes next.

        Return it, what has been lived of it, the days that its next one stands for, and the date.
        """
        life, spans = self.scenario.life, []
        newest = [*progress.kinds.values()][-1:] or [
            Lived(daily_wear=(0 * self._plant.first_wear).tolist())
        ]
        is_usual = life.longest_jump_days == LifeTable().longest_jump_days
        for kind in self.routines:
            lived = progress.kinds.get(kind.name) or newest[0].model_copy(update={"days": 0})
            longest = float(life.longest_jump_days if self._plant.jumps else 1)
            if kind.name and is_usual and self._plant.jumps:
                longest = round(kind.share * _SEASON_DAYS * (1 + (kind.share < _COMMON_SHARE)))
            limits = (
                longest,
                life.horizon_days - progress.day,
                math.ceil(kind.share * life.horizon_days) - lived.days,
                _MOST_GROWTH * progress.day,
                _MOST_FADE_A_JUMP / max(lived.daily_fade, 1e-9),
            )
            span = max(1, int(min(limits)))
            spans.append((kind, lived, span, (lived.days + span / 2) / kind.share))
        return min(spans, key=lambda each: each[-1])

    def _jump(self, progress: Progress) -> Usage:
        """Simulate the middle day of a span, with the wear expected by then: the midpoint rule."""
        kind, lived, span, date = self._next_span(progress)
        season, stored = math.sin(2 * math.pi * date / YEAR_DAYS), progress.memory.history[-1][2]
        today = self._day_in(kind, season, int(date), progress, stored)
        morning = np.array(progress.wear) + (span - 1) / 2 * np.array(lived.daily_wear)
        health = self._health or self._tracker.health(progress.memory)
        day, night = self._plant.live(today, morning, health)
        wear = progress.wear + span * (night - morning)
        soh = self._plant.soh(wear)
        # The newest comes last.
        progress.kinds.pop(kind.name, None)
        progress.kinds[kind.name] = Lived(
            days=lived.days + span,
            daily_wear=(night - morning).tolist(),
            daily_fade=(progress.soh - soh) / span,
        )
        progress.wear, progress.soh = wear.tolist(), soh
        # In a use the next day stands for many, which did not all begin with a stranded car.
        if not (kind.name and day.figures["stranded"]):
            progress.soc = day.night.soc
            progress.above_ambient_k = day.night.temperature_c - today.ambient_c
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
                **({"kind_of_day": self.routines.index(kind)} if kind.name else {}),
            }
        )
        return usage


def _check(scenario: Scenario) -> None:
    if scenario.faults:
        raise InputError("faults: a life is lived without them. Add --set faults=[].")
    if not (use_of(scenario) or has_a_charge(scenario) or scenario.life.daily_km):
        raise InputError(
            "drive: a day needs a charge. Add a [[drive.then]] with charge_to_soc, state a day's "
            "distance, as in --set life.daily_km=50, or name a use: --set life.use=commuter."
        )
    if scenario.weather and not load_weather(scenario.weather).period_s:
        raise InputError("weather: a life needs at least a whole day of it, and best a year.")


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
