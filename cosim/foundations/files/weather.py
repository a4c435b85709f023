"""Air temperature and sunshine over time, from an EPW file, a TMY3 file or any table."""

import csv
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from cosim.foundations.errors import InputError
from cosim.foundations.files.contents import open_contents
from cosim.foundations.files.headers import parse_header
from cosim.foundations.files.options import NO_OPTIONS
from cosim.foundations.files.records import Floats
from cosim.foundations.files.signals import Signals
from cosim.foundations.files.stamps import DAY_S, Basis, seconds
from cosim.foundations.files.table import Column, Table, listed
from cosim.foundations.files.text import read_text
from cosim.foundations.files.timeline import usual_step
from cosim.foundations.files.units import FACTORS, convert
from cosim.foundations.text_table import counted

YEAR_S = 365 * DAY_S
# In a year with no 29 February, as typical years are.
MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])

_HOUR_S = 3600.0
# A spreadsheet counts days, and has reached this many by 1970.
_EXCEL_1970 = 25_569
_EPW_FIELDS = {"month": 1, "day": 2, "hour": 3, "dry bulb (C)": 6, "GHI": 13}
_AIR_C, _MOST_SUN_W_M2, _MOST_MISSING = (-60.0, 60.0), 1500.0, 0.2
_PVGIS_TIME = r"^(\d{4})(\d\d)(\d\d):(\d\d)(\d\d)$"
# The better names come first.
_AIR = (r"ambient|dry.?bulb|air.?temp|temp.?air|outside|outdoor", r"temp|^t2m|^t_?air|^t_?amb")
_NOT_AIR = r"dew|wet|soil|ground|apparent|feel|source|uncert|cell|batt|humid|press|flag"
_SUN = (r"ghi|global|^g\(h\)|solar.?w|shortwave", r"solar|irradian|radiation|^sun")
_NOT_SUN = r"zenith|angle|azim|elev|source|uncert|illum|clear|direct|diffuse|dur|rise|set|flag|time"


@dataclass(frozen=True, slots=True, eq=False)
class Weather:
    """Time counts from the start of 1 January, or from the first row where there are no dates.

    A record of a day or more repeats after `period_s`. A shorter one holds its ends.
    """

    time_s: Floats
    ambient_c: Floats
    solar_w_m2: Floats
    period_s: float | None
    notes: tuple[str, ...] = ()

    @property
    def is_a_year(self) -> bool:
        return (self.period_s or 0) >= YEAR_S - 5 * DAY_S

    def at(self, time_s: float) -> tuple[float, float]:
        """The air's temperature and the sun."""
        if self.period_s:
            time_s = self.time_s[0] + (time_s - self.time_s[0]) % self.period_s
        return (
            float(np.interp(time_s, self.time_s, self.ambient_c)),
            float(np.interp(time_s, self.time_s, self.solar_w_m2)),
        )

    def hourly_c(self) -> Floats:
        """As [day][hour], from the first row's time of day."""
        hours_s = self.time_s[0] + np.arange(0, self.period_s or DAY_S, _HOUR_S)
        return np.asarray(np.interp(hours_s, self.time_s, self.ambient_c).reshape(-1, 24))

    def __deepcopy__(self, memo: object) -> Self:
        """It never changes, so a snapshot may share it."""
        return self


def read_weather(path: Path) -> Weather:
    table = _epw(path) if path.suffix.lower() == ".epw" else _only_table(path)
    signals, notes = Signals(table, NO_OPTIONS), list[str]()
    ambient_c, solar_w_m2 = _air_c(signals, notes), _sun_w_m2(signals, notes)
    time_s, hour_ending = _times_s(signals)
    timed = np.flatnonzero(~np.isnan(time_s))
    time_s, first = np.unique(time_s[timed], return_index=True)
    if len(time_s) < max(2, 0.9 * len(timed)):
        raise InputError(
            f"{table.where} has {counted(len(time_s), 'different time')} in "
            f"{counted(len(timed), 'row')}. Give two rows or more, each with its own time."
        )
    rows = timed[first]
    ambient_c = _bridged(table, time_s, ambient_c[rows], "temperature", notes)
    solar_w_m2 = _bridged(table, time_s, solar_w_m2[rows], "sunshine", notes)
    step_s = float(np.median(np.diff(time_s)))
    if hour_ending:
        # Such files give the sunshine of the hour before each time.
        solar_w_m2 = np.interp(time_s + step_s / 2, time_s, solar_w_m2)
    if _is_by_month(table):
        time_s, ambient_c, solar_w_m2 = _typical_year(table, time_s, ambient_c, solar_w_m2)
    span_s = time_s[-1] - time_s[0]
    if span_s + step_s < DAY_S:
        return Weather(time_s, ambient_c, solar_w_m2, None, tuple(notes))
    period_s = DAY_S * math.ceil(span_s / DAY_S - 1e-9)
    if period_s > span_s:
        time_s = np.append(time_s, time_s[0] + period_s)
        ambient_c, solar_w_m2 = (np.append(each, each[0]) for each in (ambient_c, solar_w_m2))
    return Weather(time_s, ambient_c, solar_w_m2, period_s, tuple(notes))


def _only_table(path: Path) -> Table:
    return max(open_contents(path, NO_OPTIONS).tables, key=lambda table: table.rows)


def _epw(path: Path) -> Table:
    """Its rows have no headers. With several in an hour, each hour's are evenly spaced."""
    lines = read_text(path).splitlines()
    start = next((n for n, line in enumerate(lines) if re.match(r'\s*"?\d{4}"?[,;\t]', line)), None)
    if start is None:
        raise InputError(f"{path} is not an EPW file: no row begins with a year. Check the file.")
    mark = max(",;\t", key=lines[start].count)
    rows = [row + [""] * 14 for row in csv.reader(lines[start:], delimiter=mark)]
    fields = {
        header: pd.to_numeric(pd.Series([row[n].replace(",", ".") for row in rows]), "coerce")
        for header, n in _EPW_FIELDS.items()
    }
    hours = pd.DataFrame(fields).groupby(["month", "day", "hour"])["hour"]
    fields["hour"] = fields["hour"] - 1 + (hours.cumcount() + 1) / hours.transform("size")
    columns = (Column(header, values.to_numpy(float)) for header, values in fields.items())
    return Table(str(path), tuple(columns), first_row=start + 1, row_word="line")


def _find(table: Table, patterns: tuple[str, ...], never: str = "$^") -> Column | None:
    found = (
        column
        for pattern in patterns
        for column in table.columns
        if re.search(pattern, header := column.header.strip().lower())
        and not re.search(never, header)
        and column.has_values
    )
    return next(found, None)


def _air_c(signals: Signals, notes: list[str]) -> Floats:
    table = signals.table
    if (column := _find(table, _AIR, _NOT_AIR)) is None:
        raise InputError(
            f"{table.where} is not weather: no air temperature is among {listed(table.headers)}. "
            "Head that column ambient_c."
        )
    values, unit = signals.numbers(column), parse_header(column.header).unit
    if unit not in FACTORS["temperature"]:
        unit = "k" if np.mean(values > 200) > 0.5 else "c"
        notes.append(f"{column.header!r} states no unit: read as {'K' if unit == 'k' else '°C'}")
        if unit == "c" and np.mean((values > _AIR_C[1]) & (values < 99)) > 0.01:
            raise InputError(
                f"{table.where}: {column.header!r} is too hot for °C. If it is in °F, add (F) to "
                "its header."
            )
    values = convert(values, "temperature", str(unit))
    return np.where((_AIR_C[0] <= values) & (values <= _AIR_C[1]), values, np.nan)


def _sun_w_m2(signals: Signals, notes: list[str]) -> Floats:
    if (column := _find(signals.table, _SUN, _NOT_SUN)) is None:
        notes.append("it has no column of sunshine, such as solar_w_m2, so there is none")
        return np.zeros(signals.table.rows)
    if re.search(r"j\W*(per|_)?c?m", header := column.header.lower()):
        raise InputError(f"{signals.table.where}: give {column.header!r} in W/m², and not joules.")
    values = signals.numbers(column) * (1000 if "kw" in header else 1)
    # A pyranometer reads a little below zero at night.
    return np.where((values > -50) & (values <= _MOST_SUN_W_M2), values.clip(0), np.nan)


def _part(table: Table, name: str) -> Column | None:
    return _find(table, (rf"^({name})s?(\W+(of.*|\(.*))?$",))


def _is_by_month(table: Table) -> bool:
    return bool(_part(table, "month|mo")) and not _part(table, "day|dy")


def _times_s(signals: Signals) -> tuple[Floats, bool]:
    """Also whether hours count from 1, as they do in typical years."""
    table = signals.table
    month, day, hour, minute = (
        signals.numbers(column) if (column := _part(table, name)) and not column.is_text else None
        for name in ("month|mo", "day|dy", "hour|hr", "minute")
    )
    date = _find(table, ("date|stamp", "time|zeit"), "zone")
    if hour is not None and (month is not None or day is not None or date is None):
        hour_ending = bool(0 < np.nanmin(hour) <= 1)
        days = 0.0 if day is None else day - 1
        if month is not None:
            days = _day_of_year(table, month, days)
        return days * DAY_S + _HOUR_S * hour + 60 * (0 if minute is None else minute), hour_ending
    if date is None:
        raise InputError(
            f"{table.where} has no time among {listed(table.headers)}. Give it dates with times, "
            "or a column hour or time_s."
        )
    clock = _find(table, (r"^time|^zeit|^uhrzeit",), "zone|stamp|date")
    if clock is date or not date.is_text:
        clock = None
    if date.is_text:
        texts = pd.Series(date.values).str.replace(_PVGIS_TIME, r"\1-\2-\3 \4:\5", regex=True)
        # The sun keeps local time, so an offset from UTC is not applied.
        texts = texts.str.replace(r"(:\d\d)\s*(?:Z|[-+]\d\d:?\d\d)$", r"\1", regex=True)
        date = Column(date.header, texts.to_numpy(object))
    time_s, basis = seconds(signals, date)
    if basis is Basis.GUESSED and np.nanmin(time_s) > _EXCEL_1970 and usual_step(time_s) < 0.5:
        time_s, basis = np.round((time_s - _EXCEL_1970) * DAY_S / 60) * 60, Basis.WALL
    if basis is Basis.GUESSED:
        raise InputError(
            f"{table.where}: {date.header!r} states no unit. Head it time_s, or else hour."
        )
    of_day_s = _HOUR_S * hour if hour is not None else _clock_s(clock) if clock else 0 * time_s
    hour_ending = bool(np.any(of_day_s == DAY_S))
    if np.nanmin(time_s) < -1e6 or np.nanmax(time_s) > 10 * YEAR_S or basis is Basis.WALL:
        time_s = _in_one_calendar(table, time_s)
    return time_s + of_day_s, hour_ending


def _clock_s(column: Column) -> Floats:
    """Unlike most readers of times, this takes 24:00."""
    text = pd.Series(column.values).astype(str).str.lower()
    parts = text.str.extract(r"(\d+):(\d\d)(?::(\d\d))?").astype(float)
    hours = parts[0].mask(text.str.contains("[ap]m"), parts[0] % 12 + 12 * text.str.contains("pm"))
    return np.asarray(_HOUR_S * hours + 60 * parts[1] + parts[2].fillna(0), dtype=float)


def _in_one_calendar(table: Table, since_1970_s: Floats) -> Floats:
    """A typical year takes each month from another year, so years count only where they run on."""
    moments = pd.DatetimeIndex(pd.to_datetime(since_1970_s, unit="s"))
    month, day, year = (
        np.asarray(each, float) for each in (moments.month, moments.day, moments.year)
    )
    known_s = np.sort(since_1970_s[~np.isnan(since_1970_s)])
    runs_on = np.diff(known_s).max(initial=0) < 200 * DAY_S
    years = (year - np.nanmin(year)) * runs_on
    days = 365 * years + _day_of_year(table, month, day - 1)
    return np.asarray(days * DAY_S + since_1970_s % DAY_S)


def _day_of_year(table: Table, month: Floats, days: Floats | float) -> Floats:
    """From 0. 29 February is left out, where it would fall on 1 March."""
    for row in np.flatnonzero(~np.isin(month, np.arange(1, 13)) & ~np.isnan(month)):
        raise InputError(
            f"{table.where}, {table.place(int(row))}: there is no month {month[row]:g}. Correct it."
        )
    found = np.interp(month, np.arange(1, 14), MONTH_STARTS) + days
    leap = (month == 2) & (days == 28)
    return np.where(leap & np.any(month == 3), np.nan, found)


def _bridged(table: Table, time_s: Floats, values: Floats, name: str, notes: list[str]) -> Floats:
    """Files mark a missing value with an impossible one, such as 99.9, 9999 or -9900."""
    missing = np.isnan(values)
    if missing.mean() > _MOST_MISSING:
        raise InputError(
            f"{table.where}: the {name} is missing or impossible in {missing.sum():,} of "
            f"{len(values):,} rows. Check its unit, and fill the gaps."
        )
    if missing.any():
        notes.append(f"interpolated {counted(int(missing.sum()), f'missing {name} value')}")
    return np.asarray(np.interp(time_s, time_s[~missing], values[~missing]))


def _typical_year(table: Table, time_s: Floats, *columns: Floats) -> tuple[Floats, ...]:
    """A mean day for each month stands at that month's middle, and the days between blend two."""
    month = np.searchsorted(MONTH_STARTS * DAY_S, time_s, side="right") - 1
    if len(set(month)) < 12:
        raise InputError(f"{table.where} has months and no days, so it needs all twelve months.")
    of_day_s, hours_s = time_s - MONTH_STARTS[month] * DAY_S, _HOUR_S * np.arange(24)
    middles, days = (MONTH_STARTS[:-1] + MONTH_STARTS[1:]) / 2, np.arange(365) + 0.5

    def year(values: Floats) -> Floats:
        by_month = [
            np.interp(hours_s, of_day_s[month == n], values[month == n], period=DAY_S)
            for n in range(12)
        ]
        by_hour = [np.interp(days, middles, each, period=365) for each in np.transpose(by_month)]
        return np.transpose(by_hour).ravel()

    return np.arange(0, YEAR_S, _HOUR_S), *map(year, columns)
