"""Seconds from one time column: numbers, clock readings, dates or packed digits."""

import re
import warnings
from enum import Enum, auto

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from cosim.foundations.errors import InputError
from cosim.foundations.files.headers import parse_header
from cosim.foundations.files.options import column_option, option
from cosim.foundations.files.records import Floats
from cosim.foundations.files.signals import Signals
from cosim.foundations.files.spelled_numbers import is_value
from cosim.foundations.files.table import Column
from cosim.foundations.files.timeline import usual_step
from cosim.foundations.files.units import FACTORS, unit_key

DAY_S = 86400.0

_CLOCK = re.compile(
    r"(?:(\d+)(?: ?d(?:ays?)?,? ?|[.-]))?(\d+):(\d\d?(?:[.,]\d+)?)(?::(\d\d?(?:[.,:]\d+)?))?"
    r" ?([ap]m)?",
    re.IGNORECASE,
)
_DATE = re.compile(r"\d[-/. ](\d\d?|[a-z]{3,9})[-/. ]\d|[a-z]{3} \d|\d{8}T", re.IGNORECASE)
# As Android writes it: Tue Mar 04 09:00:00 GMT+01:00 2025.
_JAVA_DATE = re.compile(r"\w{3} (\w{3} \d\d?) ([\d:.]+) [A-Z]*([-+][\d:]+)? ?(\d{4})")
_FEWEST_PACKED = 30


class Basis(Enum):
    """How a clock's unit is known. A `WALL` clock may jump with daylight saving."""

    WALL = auto()
    EVIDENT = auto()
    STATED = auto()
    GUESSED = auto()


def seconds(signals: Signals, column: Column) -> tuple[Floats, Basis]:
    example = next((c.strip() for c in column.values if is_value(c)), "") if column.is_text else ""
    if _CLOCK.fullmatch(example):
        time_s, basis = _clock_seconds(signals, column, example), Basis.EVIDENT
    elif _DATE.search(example):
        time_s, basis = _date_seconds(signals, column, example), Basis.WALL
    else:
        return _numeric_seconds(signals, column)
    unreadable = np.flatnonzero(np.isnan(time_s) & (column.values != ""))
    if unreadable.size > max(3, 0.2 * time_s.size) or np.isnan(time_s).all():
        row = int(unreadable[0])
        raise InputError(
            f"{signals.table.where}, {signals.table.place(row)}: {column.values[row]!r} under "
            f"{column.header!r} is not a time. Write seconds, hh:mm:ss or 2024-01-31 12:00:00, "
            f"or choose another column with {column_option('time')}."
        )
    return time_s, basis


def _numeric_seconds(signals: Signals, column: Column) -> tuple[Floats, Basis]:
    values = signals.numbers(column)
    unit, first = signals.stated_unit(column, "time"), np.nanmin(values)
    if unit in (None, "s") and (unpacked_s := _unpacked(values)) is not None:
        signals.notes.append(f"{column.header!r} read as digits of the date and time, run together")
        return unpacked_s, Basis.WALL
    if unit:
        is_unix = 6e8 < first * FACTORS["time"][unit] < 4e9
        return values * FACTORS["time"][unit], Basis.EVIDENT if is_unix else Basis.STATED
    # Excel counts days from 1900 and MATLAB from year 0; Unix counts (milli)seconds from 1970.
    if (32_000 < first < 73_000 or 726_000 < first < 767_000) and usual_step(values) < 0.009:
        signals.notes.append(f"{column.header!r} read as serial dates, in days")
        return np.asarray(np.round(values * DAY_S, 3)), Basis.WALL
    for unit in ("s", "ms", "us", "ns"):
        if 6e8 < first * FACTORS["time"][unit] < 4e9:
            signals.notes.append(f"{column.header!r} read as Unix time, in {unit}")
            return values * FACTORS["time"][unit], Basis.EVIDENT
    return values, Basis.GUESSED


def _unpacked(values: Floats) -> Floats | None:
    """Digits such as MMDDhhmmss never have 60 seconds, and step evenly only once taken apart."""
    known = ~np.isnan(values)
    packed = values[known]
    if packed.size < _FEWEST_PACKED or (packed % 100 >= 60).any() or packed.min() < 0:
        return None
    second, minute, hour, day, month = (packed // 100**n % 100 for n in range(5))
    if minute.max() > 59 or hour.max() > 23 or day.max() > 31 or month.max() > 12:
        return None
    if month.min() > 0:
        is_leap = ((month == 2) & (day == 29)).any()
        year = packed // 1e10 % 100 if packed.min() > 1e10 else 1 - is_leap
        months = (12 * (30 + year) + month - 1).astype(int).astype("datetime64[M]")
        day = day + months.astype("datetime64[D]").astype(float)
    unpacked_s = day * DAY_S + 3600 * hour + 60 * minute + second + packed % 1

    def unevenness(times: Floats) -> int:
        return int(np.sum(np.abs(np.diff(times) / usual_step(times) - 1) > 0.5))

    if unevenness(unpacked_s) >= unevenness(packed):
        return None
    time_s = values.copy()
    time_s[known] = unpacked_s
    return time_s


def _clock_seconds(signals: Signals, column: Column, example: str) -> Floats:
    two_part_s = 1.0
    if example.count(":") == 1:
        two_part_s = _last_field_s(signals, column, example)

    def seconds(cell: str) -> float:
        if not (match := _CLOCK.fullmatch(cell.strip())):
            return np.nan
        days, first, second, third, half = match.groups("")
        leading = int(first) % 12 + 12 * (half.lower() == "pm") if half else int(first)
        total = 60 * leading + float(second.replace(",", "."))
        if third:
            total = 60 * total + float(third.replace(",", ".").replace(":", "."))
        return int(days or 0) * DAY_S + total * (1.0 if third else two_part_s)

    time_s: Floats = np.fromiter(map(seconds, column.values), float, len(column.values))
    known = ~np.isnan(time_s)
    if (days_s := _days_beside(signals, column)) is not None:
        return time_s + days_s
    # A time of day starts again at midnight, and Excel's mm:ss.0 on the hour.
    period_s = 3600.0 if example.count(":") == 1 and two_part_s == 1 else DAY_S
    if known.any() and np.nanmax(time_s) < period_s:
        wraps = np.diff(time_s[known], prepend=time_s[known][0]) < -0.9 * period_s
        time_s[known] += period_s * np.cumsum(wraps)
    return time_s


def _last_field_s(signals: Signals, column: Column, example: str) -> float:
    """Whether 12:30 ends in seconds or in minutes."""
    header = column.header.lower()
    if signals.options.time_unit:
        return 1.0 if FACTORS["time"].get(unit_key(signals.options.time_unit)) == 1 else 60.0
    if re.search(r"[.,]", example) or re.search(r"m(in)?:s", header):
        return 1.0
    if example.lower().endswith("m") or "h:m" in header:
        return 60.0
    raise InputError(
        f"{signals.table.where}: {example!r} under {column.header!r} may be mm:ss or hh:mm. "
        f"Name the last field with {option('time_unit', 's or --time-unit min')}."
    )


def _days_beside(signals: Signals, clock: Column) -> Floats | None:
    """The dates that go with a time of day, where they have a column of their own."""
    if set(parse_header(clock.header).words) - {"time", "zeit"}:
        return None
    for column in signals.table.columns:
        if column.is_text and parse_header(column.header).words in (("date",), ("datum",)):
            days_s = _date_seconds(signals, column, max(column.values[:100], key=is_value))
            if not np.isnan(days_s).all() and not np.nansum(days_s % DAY_S):
                signals.heard.add(column.header)
                return days_s
    return None


def _date_seconds(signals: Signals, column: Column, example: str) -> Floats:
    codes, spellings = pd.factorize(column.values)
    stamps = pd.Series(spellings, dtype=object).str.strip().str.replace("\u202f", " ")
    if _JAVA_DATE.fullmatch(example):
        stamps = stamps.str.replace(_JAVA_DATE, r"\1 \4 \2 \3", regex=True).str.strip()
        example = _JAVA_DATE.sub(r"\1 \4 \2 \3", example).strip()
    # Fractions are taken off first: one column can hold stamps with and without them.
    parts = stamps.str.extract(r"^(.*?:\d\d:\d\d)[.,:](\d+)(.*)$")
    fraction_s = np.nan_to_num(("0." + parts[1]).to_numpy(float))
    stamps = stamps.mask(parts[1].notna(), parts[0] + parts[2])
    readings = [
        (_parse_dates(stamps, form) + fraction_s)[codes]
        for form in _date_forms(re.sub(r"(:\d\d:\d\d)[.,:]\d+", r"\1", example))
    ]
    fewest = min(np.isnan(reading).sum() for reading in readings)
    readings = [reading for reading in readings if np.isnan(reading).sum() == fewest]
    if fewest == len(codes):
        return np.asarray(readings[0])
    # Read the wrong way round, the next day lies a month ahead.
    spans_s = [np.nanmax(reading) - np.nanmin(reading) for reading in readings]
    if max(spans_s) - min(spans_s) > 1:
        signals.notes.append(
            f"dates such as {example!r} read in the order of day and month that makes the "
            f"test shortest, {min(spans_s) / 3600:.1f} h"
        )
    return np.asarray(readings[int(np.argmin(np.round(spans_s)))])


def _date_forms(example: str) -> list[str]:
    if re.match(r"\d{4}-\d\d-\d\d(?!.*[AaPp][Mm])", example):
        return ["ISO8601"]
    if match := re.fullmatch(r"\d\d?([-/.])\d\d?\1(\d{4}|\d\d)(,?) *(.*)", example):
        mark, year, comma, clock = match.groups()
        ending = "%Y" if len(year) == 4 else "%y"
        if clock:
            twelve = clock.lower().endswith("m")
            ending += f"{comma} {'%I' if twelve else '%H'}:%M{':%S' * (clock.count(':') > 1)}"
            ending += " %p" * twelve
        orders = ("%d.%m.",) if mark == "." else (f"%m{mark}%d{mark}", f"%d{mark}%m{mark}")
        return [order + ending for order in orders]
    with warnings.catch_warnings(action="ignore"):
        return [guess_datetime_format(example) or "mixed"]


def _parse_dates(stamps: "pd.Series[str]", form: str) -> Floats:
    moments = pd.to_datetime(stamps, format=form, errors="coerce", utc=True)
    # A clock that was never set reads year 1.
    moments = moments.where(moments.dt.year.between(1700, 2200))
    return np.asarray((moments - pd.Timestamp(0, tz="UTC")).dt.total_seconds(), dtype=float)
