"""A table of time, voltage and current into logs."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cosim.foundations.files.ambient import ambient_c
from cosim.foundations.files.charge_counter import counted_ah
from cosim.foundations.files.clock import read_time_s
from cosim.foundations.files.current_sign import discharging, signed_by_mode
from cosim.foundations.files.dropouts import possible_c, voltage_dropouts, without_glitches
from cosim.foundations.files.gaps import between_gaps
from cosim.foundations.files.limits import of_a_load, of_a_log, of_a_voltage, refuse_if_endless
from cosim.foundations.files.options import ReadOptions
from cosim.foundations.files.reconcile import Check
from cosim.foundations.files.records import Floats, Log, running_integral
from cosim.foundations.files.signals import Signals
from cosim.foundations.files.table import Table
from cosim.foundations.files.terminals import voltage_and_current
from cosim.foundations.files.timeline import Stretch, bridged, end_to_end, stretches
from cosim.foundations.files.witnesses import by_the_counter, by_the_power

_COMMANDS = ("cooling", "derate", "heating")
_LEAST_CAR_V = 60.0
_LONGEST_TEST_YEARS = 20


def logs_from(table: Table, options: ReadOptions, name: str) -> list[Log]:
    signals = Signals(table, options)
    signals.require("a log", "time", "voltage", "current")
    time_s = read_time_s(signals)
    voltage_v, current_a = voltage_and_current(signals)
    among = signals.meant("current")
    optional = {role: possible_c(signals.get(role)) for role in ("ambient", "temperature")}
    optional["coolant"] = possible_c(signals.get("coolant"))
    if optional["coolant"] is None and _has(table, "coolant_c"):
        optional["coolant"] = signals.numbers(table["coolant_c"])
        signals.heard.add(table["coolant_c"].header)
    optional["soc"] = signals.get("soc")
    optional |= {role: signals.numbers(table[role]) for role in _COMMANDS if _has(table, role)}
    signals.heard.update(table[role].header for role in _COMMANDS if role in optional)

    voltage_v = without_glitches(voltage_v, signals)
    among &= ~voltage_dropouts(voltage_v, signals)
    told_sign = options.discharge_sign
    if table.has("power_request_w", "derate"):
        told_sign = told_sign or "positive"
    if (signed_a := signed_by_mode(signals, current_a)) is not None:
        current_a, told_sign = signed_a, "positive"
    found = stretches(table, time_s, voltage_v, current_a, keep_jumps=True, among=among)
    factors = signals.settle(_checks(signals, found, time_s, voltage_v, current_a, optional))
    voltage_v, current_a = voltage_v * factors["voltage"], current_a * factors["current"]
    if factors["time"] != 1:
        time_s = time_s * factors["time"]
        found = stretches(table, time_s, voltage_v, current_a, keep_jumps=True, among=among)
    rows, joined_s = end_to_end(found)
    current_a = discharging(signals, rows, joined_s, current_a, voltage_v, told_sign)
    in_a_car = bool(signals.candidates("speed") or np.median(voltage_v[rows]) > _LEAST_CAR_V)
    pieces = []
    for whole in found:
        counter_ah = counted_ah(signals, whole, current_a[whole.rows])
        parts, gaps = between_gaps(whole, current_a[whole.rows], counter_ah, in_a_car=in_a_car)
        for part in parts:
            if len(parts) > 1 and counter_ah is not None:
                counter_ah = counted_ah(signals, part, current_a[part.rows])
            refuse_if_endless(table, part, _LONGEST_TEST_YEARS)
            pieces.append((part, counter_ah, gaps))
    unread = signals.unread()
    logs = [_log(signals, part, voltage_v, current_a, ah, optional, n) for part, ah, n in pieces]
    names = [name] if len(logs) == 1 else [f"{name} part {n + 1}" for n in range(len(logs))]
    return [replace(log, name=n, unread=unread) for log, n in zip(logs, names, strict=True)]


def _checks(
    signals: Signals,
    found: list[Stretch],
    time_s: Floats,
    voltage_v: Floats,
    current_a: Floats,
    optional: dict[str, Floats | None],
) -> Iterator[Check]:
    longest, used = max(found, key=lambda stretch: stretch.time_s[-1]), signals.used
    volts, amps = voltage_v[longest.rows], current_a[longest.rows]
    temperature_c, soc = (
        None if (values := optional[role]) is None else bridged(values, longest, role, [])
        for role in ("temperature", "soc")
    )
    yield from by_the_counter(signals, time_s, current_a)
    yield from by_the_power(signals, longest.rows, voltage_v, current_a)
    yield of_a_voltage(used["voltage"], volts)
    yield of_a_load("current", used["current"], amps)
    yield from of_a_log(
        used["time"], longest.time_s, volts, amps, temperature_c, soc, signals.unstated
    )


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
