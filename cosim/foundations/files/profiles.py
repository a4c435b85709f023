"""A table of time and current, power or C-rate into load profiles."""

import numpy as np

from cosim.foundations.files.clock import read_time_s
from cosim.foundations.files.current_sign import discharging
from cosim.foundations.files.gaps import between_gaps
from cosim.foundations.files.limits import of_a_load, refuse_if_endless
from cosim.foundations.files.logs import logs_from
from cosim.foundations.files.options import ReadOptions
from cosim.foundations.files.records import Profile
from cosim.foundations.files.signals import Signals
from cosim.foundations.files.table import Table
from cosim.foundations.files.timeline import end_to_end, stretches
from cosim.foundations.files.witnesses import by_the_counter

# The roles that can be a load, in order of preference, and their units.
LOADS = {"current": "A", "power": "W", "c_rate": "C"}


def profiles_from(table: Table, options: ReadOptions, name: str) -> list[Profile]:
    """A whole log gets all of a log's checks."""
    signals = Signals(table, options)
    offered = [role for role in LOADS if signals.candidates(role)] or ["current"]
    role = next((role for role in reversed(offered) if signals.is_named(role)), offered[0])
    signals.require("a load profile", "time", role)
    if signals.candidates("voltage") and role == "current":
        return [
            Profile(
                log.name,
                log.time_s,
                log.current_a,
                LOADS[role],
                float(np.median(log.voltage_v)),
                log.notes,
                log.columns,
                log.unread,
            )
            for log in logs_from(table, options, name)
        ]
    time_s, load, voltage_v = read_time_s(signals), signals[role], signals.get("voltage")
    checks = [of_a_load(role, signals.used[role], np.nan_to_num(load))]
    checks += by_the_counter(signals, time_s, load) if role == "current" else ()
    among = signals.meant(role)
    factors = signals.settle(checks)
    time_s, load = time_s * factors["time"], load * factors[role]
    voltage_v = None if voltage_v is None else voltage_v * factors["voltage"]
    needed = [load] if voltage_v is None else [load, voltage_v]
    found = stretches(table, time_s, *needed, keep_jumps=True, among=among)
    rows, joined_s = end_to_end(found)
    load = discharging(signals, rows, joined_s, load, voltage_v, options.discharge_sign)
    usual_v = None if voltage_v is None else float(np.median(voltage_v[rows]))
    parts, unread = [], signals.unread()
    for whole in found:
        split, gaps = between_gaps(whole, load[whole.rows], None, in_a_car=False)
        parts += [(part, (*signals.notes, *part.notes, *gaps)) for part in split]
    for part, _ in parts:
        refuse_if_endless(table, part)
    return [
        Profile(
            name if len(parts) == 1 else f"{name} part {number}",
            part.time_s,
            load[part.rows],
            LOADS[role],
            usual_v,
            notes,
            dict(signals.used),
            unread,
        )
        for number, (part, notes) in enumerate(parts, 1)
    ]
