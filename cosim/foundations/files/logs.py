"""A table of time, voltage and current into logs."""

import re
from dataclasses import replace

import numpy as np

from cosim.foundations.files.ambient import ambient_c
from cosim.foundations.files.charge_counter import counted_ah, factors_by_counter
from cosim.foundations.files.clock import read_time_s
from cosim.foundations.files.current_sign import discharge_sign, signed_by_mode
from cosim.foundations.files.dropouts import possible_c, voltage_dropouts, without_glitches
from cosim.foundations.files.gaps import between_gaps
from cosim.foundations.files.options import ReadOptions
from cosim.foundations.files.pace import refuse_if_too_fast
from cosim.foundations.files.records import Floats, Log, running_integral
from cosim.foundations.files.signals import Signals
from cosim.foundations.files.table import Column, Table
from cosim.foundations.files.terminals import voltage_and_current
from cosim.foundations.files.timeline import Stretch, bridged, end_to_end, stretches

_COMMANDS = ("cooling", "derate", "heating")
_SUMMARY_SHEET = re.compile(r"(stat|info|global|summary|cycle$|cycle[_-]|step$|step[_-])", re.I)
_LEAST_CAR_V = 60.0


def logs_from(table: Table, options: ReadOptions, name: str) -> list[Log]:
    signals = Signals(table, options)
    signals.require("a log", "time", "voltage", "current")
    time_s = read_time_s(signals)
    voltage_v, current_a = voltage_and_current(signals)
    factors = factors_by_counter(signals, time_s, current_a)
    time_s, current_a = time_s * factors.get("time", 1), current_a * factors.get("current", 1)
    unit_is_guessed = "time" in signals.guesses
    signals.settle()
    stated_sign = options.discharge_sign
    if table.has("power_request_w", "derate"):
        stated_sign = stated_sign or "positive"
    if (signed_a := signed_by_mode(signals, current_a)) is not None:
        current_a, stated_sign = signed_a, "positive"
    voltage_v = without_glitches(voltage_v, signals)
    among = ~voltage_dropouts(voltage_v, signals) & signals.meant("current")
    optional = {role: possible_c(signals.get(role)) for role in ("ambient", "temperature")}
    optional["coolant"] = possible_c(signals.get("coolant"))
    if optional["coolant"] is None and _has(table, "coolant_c"):
        optional["coolant"] = signals.numbers(table["coolant_c"])
    optional["soc"] = signals.get("soc")
    optional |= {role: signals.numbers(table[role]) for role in _COMMANDS if _has(table, role)}

    found = stretches(table, time_s, voltage_v, current_a, keep_jumps=True, among=among)
    longest = max(found, key=lambda stretch: stretch.time_s[-1])
    unsigned = _log(signals, longest, voltage_v, current_a, None, optional, [])
    refuse_if_too_fast(unsigned, signals, unit_is_guessed=unit_is_guessed)
    rows, joined_s = end_to_end(found)
    sign = discharge_sign(signals, rows, joined_s, current_a[rows], voltage_v[rows], stated_sign)
    current_a = sign * current_a + 0.0
    in_a_car = bool(signals.candidates("speed") or np.median(voltage_v[rows]) > _LEAST_CAR_V)
    logs = []
    for whole in found:
        counter_ah = counted_ah(signals, whole, current_a[whole.rows])
        parts, gaps = between_gaps(whole, current_a[whole.rows], counter_ah, in_a_car=in_a_car)
        for part in parts:
            if len(parts) > 1 and counter_ah is not None:
                counter_ah = counted_ah(signals, part, current_a[part.rows])
            logs.append(_log(signals, part, voltage_v, current_a, counter_ah, optional, gaps))
    names = [name] if len(logs) == 1 else [f"{name} part {n + 1}" for n in range(len(logs))]
    return [replace(log, name=each) for log, each in zip(logs, names, strict=True)]


def _log(
    signals: Signals,
    stretch: Stretch,
    voltage_v: Floats,
    current_a: Floats,
    counter_ah: Floats | None,
    optional: dict[str, Floats | None],
    gaps: list[str],
) -> Log:
    rows, notes = stretch.rows, [*signals.notes, *stretch.notes, *gaps]
    extra = {
        role: None if values is None else bridged(values, stretch, role, notes)
        for role, values in optional.items()
    }
    notes += _unlogged(counter_ah, stretch.time_s, current_a[rows])
    return Log(
        name="",
        time_s=stretch.time_s,
        voltage_v=voltage_v[rows],
        current_a=current_a[rows],
        temperature_c=extra["temperature"],
        ambient_c=ambient_c(
            signals.table, extra["ambient"], extra["temperature"], len(rows), notes
        ),
        counted_ah=counter_ah,
        cooling=extra.get("cooling"),
        derate=extra.get("derate"),
        heating=extra.get("heating"),
        soc=extra["soc"],
        notes=tuple(notes),
        columns=dict(signals.used),
        coolant_c=extra["coolant"],
    )


def _has(table: Table, header: str) -> bool:
    column = table.get(header)
    return column is not None and not column.is_text and not np.isnan(column.values).all()


def _unlogged(counter_ah: Floats | None, time_s: Floats, current_a: Floats) -> list[str]:
    logged_ah = float(np.trapezoid(current_a, time_s)) / 3600
    if counter_ah is None or abs(counter_ah[-1] - logged_ah) < 0.1 * np.ptp(counter_ah):
        return []
    missed_ah = np.abs(np.diff(counter_ah - running_integral(time_s, current_a)))
    in_leaps = missed_ah.max() > 0.02 * np.ptp(counter_ah) > 10 * np.median(missed_ah)
    cause = "part of the test is not in the log" if in_leaps else "one of them is coarse"
    return [
        f"the tester counted {counter_ah[-1]:.4g} Ah but the logged current gives "
        f"{logged_ah:.4g} Ah: {cause}"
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
