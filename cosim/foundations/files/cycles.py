"""A table of time and speed into a cycle that can be interpolated linearly."""

from contextlib import suppress

import numpy as np

from cosim.foundations.errors import InputError
from cosim.foundations.files.clock import read_time_s
from cosim.foundations.files.dropouts import possible_c
from cosim.foundations.files.gaps import across_gaps
from cosim.foundations.files.grade import STEEPEST, grade_from_elevation
from cosim.foundations.files.headers import parse_header
from cosim.foundations.files.limits import of_a_drive, refuse_if_endless, stray_speeds
from cosim.foundations.files.options import ReadOptions, option
from cosim.foundations.files.reconcile import Check
from cosim.foundations.files.records import Cycle, Floats
from cosim.foundations.files.signals import Signals
from cosim.foundations.files.table import Table
from cosim.foundations.files.timeline import Stretch, bridged, stretches
from cosim.foundations.files.witnesses import by_the_distance, distances
from cosim.foundations.text_table import counted


def cycles_from(table: Table, options: ReadOptions, name: str) -> list[Cycle]:
    signals = Signals(table, options)
    signals.require("a drive cycle", "time", "speed")
    found, speed_kmh, odometer_km = _checked_trace(signals)
    grade = signals.get("grade")
    # FASTSim's files have a grade column even where it is all zeros.
    elevation_m = signals.get("elevation") if grade is None or not np.nansum(abs(grade)) else None
    logged_c = _logged_ambient_c(signals)
    unread = signals.unread()
    cycles = []
    for number, stretch in enumerate(found, 1):
        refuse_if_endless(table, stretch)
        notes = [*signals.notes, *stretch.notes]
        speed = _repaired_speed(table, stretch, speed_kmh[stretch.rows], notes)
        slope = None if grade is None else bridged(grade, stretch, "grade", notes)
        if slope is None:
            slope = np.zeros_like(speed)
        _check_grade(table, stretch, slope)
        counted_km = None if odometer_km is None else odometer_km[stretch.rows]
        time_s, speed = across_gaps(stretch, speed, counted_km, notes)
        slope = np.interp(time_s, stretch.time_s, slope)
        height_m = (
            None if elevation_m is None else bridged(elevation_m, stretch, "elevation", notes)
        )
        if height_m is not None:
            height_m = np.interp(time_s, stretch.time_s, height_m)
            slope = grade_from_elevation(time_s, speed, height_m, notes)
        title = name if len(found) == 1 else f"{name} part {number}"
        air_c = None if logged_c is None else bridged(logged_c, stretch, "ambient", notes)
        if air_c is not None:
            air_c = np.interp(time_s, stretch.time_s, air_c)
        about = tuple(notes), dict(signals.used), unread
        cycles.append(Cycle(title, time_s, speed, slope, *about, air_c))
    return cycles


def _logged_ambient_c(signals: Signals) -> Floats | None:
    """A cycle needs none, so one that is doubtful or unreadable is left alone."""
    if signals.is_named("ambient"):
        return possible_c(signals.get("ambient"))
    with suppress(InputError):
        for column in signals.plausible("ambient", needed=False):
            header = parse_header(column.header)
            # Air also has a density, a speed and a conditioning.
            if header.unit or header.words == ("ambient",) or "temp" in column.header.lower():
                return possible_c(signals.take("ambient", [column]))
    return None


def _checked_trace(signals: Signals) -> tuple[list[Stretch], Floats, Floats | None]:
    """The stretches, the speed in km/h, and the file's own count of km if it has one."""
    table, time_s, speed = signals.table, read_time_s(signals), signals["speed"]
    among = signals.meant("speed")
    found = stretches(table, time_s, speed, keep_jumps=False, among=among)
    counts = list(distances(signals, found, speed))
    checks: list[Check] = [*map(by_the_distance, counts)]
    for stretch in found:
        checks += of_a_drive(table, stretch, speed[stretch.rows], signals.unstated)
    factors = signals.settle(checks)
    speed_kmh = speed * factors["speed"]
    if factors["time"] != 1:
        found = stretches(table, time_s * factors["time"], speed_kmh, keep_jumps=False, among=among)
    if not counts:
        return found, speed_kmh, None
    per_unit_km = factors["time"] * factors["speed"] / counts[0].ratio
    exact = (km for km in counts[0].units_km if abs(km / per_unit_km - 1) < 0.1)
    return found, speed_kmh, counts[0].values * next(exact, per_unit_km)


def _repaired_speed(table: Table, stretch: Stretch, speed_kmh: Floats, notes: list[str]) -> Floats:
    if (strays := stray_speeds(stretch.time_s, speed_kmh)).any():
        first = int(np.argmax(strays))
        notes.append(
            f"interpolated {counted(int(strays.sum()), 'stray speed')} "
            f"(first: {speed_kmh[first]:.4g} km/h, {table.place(stretch.rows[first])})"
        )
        speed_kmh = np.interp(stretch.time_s, stretch.time_s[~strays], speed_kmh[~strays])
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
