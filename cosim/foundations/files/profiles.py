"""A table of time and current or power into load profiles."""

import numpy as np

from cosim.foundations.files.clock import read_time_s
from cosim.foundations.files.current_sign import discharge_sign
from cosim.foundations.files.gaps import between_gaps
from cosim.foundations.files.logs import logs_from
from cosim.foundations.files.options import ReadOptions
from cosim.foundations.files.records import Profile
from cosim.foundations.files.signals import Signals
from cosim.foundations.files.table import Table
from cosim.foundations.files.timeline import end_to_end, stretches


def profiles_from(table: Table, options: ReadOptions, name: str) -> list[Profile]:
    """The load is the current, or else the power. A whole log gets all of a log's checks."""
    signals = Signals(table, options)
    by_power = signals.candidates("power") and (
        not signals.candidates("current") or signals.is_named("power")
    )
    role, unit = ("power", "W") if by_power else ("current", "A")
    signals.require("a load profile", "time", role)
    if signals.candidates("voltage") and not by_power:
        return [
            Profile(
                log.name,
                log.time_s,
                log.current_a,
                unit,
                float(np.median(log.voltage_v)),
                log.notes,
                log.columns,
            )
            for log in logs_from(table, options, name)
        ]
    time_s, load, voltage_v = read_time_s(signals), signals[role], signals.get("voltage")
    signals.settle()
    needed = [load] if voltage_v is None else [load, voltage_v]
    found = stretches(table, time_s, *needed, keep_jumps=True, among=signals.meant(role))
    rows, joined_s = end_to_end(found)
    voltage_v = None if voltage_v is None else voltage_v[rows]
    sign = discharge_sign(signals, rows, joined_s, load[rows], voltage_v, options.discharge_sign)
    usual_v = None if voltage_v is None else float(np.median(voltage_v))
    parts = []
    for whole in found:
        split, gaps = between_gaps(whole, load[whole.rows], None, in_a_car=False)
        parts += [(part, (*signals.notes, *part.notes, *gaps)) for part in split]
    return [
        Profile(
            name if len(parts) == 1 else f"{name} part {number}",
            part.time_s,
            sign * load[part.rows] + 0.0,
            unit,
            usual_v,
            notes,
            dict(signals.used),
        )
        for number, (part, notes) in enumerate(parts, 1)
    ]
