"""Distance and speed from a satellite receiver's positions."""

import numpy as np

from cosim.foundations.files.gaps import long_steps
from cosim.foundations.files.limits import HARDEST_KMH_PER_S
from cosim.foundations.files.records import Floats
from cosim.foundations.files.timeline import Mask
from cosim.foundations.text_table import counted

_EARTH_RADIUS_M = 6_371_008.8
# A receiver's ordinary scatter, which at a high rate is as steep as a stray point.
_SCATTER_M = 10.0
_MOST_STRAYS_IN_A_ROW = 20
_SMOOTHING_S = 1.5


def along_km(north_deg: Floats, east_deg: Floats) -> Floats:
    """The length of the track up to each point."""
    chords_m = np.linalg.norm(np.diff(_places_m(north_deg, east_deg), axis=0), axis=1)
    return np.append(0.0, np.cumsum(chords_m / 1000))


def _places_m(north_deg: Floats, east_deg: Floats) -> Floats:
    north, east = np.radians([north_deg, east_deg])
    across = np.cos(north)
    outward: Floats = np.c_[across * np.cos(east), across * np.sin(east), np.sin(north)]
    return _EARTH_RADIUS_M * outward


def travel(
    time_s: Floats, north_deg: Floats, east_deg: Floats, opens: Mask, notes: list[str]
) -> tuple[Floats, Floats, Floats]:
    """Return each point's time, distance in m and speed in m/s. Some points `open` a segment."""
    places_m = _places_m(north_deg, east_deg)
    time_s, is_coarse = _unstuck(time_s, places_m, notes)
    kept = np.flatnonzero(np.diff(time_s, prepend=-1) != 0)
    if len(kept) < 2:
        return time_s, np.zeros_like(time_s), np.zeros_like(time_s)
    places_m = _without_strays(time_s[kept], places_m[kept], notes)
    steps_m, steps_s = np.linalg.norm(np.diff(places_m, axis=0), axis=1), np.diff(time_s[kept])
    # Across a break the cycle's reader decides, by the distance, whether the car drove on.
    driven = ~opens[kept][1:] & ~long_steps(steps_s) & (steps_s > 0)
    if (leaps := ~driven & ~long_steps(steps_s) & (steps_m > _SCATTER_M)).any():
        notes.append(f"the track leaps {steps_m[leaps].sum():,.0f} m between its segments")
    # Over the steps on both sides of a point, so that its integral is the track's length.
    reach = int(np.clip(_SMOOTHING_S / np.median(np.abs(steps_s)), 2, 100)) if is_coarse else 1
    moved_m, taken_s = (
        np.convolve(np.where(driven, steps, 0.0), np.ones(2 * reach))[reach - 1 :][: len(kept)]
        for steps in (steps_m, steps_s)
    )
    latest = np.searchsorted(kept, np.arange(len(time_s)), side="right") - 1
    distance_m = np.append(0.0, np.cumsum(steps_m))
    return time_s, distance_m[latest], (moved_m / np.maximum(taken_s, 1e-9))[latest]


def _unstuck(time_s: Floats, places_m: Floats, notes: list[str]) -> tuple[Floats, bool]:
    """Points that move under one stamp share out the time up to the next."""
    new_stamp = np.diff(time_s, prepend=-1) != 0
    stuck = ~new_stamp & np.diff(places_m, axis=0, prepend=places_m[:1]).any(axis=1)
    first = np.flatnonzero(new_stamp)
    if not stuck.any() or len(first) < 2:
        return time_s, False
    counts, steps_s = np.diff(first, append=len(time_s)), np.abs(np.diff(time_s[first]))
    usual_s = np.median(steps_s / counts[:-1])
    # The first and the last second of a fast track are cut short, and a pause may follow any.
    room_s = np.append(steps_s, np.inf) / counts
    each_s = np.where(room_s > 2 * usual_s, usual_s, room_s)
    each_s[0] = min(room_s[0], usual_s)
    spread_s = time_s + (np.arange(len(time_s)) - np.repeat(first, counts)) * each_s.repeat(counts)
    if counts[0] > 1 and steps_s[0] <= np.median(steps_s):
        spread_s[: counts[0]] += steps_s[0] - counts[0] * each_s[0]
    is_copy = np.repeat(np.add.reduceat(stuck, first) == 0, counts) & (stuck.mean() < 0.1)
    notes.append(f"spread {counted(int(stuck.sum()), 'point')} that moved under a repeated stamp")
    return np.where(is_copy, time_s, spread_s), bool(stuck.mean() >= 0.1)


def _without_strays(time_s: Floats, places_m: Floats, notes: list[str]) -> Floats:
    """Put back on the line between their neighbours the points that no car could swerve to."""
    sound = np.arange(len(time_s))
    for _ in range(_MOST_STRAYS_IN_A_ROW if (np.diff(time_s) > 0).all() else 0):
        if len(sound) < 5:
            break
        steps_s = np.diff(time_s[sound])
        velocities = np.diff(places_m[sound], axis=0) / steps_s[:, None]
        change_ms = np.linalg.norm(np.diff(velocities, axis=0), axis=1)
        span_s = steps_s[1:] + steps_s[:-1]
        off_line_m = change_ms * steps_s[1:] * steps_s[:-1] / span_s
        swerve = np.pad(2 * change_ms / span_s * (off_line_m > _SCATTER_M), 1)
        speeds_ms = np.linalg.norm(velocities, axis=1)
        for end, inward in ((0, 1), (-1, -1)):
            # A stray first or last point shows only as a swerve at its neighbour.
            if speeds_ms[end] > 2 * speeds_ms[end + inward]:
                swerve[end] = 2 * swerve[end + inward]
        beside = np.maximum(np.append(0, swerve[:-1]), np.append(swerve[1:], 0))
        if not (strays := (swerve > HARDEST_KMH_PER_S / 3.6) & (swerve >= beside)).any():
            break
        sound = sound[~strays] if np.sum(~strays) > 1 else sound
    if len(sound) == len(time_s):
        return places_m
    first_s = np.delete(time_s, sound)[0]
    notes.append(
        f"interpolated {counted(len(time_s) - len(sound), 'stray point')} that no car could "
        f"reach (first: at {first_s:,.0f} s)"
    )
    return np.array([np.interp(time_s, time_s[sound], axis) for axis in places_m[sound].T]).T
