"""A scenario's weather, and the moment in it at which the drive begins."""

import datetime
import re
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BeforeValidator

from cosim.foundations.errors import InputError
from cosim.foundations.scenario.sources import locate

if TYPE_CHECKING:
    from cosim.foundations.files.weather import Weather

USUAL_DEPARTURE = "07-15 08:00"

# Any year with no 29 February serves as the calendar.
_NEW_YEAR = datetime.datetime(2001, 1, 1)
_YEAR_S = 365 * 86_400
_WRITTEN = re.compile(r"(?:\d{4}-)?(\d\d?)-(\d\d?)(?:[ T](\d\d?):(\d\d)(?::\d\d)?)?")


def _departure(given: Any) -> str:
    if found := _WRITTEN.fullmatch(str(given).strip()):
        month, day, hour, minute = found.groups()
        try:
            moment = _NEW_YEAR.replace(2001, int(month), int(day), int(hour or 8), int(minute or 0))
            return f"{moment:%m-%d %H:%M}"
        except ValueError:
            pass
    raise ValueError(f'it should be a month, a day and a time, as in "{USUAL_DEPARTURE}"')


Departure = Annotated[str, BeforeValidator(_departure)]


def load_weather(name: str) -> "Weather":
    file = locate("weather", name, "weather")
    return _read(file, file.stat().st_mtime_ns, file.stat().st_size)


@lru_cache(maxsize=8)
def _read(file: Path, *_version: int) -> "Weather":
    from cosim.foundations.files.weather import read_weather

    return read_weather(file)


def departure_s(weather: "Weather", departure: str | None) -> float:
    """On the weather's own clock. Unless told, a record of less than a year begins at its start."""
    if not (departure or weather.is_a_year):
        return float(weather.time_s[0])
    moment = datetime.datetime.fromisoformat(f"2001-{departure or USUAL_DEPARTURE}")
    since_s = (moment - _NEW_YEAR).total_seconds()
    # A record may run over New Year.
    is_next_year = since_s < weather.time_s[0] and since_s + _YEAR_S <= weather.time_s[-1]
    return since_s + _YEAR_S * bool(is_next_year)


def as_departure(time_s: float) -> str:
    return f"{_NEW_YEAR + datetime.timedelta(seconds=round(time_s) % _YEAR_S):%m-%d %H:%M}"


def with_weather(keys: dict[str, Any]) -> dict[str, Any]:
    """Fill in `ambient_c` as the air at departure. A stored scenario opens without the file."""
    if not isinstance(name := keys.get("weather"), str) or "ambient_c" in keys:
        return keys
    try:
        departure = _departure(keys["departure"]) if "departure" in keys else None
    except ValueError:
        return keys
    weather = load_weather(name)
    start_s, (first_s, last_s) = departure_s(weather, departure), weather.time_s[[0, -1]]
    if not (weather.is_a_year or first_s - 3600 <= start_s <= last_s):
        raise InputError(
            f"departure is {departure}, and {Path(name).name} runs from {as_departure(first_s)} to "
            f"{as_departure(last_s)}. Choose a time between those."
        )
    return keys | {"ambient_c": round(weather.at(start_s)[0], 1)}


def without_rival(
    keys: dict[str, Any], overrides: Mapping[str, Any], *, stored: bool
) -> dict[str, Any]:
    """The weather gives the ambient, unless an override gives that in its place."""
    rivals: tuple[str, ...] = ()
    if overrides.get("ambient_c") is not None:
        if overrides.get("weather"):
            raise InputError("the weather gives the ambient. Give either it or ambient_c.")
        rivals = "weather", "departure"
    elif keys.get("weather") and (not stored or {"weather", "departure"} & overrides.keys()):
        rivals = ("ambient_c",)
    return {key: value for key, value in keys.items() if key not in rivals}
