"""The air and the sun around the car: the weather's, the route's own log, or constant."""

import math
from pathlib import Path

import numpy as np

from cosim.foundations.files.records import Floats
from cosim.foundations.scenario.climate import as_departure, departure_s, load_weather
from cosim.foundations.scenario.scenario import Scenario


class Surroundings:
    """`logged_c` is the first ambient that the route logs, if the car is driven in that.

    Between logged legs, the last reading holds.
    """

    def __init__(self, scenario: Scenario, logged_c: float | None = None) -> None:
        self._name, self._solar_w_m2 = scenario.weather, scenario.solar_w_m2
        self._weather = load_weather(scenario.weather) if scenario.weather else None
        self._start_s = departure_s(self._weather, scenario.departure) if self._weather else 0.0
        self._ambient_c = scenario.ambient_c if logged_c is None else logged_c
        self._latest_s = 0.0
        self.varies = bool(self._weather) or logged_c is not None

    def at(self, time_s: float, logged_c: float | None = None) -> tuple[float, float]:
        """The air's temperature and the sun, this long after departure."""
        solar_w_m2, self._latest_s = 0.0, time_s
        if self._weather:
            self._ambient_c, solar_w_m2 = self._weather.at(self._start_s + time_s)
        elif logged_c is not None:
            self._ambient_c = logged_c
        return self._ambient_c, solar_w_m2 if self._solar_w_m2 is None else self._solar_w_m2

    @property
    def notes(self) -> list[str]:
        if not self._weather:
            return []
        name = Path(str(self._name)).name
        return [
            f"The weather is that of {name} from {as_departure(self._start_s)} (departure).",
            *(f"{name}: {note}" for note in self._weather.notes),
        ]

    @property
    def warnings(self) -> list[str]:
        weather = self._weather
        if not weather or weather.is_a_year:
            return []
        if (left_s := weather.time_s[-1] - self._start_s) >= self._latest_s:
            return []
        then = "repeats" if weather.period_s else "holds its last values"
        return [f"The weather ends {left_s:,.0f} s into the drive, and then {then}."]


def later(scenario: Scenario, seconds: float) -> Scenario:
    """The same scenario, departing this much later in its weather."""
    if not scenario.weather:
        return scenario
    weather = load_weather(scenario.weather)
    departure = as_departure(departure_s(weather, scenario.departure) + seconds)
    ambient_c = weather.at(departure_s(weather, departure))[0]
    return scenario.model_copy(update={"departure": departure, "ambient_c": ambient_c})


def yearly_climate(scenario: Scenario) -> tuple[float, float]:
    """The year's mean ambient, and the swing of a sine wave about that."""
    if not scenario.weather:
        return scenario.ambient_c, scenario.life.seasonal_k
    days_c = load_weather(scenario.weather).hourly_c().mean(axis=1)
    return round(float(days_c.mean()), 1), round(math.sqrt(2) * float(days_c.std()), 1)


def daily_swing_k(scenario: Scenario, leaves_s: float | None) -> Floats:
    """How far the air usually lies above the day's mean, in each hour from this time of day on."""
    if not scenario.weather:
        return np.zeros(24)
    weather = load_weather(scenario.weather)
    leaves_s = departure_s(weather, scenario.departure) if leaves_s is None else leaves_s
    usual_c, hours = weather.hourly_c().mean(axis=0), np.arange(24)
    middles = hours + 0.5 + (leaves_s - weather.time_s[0]) / 3600
    return np.asarray(np.interp(middles, hours, usual_c - usual_c.mean(), period=24))
