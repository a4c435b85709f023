"""Cycles cut out of a tester's logs, such as CALCE's Arbin workbooks.

The current decides where a cycle is: testers' cycle numbers restart, stall or are missing.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from pathlib import PurePosixPath

import numpy as np

from cosim.foundations.files.ageing.by_cycle import has_a_row_per_cycle
from cosim.foundations.files.clock import started_at_s
from cosim.foundations.files.logs import logs_from
from cosim.foundations.files.options import ReadOptions
from cosim.foundations.files.records import AgeingCell, AgeingCycle, Floats, Log, running_integral
from cosim.foundations.files.sheets import sample_sheets
from cosim.foundations.files.signals import Signals
from cosim.foundations.files.sources import natural_order
from cosim.foundations.files.table import Table, WrongKindError
from cosim.foundations.text_table import counted

NOTE = "cycles are cut from the log where the current turns"

_DATE_OR_PART = re.compile(
    r"[-_ ](\d{1,4}[-_.]\d\d?[-_.]\d{2,4}|20\d{6}|part[-_ ]?\d+)$", re.IGNORECASE
)
# As fractions of the largest current, the largest discharge and the usual voltage window.
_REST = 0.005
_MINOR = 0.05
_NEAR_LIMIT = 0.1
# Regenerative braking and test pulses are shorter than this; a recharge is longer.
_LONGEST_PULSE_S = 180.0


def cells(tables: list[Table], options: ReadOptions) -> list[AgeingCell]:
    by_cell: dict[tuple[PurePosixPath, str], list[tuple[Table, list[Log]]]] = defaultdict(list)
    for table in sample_sheets(tables):
        if has_a_row_per_cycle(Signals(table, options)):
            continue
        try:
            logs = logs_from(table, options, table.stem)
        except WrongKindError:
            continue
        name = _DATE_OR_PART.sub("", table.stem)
        by_cell[PurePosixPath(table.file).parent, name].append((table, logs))

    channels = {key: _by_channel(key[1], files) for key, files in by_cell.items()}
    found = [
        _cell(name, files, options) for cell in channels.values() for name, files in cell.items()
    ]
    found = [cell for cell in found if cell.cycles]
    folders = {folder for folder, _ in by_cell}
    if len(found) > 2 and len(folders) == 1 and all(len(cell.cycles) == 1 for cell in found):
        if len({table.file for table in tables}) == 1:
            return found
        files = [file for cell in by_cell.values() for file in cell]
        whole = _cell(folders.pop().name or "cell", files, options)
        note = "each file holds one discharge: all are taken to be of one cell"
        return [replace(whole, notes=(note, *whole.notes))]
    return found


def _by_channel(
    name: str, files: list[tuple[Table, list[Log]]]
) -> dict[str, list[tuple[Table, list[Log]]]]:
    """Sheets of one workbook are different cells; across workbooks a cell may change channel."""
    if len({table.file for table, _ in files}) == len(files):
        return {name: files}
    by_sheet = defaultdict(list)
    for table, logs in files:
        by_sheet[f"{name} {table.part}"].append((table, logs))
    return by_sheet


def _cell(name: str, files: list[tuple[Table, list[Log]]], options: ReadOptions) -> AgeingCell:
    logs, notes = _in_test_order(files, options)
    pairs = [pair for log in logs for pair in _discharges(log)]
    if not pairs:
        return AgeingCell(name, ())
    # A discharge that a file's start or end cuts short says nothing about capacity.
    tops_v = np.array([discharge.voltage_v.max() for discharge, _ in pairs])
    bottoms_v = np.array([discharge.voltage_v.min() for discharge, _ in pairs])
    top_v, cut_off_v = float(np.median(tops_v)), float(np.percentile(bottoms_v, 25))
    margin_v = _NEAR_LIMIT * (top_v - cut_off_v)
    cycles: list[AgeingCycle] = []
    for (discharge, charge), high_v, low_v in zip(pairs, tops_v, bottoms_v, strict=True):
        if low_v > cut_off_v + margin_v or (charge is None and high_v < top_v - 2 * margin_v):
            continue
        number = len(cycles) + 1
        counter_ah = discharge.counted_ah
        cycles.append(
            AgeingCycle(
                number,
                discharge.discharged_ah if counter_ah is None else float(counter_ah[-1]),
                replace(discharge, name=f"{name} discharge {number}"),
                charge and replace(charge, name=f"{name} charge {number}"),
            )
        )
    if partial := len(pairs) - len(cycles):
        notes.append(
            f"left out {counted(partial, 'discharge')} that did not run from full "
            f"to the cut-off of {cut_off_v:.2f} V"
        )
    repairs = {note for log in logs for note in log.notes}
    if len(logs) == 1:
        notes += logs[0].notes
    elif repairs:
        notes.append(f"`cosim data show FILE --kind log` lists the repairs in {len(logs)} logs")
    return AgeingCell(name, tuple(cycles), None, (NOTE, *notes))


def _in_test_order(
    files: list[tuple[Table, list[Log]]], options: ReadOptions
) -> tuple[list[Log], list[str]]:
    if len(files) == 1:
        return files[0][1], []
    starts_s = {table: started_at_s(Signals(table, options)) for table, _ in files}
    dated = None not in starts_s.values()
    notes = [f"{len(files)} files put in order by {'their dates' if dated else 'name'}"]
    files = sorted(files, key=lambda file: natural_order(file[0].file))
    if dated:
        # Of two exports of one test, the longer is the later.
        files.sort(key=lambda file: (starts_s[file[0]], -file[0].rows))
    logs: list[Log] = []
    for index, (table, found) in enumerate(files):
        earlier = files[index - 1][0]
        if dated and index and starts_s[table] == starts_s[earlier]:
            notes.append(f"left out {table.stem}, which repeats {earlier.stem}")
        else:
            logs += found
    return logs, notes


def _discharges(log: Log) -> Iterator[tuple[Log, Log | None]]:
    charge = None
    for discharging, first, last in _phases(log):
        if discharging:
            yield _slice(log, first, _before_the_residue(log, first, last)), charge
        else:
            charge = _slice(log, first, last)


def _before_the_residue(log: Log, first: int, last: int) -> int:
    """Where a steady discharge met its cut-off, if a gentler one then drew what was left."""
    rows = slice(first, last + 1)
    voltage_v, current_a = log.voltage_v[rows], log.current_a[rows]
    at_cut_off = voltage_v <= voltage_v.min() + 0.01 * np.ptp(voltage_v)
    # Holding the cut-off voltage is part of the discharge, so it ends where the voltage recovers.
    ends = np.flatnonzero(at_cut_off[:-1] & ~at_cut_off[1:])
    if not ends.size:
        return last
    end = int(ends[0])
    usual_a = np.median(current_a[: end + 1])
    is_steady = np.mean(np.abs(current_a[: end + 1] - usual_a) < 0.1 * usual_a) > 0.8
    return first + end if is_steady and current_a[end + 1 :].max() < 0.7 * usual_a else last


def _phases(log: Log) -> Iterator[tuple[bool, int, int]]:
    """Runs of one direction, through any rests and brief pulses of the other."""
    peak_a = np.abs(log.current_a).max()
    direction = np.sign(log.current_a) * (np.abs(log.current_a) > _REST * peak_a)
    active = np.flatnonzero(direction)
    if not active.size:
        return
    turns = np.flatnonzero(np.diff(direction[active]))
    firsts, lasts = active[np.append(0, turns + 1)], active[np.append(turns, -1)]
    moved_ah = running_integral(log.time_s, log.current_a)
    sizes_ah = moved_ah[lasts] - moved_ah[firsts]
    discharging = direction[firsts] > 0
    recharging = ~discharging & (log.time_s[lasts] - log.time_s[firsts] > _LONGEST_PULSE_S)
    recharging &= -sizes_ah > _MINOR * np.abs(sizes_ah).max()
    spans = []
    for is_charge, group in groupby(range(len(firsts)), key=lambda run: bool(recharging[run])):
        if runs := [run for run in group if is_charge or discharging[run]]:
            spans.append((not is_charge, int(firsts[runs[0]]), int(lasts[runs[-1]])))
    largest_ah = max((abs(moved_ah[last] - moved_ah[first]) for _, first, last in spans), default=0)
    major = [s for s in spans if abs(moved_ah[s[2]] - moved_ah[s[1]]) > _MINOR * largest_ah]
    for is_discharge, alike in groupby(major, key=lambda span: span[0]):
        joined = list(alike)
        yield is_discharge, joined[0][1], joined[-1][2]


def _slice(log: Log, first: int, last: int) -> Log:
    """Start one sample early: charge has flowed by the time the first loaded one is logged."""
    rows = slice(max(first - 1, 0), last + 1)

    def part(signal: Floats | None) -> Floats | None:
        return None if signal is None else signal[rows]

    time_s, counter_ah = log.time_s[rows], part(log.counted_ah)
    return Log(
        log.name,
        time_s - time_s[0],
        log.voltage_v[rows],
        log.current_a[rows],
        part(log.temperature_c),
        part(log.ambient_c),
        None if counter_ah is None else counter_ah - counter_ah[0],
    )
