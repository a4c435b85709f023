"""A table of time and speed into a cycle that can be interpolated linearly."""

import numpy as np

from cosim.foundations.errors import InputError
from cosim.foundations.files.clock import read_time_s
from cosim.foundations.files.gaps import gaps_in_a_trace
from cosim.foundations.files.grade import STEEPEST, grade_from_elevation
from cosim.foundations.files.options import ReadOptions, option
from cosim.foundations.files.records import Cycle, Floats
from cosim.foundations.files.signals import Signals
from cosim.foundations.files.table import Table, counted
from cosim.foundations.files.timeline import Stretch, bridged, stretches

_FASTEST_KMH = 450.0
_HARDEST_KMH_PER_S = 50.0
# An ordinary stop or start, 1.5 m/s², on either side of a gap.
_GENTLE_KMH_PER_S = 5.4


def cycles_from(table: Table, options: ReadOptions, name: str) -> list[Cycle]:
    signals = Signals(table, options)
    signals.require("a drive cycle", "time", "speed")
    time_s, speed_kmh = read_time_s(signals), signals["speed"]
    grade = signals.get("grade")
    # FASTSim's files have a grade column even where it is all zeros.
    elevation_m = signals.get("elevation") if grade is None or not np.nansum(abs(grade)) else None
    signals.settle()
    found = stretches(table, time_s, speed_kmh, keep_jumps=False, among=signals.meant("speed"))
    cycles = []
    for number, stretch in enumerate(found, 1):
        notes = [*signals.notes, *stretch.notes]
        speed = _checked_speed(signals, stretch, speed_kmh[stretch.rows], notes)
        slope = None if grade is None else bridged(grade, stretch, "grade", notes)
        if slope is None:
            slope = np.zeros_like(speed)
        _check_grade(table, stretch, slope)
        full_time_s, speed = _standing_in_gaps(stretch.time_s, speed, notes)
        slope = np.interp(full_time_s, stretch.time_s, slope)
        height_m = (
            None if elevation_m is None else bridged(elevation_m, stretch, "elevation", notes)
        )
        if height_m is not None:
            height_m = np.interp(full_time_s, stretch.time_s, height_m)
            slope = grade_from_elevation(full_time_s, speed, height_m, notes)
        title = name if len(found) == 1 else f"{name} part {number}"
        cycles.append(Cycle(title, full_time_s, speed, slope, tuple(notes), dict(signals.used)))
    return cycles


def _checked_speed(
    signals: Signals, stretch: Stretch, speed_kmh: Floats, notes: list[str]
) -> Floats:
    table = signals.table
    if np.abs(speed_kmh).max() > _FASTEST_KMH:
        worst = int(np.argmax(np.abs(speed_kmh)))
        raise InputError(
            f"{table.where}, {table.place(stretch.rows[worst])}: the speed is "
            f"{speed_kmh[worst]:,.0f} km/h. Correct the value, or the unit with "
            f"{option('speed_unit')}."
        )
    changes_kmh, steps_s = np.abs(np.diff(speed_kmh)), np.diff(stretch.time_s)
    # Noise at a high sampling rate is steep too, but small.
    violent = (changes_kmh > 1) & (changes_kmh > _HARDEST_KMH_PER_S * steps_s)
    if violent.sum() > max(10, 0.2 * np.count_nonzero(changes_kmh)):
        raise InputError(
            f"{table.where}, {table.place(stretch.rows[np.argmax(violent)])}: the speed changes "
            f"faster than any car's, here and in {violent.sum() - 1:,} more places. "
            f"Check the unit of time, and set it with {option('time_unit')}."
        )
    if backward := int(np.sum(speed_kmh < 0)):
        if speed_kmh.min() < -30:
            raise InputError(
                f"{table.where}, {table.place(stretch.rows[np.argmin(speed_kmh)])}: the speed is "
                f"{speed_kmh.min():.0f} km/h. Give forward speeds as positive numbers."
            )
        notes.append(f"set {counted(backward, 'negative speed')} to zero")
    return np.maximum(speed_kmh, 0.0)


def _check_grade(table: Table, stretch: Stretch, grade: Floats) -> None:
    worst = int(np.argmax(np.abs(grade)))
    if abs(grade[worst]) > 2 * STEEPEST:
        raise InputError(
            f"{table.where}, {table.place(stretch.rows[worst])}: the grade is "
            f"{grade[worst]:.0%}. Correct the value, or the unit with {option('grade_unit')}."
        )


def _standing_in_gaps(time_s: Floats, speed_kmh: Floats, notes: list[str]) -> tuple[Floats, Floats]:
    """Stop at the start of each long gap and pull away at its end: the logger was off."""
    steps_s = np.diff(time_s)
    if not (gaps := np.flatnonzero(gaps_in_a_trace(steps_s))).size:
        return time_s, speed_kmh
    ramps_s = [
        np.minimum(speed_kmh[edge] / _GENTLE_KMH_PER_S, steps_s[gaps] / 3)
        for edge in (gaps, gaps + 1)
    ]
    added_s = np.setdiff1d([time_s[gaps] + ramps_s[0], time_s[gaps + 1] - ramps_s[1]], time_s)
    notes.append(
        f"{counted(gaps.size, 'gap')} without samples, {steps_s[gaps].sum():,.0f} s in all, "
        "taken as standstill"
    )
    places = np.searchsorted(time_s, added_s)
    return np.insert(time_s, places, added_s), np.insert(speed_kmh, places, 0.0)
