"""The benchmark's trips. Any change to what a seed draws is a new `VERSION`."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from cosim.foundations.scenario.climate import as_departure, load_weather
from cosim.foundations.scenario.keys import SENSOR_GRADES
from cosim.foundations.scenario.scenario import Scenario

VERSION = 1

# Roughly how far each goes on a mild motorway, in km. It only spaces the stops.
_RANGES_KM = {"bmw-i3": 105, "vw-id3": 300, "tesla-model3-lr": 430, "tesla-model3-lfp": 340}
# The other two may not tow.
_TOW_CARS = ("tesla-model3-lr", "tesla-model3-lfp")
_CLIMATES = ("phoenix", "miami", "los-angeles", "seattle", "chicago", "minneapolis")
_LENGTHS_KM = {"artemis_motorway_130": 28.7, "artemis_motorway_150": 29.5, "hwfet": 16.5}
_TOWN = ("udds", "artemis_urban", "artemis_road", "wltc_3b")
_TOWN_KM, _TOWING_FACTOR = 18.0, 1.75
_CHARGERS_W, _CHARGER_SHARES = (50e3, 150e3, 250e3, 350e3), (0.15, 0.4, 0.25, 0.2)
_GOLDEN = (5**0.5 - 1) / 2

Keys = dict[str, Any]


class Trip(NamedTuple):
    family: str
    scenario: Scenario


class _Draw(NamedTuple):
    """`range_km` is the car's in this weather."""

    random: np.random.Generator
    range_km: float

    def between(self, low: float, high: float) -> float:
        return round(float(self.random.uniform(low, high)), 3)

    def one_of(self, *choices: str) -> str:
        return str(self.random.choice(choices))

    def road(self, km: float, cycle: str, **keys: float) -> list[Keys]:
        whole, rest_km = divmod(km, _LENGTHS_KM[cycle] * keys.get("speed_scale", 1.0))
        leg = {"cycle": cycle, **keys}
        return [leg | {"repeat": int(whole)}, leg | {"until_km": round(rest_km + 0.1, 1)}]

    def motorway(self, km: float) -> list[Keys]:
        return self.road(km, self.one_of("artemis_motorway_130", "artemis_motorway_150"))

    def stop(self) -> list[Keys]:
        charger_w = float(self.random.choice(_CHARGERS_W, p=_CHARGER_SHARES))
        return [
            {"rest_s": 120.0},
            {"charge_to_soc": self.between(0.7, 0.85), "charger_w": charger_w},
        ]

    def arriving_soc(self) -> float:
        return self.between(0.15, 0.3)


def _commute(draw: _Draw) -> tuple[list[Keys], Keys]:
    legs = [{"cycle": draw.one_of(*_TOWN)} for _ in range(draw.random.integers(1, 3))]
    return legs, {"plant.initial_soc": draw.between(0.6, 0.9)}


def _pass(draw: _Draw) -> tuple[list[Keys], Keys]:
    grade, climb_km = draw.between(4, 7), min(draw.between(12, 25), draw.range_km / 9)
    legs = draw.motorway(min(draw.between(20, 60), draw.range_km / 5))
    for sign in (1, -1):
        legs += draw.road(climb_km, "hwfet", grade_percent=sign * grade, speed_scale=1.1)
    return legs, {"plant.initial_soc": draw.between(0.85, 0.95)}


def _towing(draw: _Draw) -> tuple[list[Keys], Keys]:
    level_km, grade, climb_km = draw.between(30, 70), draw.between(2, 5), draw.between(5, 15)
    legs = draw.road(level_km, "hwfet", speed_scale=1.1)
    legs += draw.road(climb_km, "hwfet", grade_percent=grade)
    used = _TOWING_FACTOR * (level_km + climb_km * (1 + 0.35 * grade)) / draw.range_km
    return [*legs, *draw.stop(), {"cycle": "hwfet"}], {
        "plant.initial_soc": round(min(0.98, draw.arriving_soc() + used), 3),
        "vehicle.trailer_kg": round(draw.between(600, 1000)),
        "vehicle.trailer_drag_area_m2": draw.between(0.6, 1.0),
    }


def _one_charge(draw: _Draw) -> tuple[list[Keys], Keys]:
    km = min(draw.between(10, 130), 0.65 * draw.range_km - _TOWN_KM)
    legs = [{"cycle": draw.one_of(*_TOWN)}, *draw.motorway(km), *draw.stop(), *draw.motorway(15)]
    soc = draw.arriving_soc() + (km + _TOWN_KM) / draw.range_km
    return legs, {"plant.initial_soc": round(soc, 3)}


def _two_charges(draw: _Draw) -> tuple[list[Keys], Keys]:
    legs, keys = _one_charge(draw)
    left = legs[-3]["charge_to_soc"] - draw.arriving_soc()
    between = draw.motorway(left * draw.range_km)
    return [*legs[:-2], *between, *draw.stop(), *legs[-2:]], keys


FAMILIES: dict[str, Callable[[_Draw], tuple[list[Keys], Keys]]] = {
    "commute": _commute,
    "pass": _pass,
    "towing": _towing,
    "one charge": _one_charge,
    "two charges": _two_charges,
}
_TURNS = ("one charge", "commute", "two charges", "towing", "commute", "one charge", "pass")


def trip(seed: int, index: int) -> Trip:
    """Families and climates take turns, and the days spread evenly over the year."""
    random, family = np.random.default_rng([VERSION, seed, index]), _TURNS[index % len(_TURNS)]
    car = str(random.choice(_TOW_CARS if family == "towing" else list(_RANGES_KM)))
    climate = _CLIMATES[index % len(_CLIMATES)]
    day = int(365 * ((np.random.default_rng(seed).uniform() + _GOLDEN * index) % 1))
    start_s = 86_400.0 * day + 900 * int(random.integers(4 * 7, 4 * 18))
    weather = load_weather(climate)
    ambient_c, solar_w_m2 = weather.at(start_s)
    soaked_c = float(np.mean([weather.at(start_s - 3600 * hours)[0] for hours in range(9)]))
    cabin_c = ambient_c + 0.015 * solar_w_m2
    if random.uniform() < 0.4:
        # A garage is milder than the street, and has no sun.
        soaked_c = cabin_c = soaked_c + 0.4 * (20 - soaked_c)
    cold_factor = 1 + 0.014 * max(0.0, 20 - ambient_c)
    legs, keys = FAMILIES[family](_Draw(random, _RANGES_KM[car] / cold_factor))
    legs = [leg for leg in legs if leg.get("repeat", 1)]
    errors = {key: size for key, size in SENSOR_GRADES["production"].items() if "bias" in key}
    keys |= {
        "name": f"trip-{index:03d}",
        "description": f"{family.capitalize()}: {car} in {climate} on {as_departure(start_s)}.",
        "car": car,
        "weather": climate,
        "departure": as_departure(start_s),
        "drive": legs[0] | {"then": legs[1:]},
        "plant.initial_temperature_c": round(soaked_c + random.uniform(0, 3), 1),
        "plant.period_s": 4.0,
        "cabin.initial_c": round(cabin_c, 1),
        "seed": int(random.integers(2**31)),
        "bms.seed": int(random.integers(2**31)),
        "sensors": {"grade": "production"}
        | {key: size * float(random.choice([-1, 1])) for key, size in errors.items()},
        "predictor": {"horizons_s": [20, 60, 300, 900], "period_s": 20.0},
        "controller.preview": True,
        "supervisor.mode": "off",
        "cost.charging_s": 5.0,
    }
    return Trip(family, Scenario().with_overrides(keys))
