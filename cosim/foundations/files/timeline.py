"""Rows into stretches of strictly increasing time, with a count of every repair."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cosim.foundations.errors import InputError
from cosim.foundations.files.records import Floats
from cosim.foundations.files.spelled_numbers import filled
from cosim.foundations.files.table import Table, WrongKindError
from cosim.foundations.text_table import counted

Rows = NDArray[np.intp]
Mask = NDArray[np.bool_]

_JITTER_ROWS = 5
_NUDGE_S = 1e-3
_SILENT_STEPS = 30


@dataclass(frozen=True, slots=True)
class Stretch:
    """The table's rows that are kept, in order, and their times from zero."""

    rows: Rows
    time_s: Floats
    notes: tuple[str, ...]

    def split(self, before: Rows) -> "list[Stretch]":
        """Parts of one row are left out."""
        parts = zip(np.split(self.rows, before), np.split(self.time_s, before), strict=True)
        return [Stretch(rows, s - s[0], self.notes) for rows, s in parts if len(rows) > 1]


def usual_step(values: Floats) -> float:
    steps = np.abs(np.diff(values[~np.isnan(values)]))
    return float(np.median(steps[steps > 0])) if steps.any() else 1.0


def stretches(
    table: Table, time_s: Floats, *needed: Floats, keep_jumps: bool, among: Mask | None = None
) -> list[Stretch]:
    """Split where the clock starts again. Rows that are not `among` those meant go unremarked.

    With `keep_jumps`, two different readings at one instant both stay, a millisecond apart:
    that is how a tester logs a step, and dropping either would turn the step into a ramp.
    """
    complete = np.logical_and.reduce([~np.isnan(signal) for signal in (time_s, *needed)])
    rows, notes = np.flatnonzero(complete if among is None else complete & among), []
    if not complete.all():
        present = np.logical_or.reduce([filled(column) for column in table.columns])
        present &= True if among is None else among
        notes += _note(table, np.flatnonzero(present & ~complete), "with a value missing")
    steps_s = np.diff(time_s[rows])
    if np.sum(steps_s < 0) > 9 * np.sum(steps_s > 0):
        rows = rows[::-1]
        notes.append("rows run newest first: reversed")
    restarts = _restarts(time_s[rows])
    is_shuffled = steps_s.size > 10 and 0.2 < np.mean(steps_s < 0) < 0.9
    if is_shuffled or len(restarts) > max(1, len(rows) / 8):
        raise InputError(
            f"{table.where}, {table.place(rows[1:][np.argmax(steps_s < 0)])}: time runs backward "
            f"here and in {np.sum(steps_s < 0) - 1:,} more places. Sort the rows by time."
        )
    found = []
    for part in np.split(rows, restarts):
        stretch = _in_order(table, part, time_s, needed, keep_jumps) if len(part) > 1 else None
        if stretch and len(stretch.rows) > 1:
            found.append(stretch)
        else:
            notes += _note(table, part, "out of sequence")
    if not found:
        raise WrongKindError(
            f"{table.where} has fewer than two complete rows at different times. "
            "Check that the export finished."
        )
    return [Stretch(one.rows, one.time_s, (*notes, *one.notes)) for one in found]


def _note(table: Table, dropped: Rows, why: str) -> list[str]:
    if not dropped.size:
        return []
    return [f"dropped {counted(dropped.size, 'row')} {why} (first: {table.place(dropped.min())})"]


def _restarts(time_s: Floats) -> list[int]:
    """Steps back that are neither one stray stamp nor made up for within a few rows."""
    return [
        int(at) + 1
        for at in np.flatnonzero(np.diff(time_s) < 0)
        if at > 0
        and time_s[at + 1] < time_s[at - 1]
        and time_s[at + 1 : at + 1 + _JITTER_ROWS].max() < time_s[at]
        # A clock that is set back a little has not started again.
        and time_s[at] - time_s[at + 1] > 2
    ]


def _in_order(
    table: Table, rows: Rows, all_s: Floats, needed: tuple[Floats, ...], keep_jumps: bool
) -> Stretch:
    time_s = all_s[rows]
    stray = np.zeros(len(rows), dtype=bool)
    stray[1:-1] = (time_s[1:-1] > time_s[2:]) & (time_s[:-2] <= time_s[2:])
    stray[0] = len(rows) > 3 and time_s[0] > time_s[2:4].max()
    stray |= time_s < np.maximum.accumulate(np.where(stray, -np.inf, time_s))
    notes = _note(table, rows[stray], "whose time runs backward")
    rows, time_s = rows[~stray], time_s[~stray]
    # Rounding hides the binary error of a date's large count of seconds.
    time_s = np.round(time_s - time_s[0], 6)

    repeats = np.append(False, np.diff(time_s) == 0)
    if not time_s[-1]:
        return Stretch(rows[:1], time_s[:1], tuple(notes))
    changed = np.logical_or.reduce([np.diff(signal[rows], prepend=0) != 0 for signal in needed])
    if repeats.mean() > 0.45 and (repeats & changed).sum() > 0.1 * changed.sum() > 1:
        notes.append(f"the clock is coarser than the samples: spread {repeats.sum():,} evenly")
        return Stretch(rows, _spread(time_s, np.inf), tuple(notes))
    dropped = repeats & ~changed if keep_jumps else repeats
    notes += _note(table, rows[dropped], "repeating a time stamp")
    if moved := int(np.sum(repeats & ~dropped)):
        notes.append(f"moved {counted(moved, 'repeated time stamp')} by up to 1 ms")
    time_s = _spread(time_s[~dropped], _NUDGE_S) if moved else time_s[~dropped]
    return Stretch(rows[~dropped], time_s, tuple(notes))


def _spread(time_s: Floats, most_s: float) -> Floats:
    """Share out the time up to the next stamp among the rows that carry the same one."""
    stamps_s, first, counts = np.unique(time_s, return_index=True, return_counts=True)
    steps_s = np.diff(stamps_s)
    usual_s = float(np.median(steps_s))
    room_s = np.minimum(np.append(steps_s, usual_s), min(usual_s, most_s))
    place = np.arange(len(time_s)) - np.repeat(first, counts)
    return np.asarray(time_s + place * np.repeat(room_s / counts, counts))


def bridged(values: Floats, stretch: Stretch, name: str, notes: list[str]) -> Floats | None:
    """An optional signal on the stretch's rows, with its holes interpolated."""
    values = values[stretch.rows]
    known = ~np.isnan(values)
    if known.all():
        return values
    if not known.any():
        notes.append(f"left out the {name}, which has no possible value here")
        return None
    notes.append(f"interpolated {counted(int(np.sum(~known)), f'missing {name} value')}")
    return np.asarray(np.interp(stretch.time_s, stretch.time_s[known], values[known]))


def interleaved(time_s: Floats, values: Floats) -> Floats:
    """A channel with a rate of its own at every row's time, except where it fell silent."""
    known = ~np.isnan(values + time_s)
    own_s = time_s[known]
    if own_s.size < 2 or (np.diff(own_s) < 0).any():
        return values
    step_s = float(np.median(np.diff(own_s)))
    after = np.searchsorted(own_s, time_s).clip(1, own_s.size - 1)
    to_next_s, since_s = own_s[after] - time_s, time_s - own_s[after - 1]
    between = (to_next_s >= 0) & (since_s >= 0) & (to_next_s + since_s <= _SILENT_STEPS * step_s)
    near = np.minimum(np.abs(to_next_s), np.abs(since_s)) <= step_s
    nearest = values[known][after - (np.abs(since_s) < np.abs(to_next_s))]
    held = np.where(near, nearest, np.nan)
    return np.where(between, np.interp(time_s, own_s, values[known]), held)


def end_to_end(found: list[Stretch]) -> tuple[Rows, Floats]:
    """The rows of all the stretches, and their times as if each followed the last at once."""
    steps_s = np.concatenate([np.diff(each.time_s, prepend=-_NUDGE_S) for each in found])
    return np.concatenate([each.rows for each in found]), np.cumsum(steps_s)
