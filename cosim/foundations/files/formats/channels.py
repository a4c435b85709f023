"""Channels that each have their own clock, as one table with holes."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.foundations.errors import InputError
from cosim.foundations.files.headers import ROLES, fit
from cosim.foundations.files.options import ReadOptions
from cosim.foundations.files.records import Floats
from cosim.foundations.files.spelled_numbers import numbers
from cosim.foundations.files.table import OWN_CLOCKS, Column, Table, listed, refuse_if_huge

_MOST_FOR_A_ROLE, _FEW_CHANNELS = 4, 12
_NAME = re.compile(r"pid|(signal|channel|parameter|variable|sensor)?.?(name|id)?|key", re.I)
_VALUE = re.compile(r"(signal.?|phys(ical)?.?)?value|val|reading|wert", re.I)
_UNIT = re.compile(r"units?|einheit", re.I)
_COMMANDS = ("cooling", "derate", "heating", "power_request_w")


class Channel(NamedTuple):
    header: str
    time_s: Floats
    values: Floats
    # Logged only when it changes, so that each value holds until the next.
    on_change: bool = False


def headed(name: str, unit: str) -> str:
    return name if unit.strip() in ("", "1", "-") else f"{name} [{unit.strip()}]"


def worth_reading(headers: Iterable[str], options: ReadOptions) -> set[str]:
    """A car's bus has thousands of channels, so only those that could be asked for are read."""
    headers = list(dict.fromkeys(headers))
    if len(headers) <= _FEW_CHANNELS:
        return set(headers)
    told = [*(options.columns or {}).values(), *_COMMANDS]
    names = {part.strip().lower() for each in told for part in (each, *each.split("+"))}
    wanted = {h for h in headers if {h.lower(), h.rpartition(" [")[0].lower()} & names}
    for role in ROLES.keys() - {"time"}:
        fitting = sorted((h for h in headers if fit(h, role)), key=lambda h: -fit(h, role))
        wanted.update(fitting[:_MOST_FOR_A_ROLE])
    return wanted


def merged(channels: Sequence[Channel], unread: Iterable[str], file: str, part: str = "") -> Table:
    """The `unread` get empty columns, so that a message can offer them."""
    time_s = channels[0].time_s
    shared = all(np.array_equal(each.time_s, time_s) for each in channels)
    if not shared:
        time_s = np.unique(np.concatenate([each.time_s for each in channels]))
    refuse_if_huge(len(time_s), len(channels), file)
    columns = [
        Column(each.header, each.values if shared else _at(time_s, each)) for each in channels
    ]
    columns = [Column("time [s]", time_s), *columns, *_empty(unread, len(time_s))]
    table = Table(file, tuple(columns), part, facts={} if shared else {OWN_CLOCKS: "yes"})
    if held := [each.header for each in channels if each.on_change and not shared]:
        return table.noted(f"held {listed(held, 3)} from each change to the next")
    return table


def _at(time_s: Floats, channel: Channel) -> Floats:
    if channel.on_change:
        latest = np.searchsorted(channel.time_s, time_s, side="right") - 1
        return np.where(latest < 0, np.nan, channel.values[latest])
    values = np.full(len(time_s), np.nan)
    values[np.searchsorted(time_s, channel.time_s)] = channel.values
    return values


def widened(table: Table, options: ReadOptions) -> Table:
    """A log in long form has a row for each reading: its time, its channel and its value."""
    name, value, unit = (
        next((c for c in table.columns if form.fullmatch(c.header) and c.is_text >= text), None)
        for form, text in ((_NAME, True), (_VALUE, False), (_UNIT, True))
    )
    if not (name and value):
        return table
    codes, names = pd.factorize(_unpadded(name))
    units = pd.Series(_unpadded(unit) if unit else [""] * table.rows).groupby(codes).unique()
    stated = [[*filter(None, each)] or [""] for each in units]
    headers = [headed(called, each[0]) for called, each in zip(names, stated, strict=True)]
    wanted = worth_reading(headers, options)
    for header, each in zip(headers, stated, strict=True):
        if len(each) > 1 and header in wanted and any(fit(header, role) for role in ROLES):
            raise InputError(
                f"{table.where}: {header!r} changes its unit to {each[1]}. Split the log there."
            )
    refuse_if_huge(table.rows, len(wanted), table.where)
    values = numbers(value, table.decimal)
    clocks = [column for column in table.columns if fit(column.header, "time")]
    channels = [
        Column(header, np.where(codes == code, values, np.nan))
        for code, header in enumerate(headers)
        if header in wanted and header
    ]
    unread = _empty((header for header in headers if header not in wanted), table.rows)
    beside = [c for c in table.columns if c not in (name, value, unit, *clocks)]
    unread += _empty((column.header for column in beside), table.rows)
    return replace(table, columns=(*clocks, *channels, *unread))


def _unpadded(column: Column) -> NDArray[np.object_]:
    codes, spellings = pd.factorize(column.values)
    return np.array([" ".join(each.split()) for each in spellings], dtype=object)[codes]


def _empty(headers: Iterable[str], rows: int) -> list[Column]:
    return [Column(header, np.broadcast_to(np.nan, rows)) for header in headers]
