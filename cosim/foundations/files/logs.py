"""A table of time, voltage and current into logs."""

import re
from dataclasses import replace

import numpy as np

from cosim.foundations.files.ambient import ambient_c
from cosim.foundations.files.charge_counter import counted_ah
from cosim.foundations.files.clock import read_time_s
from cosim.foundations.files.current_sign import discharge_sign, signed_by_mode
from cosim.foundations.files.options import ReadOptions
from cosim.foundations.files.records import Floats, Log
from cosim.foundations.files.signals import Signals
from cosim.foundations.files.table import Column, Table, counted
from cosim.foundations.files.timeline import bridged, stretches

_COMMANDS = ("cooling", "derate", "heating")
_SUMMARY_SHEET = re.compile(r"(stat|info|global|summary|cycle$|cycle_\d|step$|step_\d)", re.I)
_POSSIBLE_C = (-90.0, 1000.0)


def logs_from(table: Table, options: ReadOptions, name: str) -> list[Log]:
    signals = Signals(table, options)
    signals.require("a log", "time", "voltage", "current")
    time_s, voltage_v, current_a = read_time_s(signals), signals["voltage"], signals["current"]
    stated_sign = options.discharge_sign
    if table.has("power_request_w", "derate"):
        stated_sign = stated_sign or "positive"
    if (signed_a := signed_by_mode(signals, current_a)) is not None:
        current_a, stated_sign = signed_a, "positive"
    voltage_v = _without_glitches(voltage_v, signals)
    optional = {role: _possible(signals.get(role)) for role in ("ambient", "temperature")}
    optional |= {role: signals.numbers(table[role]) for role in _COMMANDS if _has(table, role)}

    found = stretches(table, time_s, voltage_v, current_a, keep_jumps=True)
    logs = []
    for number, stretch in enumerate(found, 1):
        rows, notes = stretch.rows, [*signals.notes, *stretch.notes]
        sign, how = discharge_sign(
            table.where, stretch.time_s, voltage_v[rows], current_a[rows], stated_sign
        )
        notes += how + _gaps(stretch.time_s)
        extra = {
            role: None if values is None else bridged(values, stretch, role, notes)
            for role, values in optional.items()
        }
        discharge_a = sign * current_a[rows] + 0.0
        counter_ah = counted_ah(signals, stretch, discharge_a)
        notes += _unlogged(counter_ah, stretch.time_s, discharge_a)
        logs.append(
            Log(
                name=name if len(found) == 1 else f"{name} part {number}",
                time_s=stretch.time_s,
                voltage_v=voltage_v[rows],
                current_a=discharge_a,
                temperature_c=extra["temperature"],
                ambient_c=ambient_c(
                    table, extra["ambient"], extra["temperature"], len(rows), notes
                ),
                counted_ah=counter_ah,
                cooling=extra.get("cooling"),
                derate=extra.get("derate"),
                heating=extra.get("heating"),
                notes=tuple(notes),
                columns=dict(signals.used),
            )
        )
    return logs


def _has(table: Table, header: str) -> bool:
    column = table.get(header)
    return column is not None and not column.is_text and not np.isnan(column.values).all()


def _possible(temperature_c: Floats | None) -> Floats | None:
    """An open thermocouple reads -999, 9999 or the like."""
    if temperature_c is None:
        return None
    low_c, high_c = _POSSIBLE_C
    return np.where((low_c < temperature_c) & (temperature_c < high_c), temperature_c, np.nan)


def _without_glitches(voltage_v: Floats, signals: Signals) -> Floats:
    """Replace a lone reading that no battery could give: half as high again, or next to zero."""
    if len(voltage_v) < 3:
        return voltage_v
    padded_v = np.pad(voltage_v, 1, mode="reflect")
    before_v, after_v = padded_v[:-2], padded_v[2:]
    ceiling_v = 1.5 * np.maximum(np.maximum(before_v, after_v), np.nanmedian(voltage_v))
    glitches = (voltage_v > ceiling_v) | (voltage_v < 0.1 * np.minimum(before_v, after_v))
    glitches &= np.minimum(before_v, after_v) > 0
    if glitches.any():
        row = int(np.argmax(glitches))
        signals.notes.append(
            f"interpolated {counted(int(glitches.sum()), 'impossible voltage')} "
            f"(first: {voltage_v[row]:g} V, {signals.table.place(row)})"
        )
    return np.where(glitches, (before_v + after_v) / 2, voltage_v)


def _gaps(time_s: Floats) -> list[str]:
    steps_s = np.diff(time_s)
    gaps_s = steps_s[steps_s > max(300, 10 * np.median(steps_s))]
    if not gaps_s.size:
        return []
    return [f"{counted(gaps_s.size, 'gap')} without samples, the longest {gaps_s.max():,.0f} s"]


def _unlogged(counter_ah: Floats | None, time_s: Floats, current_a: Floats) -> list[str]:
    logged_ah = float(np.trapezoid(current_a, time_s)) / 3600
    if counter_ah is None or abs(counter_ah[-1] - logged_ah) < 0.1 * np.ptp(counter_ah):
        return []
    return [
        f"the tester counted {counter_ah[-1]:.4g} Ah but the logged current gives "
        f"{logged_ah:.4g} Ah: part of the test is not in the log"
    ]


def sample_sheets(tables: list[Table]) -> list[Table]:
    """Leave out a tester's summary sheets, and join the sheets that one long test overflows to."""
    longest: dict[str, int] = {}
    for table in tables:
        longest[table.file] = max(longest.get(table.file, 0), table.rows)
    kept: list[Table] = []
    for table in tables:
        if _SUMMARY_SHEET.match(table.part) and table.rows < longest[table.file]:
            continue
        if kept and _continues(kept[-1], table):
            pairs = zip(kept[-1].columns, table.columns, strict=True)
            columns = tuple(Column(a.header, np.append(a.values, b.values)) for a, b in pairs)
            kept[-1] = replace(kept[-1], columns=columns)
        else:
            kept.append(table)
    return kept


def _continues(first: Table, second: Table) -> bool:
    return (
        first.file == second.file
        and re.fullmatch(re.escape(first.part) + r"_+\d+", second.part) is not None
        and [(c.header, c.is_text) for c in first.columns]
        == [(c.header, c.is_text) for c in second.columns]
    )
