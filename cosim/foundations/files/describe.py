"""What a path holds, in figures that a user can check against what they expect."""

from pathlib import Path
from typing import Any

import numpy as np

from cosim.foundations.errors import InputError
from cosim.foundations.files import readers
from cosim.foundations.files.ageing import cycler
from cosim.foundations.files.contents import Contents, open_contents
from cosim.foundations.files.options import ReadOptions
from cosim.foundations.files.records import AgeingCell, Cycle, Log
from cosim.foundations.files.signals import Signals
from cosim.foundations.files.table import WrongKindError, listed
from plant_models.fitting.ageing_tests import AgeingTest

KINDS = ("cycle", "log", "ageing")

# With fewer full discharges than this, a tester's file is a log rather than a life.
_FEWEST_AGEING_CYCLES = 10

Figures = dict[str, Any]


def describe(path: str | Path, options: ReadOptions, kind: str | None = None) -> Figures:
    """Read the path as `kind`, or as whatever it is. The result is strict JSON."""
    if kind not in (None, *KINDS):
        raise InputError(f"--kind is one of {', '.join(KINDS)}, not {kind!r}.")
    contents = open_contents(path, options)
    if kind in (None, "ageing") and (tests := readers.ageing_tests(contents)):
        return _together("ageing", [_of_test(test) for test in tests])
    if kind:
        return _as_kind(contents, options, kind)
    likely = _likely_kinds(contents, options)
    if not likely:
        return _as_ageing_or_explain(contents, options)
    if likely == ["log"] and (life := _as_life(contents, options)):
        return life
    read, refusals = [], []
    for one in likely:
        try:
            read.append(_as_kind(contents, options, one))
        except InputError as error:
            refusals.append((one, error))
    if not read:
        raise InputError("\n".join(str(error) for _, error in refusals))
    # A road trip is both a cycle and a log.
    figures = read[0]
    for other in read[1:]:
        figures = figures | {name: value for name, value in other.items() if name not in figures}
        figures["also"] = other["kind"]
        figures["columns"] = other.get("columns", {}) | figures.get("columns", {})
        figures["notes"] = list(dict.fromkeys([*figures["notes"], *other["notes"]]))
    figures["notes"] += [f"not read as a {one}: {error}" for one, error in refusals]
    return figures


def _likely_kinds(contents: Contents, options: ReadOptions) -> list[str]:
    def somewhere(*roles: str) -> bool:
        everywhere = (Signals(table, options) for table in contents.tables)
        return any(all(signals.candidates(role) for role in roles) for signals in everywhere)

    is_log = somewhere("time", "voltage", "current")
    speeds = [c.header for t in contents.tables for c in Signals(t, options).candidates("speed")]
    # Beside a current, a bare "v" is volts.
    is_cycle = somewhere("time", "speed") and not (is_log and {*speeds} <= {"v", "V"})
    return ["cycle"] * is_cycle + ["log"] * is_log


def _as_life(contents: Contents, options: ReadOptions) -> Figures | None:
    try:
        cells = readers.ageing(contents, options)
    except InputError:
        # Reading it as a log gives the message, if one is due.
        return None
    cut_from_logs = any(cycler.NOTE in cell.notes for cell in cells)
    has_curves = any(cycle.discharge for cell in cells for cycle in cell.cycles)
    if max(len(cell.cycles) for cell in cells) < _FEWEST_AGEING_CYCLES and (
        cut_from_logs or not has_curves
    ):
        return None
    return _of_cells(cells)


def _as_ageing_or_explain(contents: Contents, options: ReadOptions) -> Figures:
    try:
        return _as_kind(contents, options, "ageing")
    except WrongKindError:
        table = max(contents.tables, key=lambda table: table.rows * len(table.columns))
    signals = Signals(table, options)
    for role in options.columns or {}:
        signals.candidates(role)
    roles = ("time", "speed", "voltage", "current", "cycle", "capacity")
    known = ", ".join(role for role in roles if signals.candidates(role)) or "none of these"
    raise InputError(
        f"{table.where} is not a drive cycle (time, speed), a log (time, voltage, current) or "
        f"ageing data (cycle, capacity). Its columns are {listed(table.headers)}; recognised, "
        f"with values: {known}. Name the others, by header or number, with --column ROLE=HEADER."
    )


def _as_kind(contents: Contents, options: ReadOptions, kind: str) -> Figures:
    if kind == "ageing":
        return _of_cells(readers.ageing(contents, options))
    if kind == "cycle":
        return _together(kind, [_of_cycle(cycle) for cycle in readers.cycles(contents, options)])
    return _together(kind, [_of_log(log) for log in readers.logs(contents, options)])


def _together(kind: str, records: list[Figures]) -> Figures:
    if len(records) == 1:
        return {"kind": kind} | records[0]
    figures: Figures = {"kind": kind}
    for name in ("samples", "duration_s", "distance_km", "discharged_ah", "cycles"):
        if values := [record[name] for record in records if name in record]:
            figures[name] = round(sum(values), 6)
    for name in ("speed_max_kmh", "temperature_max_c"):
        if values := [record[name] for record in records if name in record]:
            figures[name] = max(values)
    notes = dict.fromkeys(note for record in records for note in record["notes"])
    return figures | {"records": records, "notes": list(notes)}


def _rounded(**figures: float) -> Figures:
    return {name: round(float(value), 6) + 0.0 for name, value in figures.items()}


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
        discharged_ah=log.discharged_ah,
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
    if log.ambient_c is not None:
        figures |= _rounded(ambient_c=float(np.median(log.ambient_c)))
    known = {"columns": dict(log.columns), "notes": list(log.notes)}
    return {"name": log.name, "samples": len(log.time_s)} | figures | known


def _of_test(test: AgeingTest) -> Figures:
    age = {"cycles": test.ages[-1]} if test.cycling else {"duration_s": 86_400 * test.ages[-1]}
    ends = {"capacity_first_ah": test.capacity_ah[0], "capacity_last_ah": test.capacity_ah[-1]}
    figures = _rounded(**age, **ends, ambient_c=test.temperature_c)
    return {"name": test.name, "samples": len(test.ages), **figures, "notes": list(test.notes)}


def _of_cells(cells: list[AgeingCell]) -> Figures:
    return _together("ageing", [_of_cell(cell) for cell in cells])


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
