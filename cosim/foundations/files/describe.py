"""What a path holds, in figures that a user can check against what they expect."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cosim.foundations.errors import InputError
from cosim.foundations.files import readers
from cosim.foundations.files.ageing import cycler
from cosim.foundations.files.contents import Contents, open_contents
from cosim.foundations.files.options import ReadOptions
from cosim.foundations.files.records import AgeingCell, Cycle, Floats, Log, Profile
from cosim.foundations.files.signals import UNREAD, Signals
from cosim.foundations.files.table import WrongKindError, listed
from plant_models.fitting.ageing_tests import AgeingTest

_READERS: dict[str, Callable[[Contents, ReadOptions], Sequence["Record"]]] = {
    "cycle": readers.cycles,
    "log": readers.logs,
    "ageing": readers.ageing,
    "profile": readers.profiles,
}
# With fewer full discharges than this, a tester's file is a log rather than a life.
_FEWEST_AGEING_CYCLES = 10
_SUMMED = "samples duration_s distance_km cycles discharged_ah charge_out_ah charge_in_ah"

Figures = dict[str, Any]
Record = Cycle | Log | Profile | AgeingCell | AgeingTest


class Understood(NamedTuple):
    """The records of each kind that a path can be read as, and why not as others."""

    records: dict[str, Sequence[Record]]
    refusals: dict[str, InputError]


def describe(path: str | Path, options: ReadOptions, kind: str | None = None) -> Figures:
    return figures_of(understand(path, options, kind))


def understand(path: str | Path, options: ReadOptions, kind: str | None = None) -> Understood:
    """Read the path as `kind`, or as whatever it is."""
    if kind not in (None, *_READERS):
        raise InputError(f"--kind is one of {', '.join(_READERS)}, not {kind!r}.")
    contents, found = open_contents(path, options), Understood({}, {})
    if kind in (None, "ageing") and (tests := readers.ageing_tests(contents)):
        return Understood({"ageing": tests}, {})
    likely = [kind] if kind else readers.likely_kinds(contents, options)
    if not likely:
        return Understood({"ageing": _as_ageing_or_explain(contents, options)}, {})
    if likely == ["log"] and not kind and (cells := _as_life(contents, options)):
        found.records["ageing"] = cells
        if not any(cycler.NOTE in cell.notes for cell in cells):
            return found
    for one in likely:
        try:
            found.records[one] = _READERS[one](contents, options)
        except InputError as error:
            found.refusals[one] = error
    if not found.records:
        raise InputError("\n".join(dict.fromkeys(map(str, found.refusals.values()))))
    return found


def figures_of(found: Understood) -> Figures:
    """The result is strict JSON."""
    figures, *others = (
        _together(kind, [_FIGURES[type(record)](record) for record in records])
        for kind, records in found.records.items()
    )
    for other in others:
        if figures["kind"] == "ageing":
            figures |= {name: value for name, value in other.items() if name.endswith("_ah")}
        else:
            figures |= {name: value for name, value in other.items() if name not in figures}
            figures["notes"] = list(dict.fromkeys([*figures["notes"], *other["notes"]]))
        figures["also"] = other["kind"]
        figures["columns"] = other.get("columns", {}) | figures.get("columns", {})
    if figures["kind"] != "ageing":
        # A road trip's voltage is no part of its cycle, and yet it is read.
        unread = [
            {h: 0 for r in each for h in getattr(r, "unread", ())}
            for each in found.records.values()
        ]
        figures["unread"] = [header for header in unread[0] if all(header in u for u in unread)]
        figures["notes"] = [note for note in figures["notes"] if not note.startswith(UNREAD)]
        figures["notes"] += [UNREAD + listed(figures["unread"])] * bool(figures["unread"])
    figures["notes"] += [f"not read as a {one}: {error}" for one, error in found.refusals.items()]
    return figures


def _as_life(contents: Contents, options: ReadOptions) -> list[AgeingCell]:
    try:
        cells = readers.ageing(contents, options)
    except InputError:
        # Reading it as a log gives the message, if one is due.
        return []
    cut_from_logs = any(cycler.NOTE in cell.notes for cell in cells)
    has_curves = any(cycle.discharge for cell in cells for cycle in cell.cycles)
    is_short = max(len(cell.cycles) for cell in cells) < _FEWEST_AGEING_CYCLES
    return [] if is_short and (cut_from_logs or not has_curves) else cells


def _as_ageing_or_explain(contents: Contents, options: ReadOptions) -> list[AgeingCell]:
    try:
        return readers.ageing(contents, options)
    except WrongKindError:
        table = max(contents.tables, key=lambda table: table.rows * len(table.columns))
    signals = Signals(table, options)
    for role in options.columns or {}:
        signals.candidates(role)
    roles = ("time", "speed", "voltage", "current", "power", "c_rate", "cycle", "capacity")
    known = ", ".join(role for role in roles if signals.candidates(role)) or "none of these"
    raise InputError(
        f"{table.where} is not a drive cycle (time, speed), a log (time, voltage, current), a "
        "load profile (time, and current, power or C-rate) or ageing data (cycle, capacity). Its "
        f"columns are {listed(table.headers)}; recognised, with values: {known}. Name the others, "
        "by header or number, with --column ROLE=HEADER."
    )


def _together(kind: str, records: list[Figures]) -> Figures:
    if len(records) == 1:
        return {"kind": kind} | records[0]
    figures: Figures = {"kind": kind}
    for combine, names in (
        (sum, _SUMMED),
        (max, "speed_max_kmh voltage_max_v temperature_max_c"),
        (min, "voltage_min_v temperature_min_c"),
    ):
        for name in names.split():
            if values := [record[name] for record in records if name in record]:
                total = combine(values)
                figures[name] = total if isinstance(total, int) else _rounded(x=total)["x"]
    if "columns" in records[0] and all(r["columns"] == records[0]["columns"] for r in records):
        figures["columns"] = records[0]["columns"]
    notes = dict.fromkeys(note for record in records for note in record["notes"])
    return figures | {"records": records, "notes": list(notes)}


def _rounded(**figures: float) -> Figures:
    """Nine digits keep a coin cell's microampere-hours, and hide the noise of a sum."""
    return {name: float(f"{round(value, 12):.9g}") + 0.0 for name, value in figures.items()}


def _flows(time_s: Floats, rate: Floats, net: str, out: str, back: str) -> Figures:
    taken, given = (np.trapezoid(np.maximum(way * rate, 0), time_s) / 3600 for way in (1, -1))
    return _rounded(**{net: float(taken - given), out: float(taken), back: float(given)})


def _charges(time_s: Floats, current_a: Floats) -> Figures:
    return _flows(time_s, current_a, "discharged_ah", "charge_out_ah", "charge_in_ah")


def _of_profile(profile: Profile) -> Figures:
    time_s, load = profile.time_s, profile.load
    if profile.unit == "A":
        figures = _charges(time_s, load)
        figures |= _rounded(current_min_a=load.min(), current_max_a=load.max())
    elif profile.unit == "C":
        figures = _flows(time_s, load, "discharged_soc", "soc_out", "soc_in")
        figures |= _rounded(c_rate_min=load.min(), c_rate_max=load.max())
    else:
        figures = _flows(time_s, load, "energy_wh", "energy_out_wh", "energy_in_wh")
        figures |= _rounded(power_min_w=load.min(), power_max_w=load.max())
    opening = {"name": profile.name, "samples": len(time_s), **_rounded(duration_s=time_s[-1])}
    return opening | figures | {"columns": dict(profile.columns), "notes": list(profile.notes)}


def _of_cycle(cycle: Cycle) -> Figures:
    sine = cycle.grade / np.hypot(1, cycle.grade)
    return {
        "name": cycle.name,
        "samples": len(cycle.time_s),
        **_rounded(
            duration_s=cycle.time_s[-1],
            distance_km=cycle.distance_km,
            speed_max_kmh=cycle.speed_kmh.max(),
            grade_min=cycle.grade.min(),
            grade_max=cycle.grade.max(),
            net_climb_m=float(np.trapezoid(sine * cycle.speed_kmh / 3.6, cycle.time_s)),
        ),
        "columns": dict(cycle.columns),
        "notes": list(cycle.notes),
    }


def _of_log(log: Log) -> Figures:
    figures = _rounded(
        duration_s=log.time_s[-1],
        **_charges(log.time_s, log.current_a),
        voltage_min_v=log.voltage_v.min(),
        voltage_max_v=log.voltage_v.max(),
        current_min_a=log.current_a.min(),
        current_max_a=log.current_a.max(),
    )
    if log.counted_ah is not None:
        figures |= _rounded(counted_ah=log.counted_ah[-1])
    if log.temperature_c is not None:
        figures |= _rounded(
            temperature_min_c=log.temperature_c.min(), temperature_max_c=log.temperature_c.max()
        )
    if log.soc is not None:
        figures |= _rounded(soc_first=log.soc[0], soc_last=log.soc[-1])
    if log.ambient_c is not None:
        figures |= _rounded(ambient_c=float(np.median(log.ambient_c)))
    known = {"columns": dict(log.columns), "notes": list(log.notes)}
    return {"name": log.name, "samples": len(log.time_s)} | figures | known


def _of_test(test: AgeingTest) -> Figures:
    age = {"cycles": test.ages[-1]} if test.cycling else {"duration_s": 86_400 * test.ages[-1]}
    ends = {"capacity_first_ah": test.capacity_ah[0], "capacity_last_ah": test.capacity_ah[-1]}
    figures = _rounded(**age, **ends, ambient_c=test.temperature_c)
    return {"name": test.name, "samples": len(test.ages), **figures, "notes": list(test.notes)}


def _of_cell(cell: AgeingCell) -> Figures:
    logs = [log for cycle in cell.cycles for log in (cycle.charge, cycle.discharge) if log]
    figures: Figures = {
        "name": cell.name,
        "cycles": len(cell.cycles),
        "samples": sum(len(log.time_s) for log in logs) or len(cell.cycles),
        **_rounded(duration_s=sum(log.time_s[-1] for log in logs)),
    }
    if measured_ah := [cycle.capacity_ah for cycle in cell.cycles if cycle.capacity_ah]:
        figures |= _rounded(capacity_first_ah=measured_ah[0], capacity_last_ah=measured_ah[-1])
    if cell.rated_ah:
        figures["rated_ah"] = cell.rated_ah
    if peaks_c := [log.temperature_c.max() for log in logs if log.temperature_c is not None]:
        figures |= _rounded(temperature_max_c=max(peaks_c))
    return figures | {"notes": list(cell.notes)}


_FIGURES: dict[type, Callable[[Any], Figures]] = {
    Cycle: _of_cycle,
    Log: _of_log,
    Profile: _of_profile,
    AgeingCell: _of_cell,
    AgeingTest: _of_test,
}
