"""A use: the kinds of day that make up a car's year."""

import re
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PositiveFloat, ValidationError, model_validator

from cosim.foundations.scenario.keys import Leg
from cosim.foundations.scenario.messages import explain
from cosim.foundations.scenario.sources import absolute_paths, locate, read_toml
from plant_models.settings import Settings

YEAR_DAYS = 365
OWN_DRIVE, USUAL_USE = "drive", "commuter"


def _time_of_day(given: Any) -> str:
    if not re.fullmatch(r"([01]?\d|2[0-3]):[0-5]\d(:\d\d)?", text := str(given).strip()):
        raise ValueError('it should be a time of day, as in "07:30"')
    return text


class UseLeg(Leg):
    """With `km`, its cycle is repeated or cut to that distance."""

    km: float | None = Field(default=None, gt=0, le=1500)

    @model_validator(mode="after")
    def _km_needs_a_cycle(self) -> "UseLeg":
        if self.km and not self.cycle:
            raise ValueError("km needs a cycle to drive")
        return self


class KindOfDay(Settings):
    name: str = Field(min_length=1)
    days_a_year: PositiveFloat
    leaves_at: Annotated[str, BeforeValidator(_time_of_day)] = "08:00"
    towing: bool = False
    legs: list[UseLeg] = Field(min_length=1)

    @property
    def leaves_s(self) -> float:
        hours, minutes = map(int, self.leaves_at.split(":")[:2])
        return 3600.0 * hours + 60 * minutes


class Use(Settings):
    """On the days that are left, the car is parked."""

    description: str = ""
    days: list[KindOfDay] = Field(min_length=1)

    @model_validator(mode="after")
    def _fits_a_year(self) -> "Use":
        if (total := sum(day.days_a_year for day in self.days)) > YEAR_DAYS + 1:
            raise ValueError(f"days_a_year add up to {total:g}, and a year has {YEAR_DAYS}")
        names = [day.name for day in self.days]
        if len({*names}) < len(names):
            raise ValueError("each of the days needs a name of its own")
        if not any(leg.cycle and leg.repeat for day in self.days for leg in day.legs):
            raise ValueError("no day has a cycle to drive")
        return self


def read_use(name: str) -> Use:
    file = locate("use", name, "life.use")
    return _read(file, file.read_bytes())


@lru_cache(maxsize=8)
def _read(file: Path, _content: bytes) -> Use:
    try:
        return Use.model_validate(absolute_paths(read_toml(file), file.parent))
    except ValidationError as error:
        raise explain(error, Use, str(file)) from None
