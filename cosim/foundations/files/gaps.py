"""Where a logger was off, and what happened there as far as the file shows."""

import numpy as np

from cosim.foundations.files.records import Floats, running_integral
from cosim.foundations.files.timeline import Mask, Stretch
from cosim.foundations.text_table import counted

_USUAL_STEPS = 10
_LONG_S = {"trace": 30.0, "car": 120.0, "tester": 300.0}
# A tester that logs on a change of voltage or current takes long steps in a row.
_NEIGHBOURING_STEPS = 30
_AT_REST = 0.002
# An ordinary stop or start, 1.5 m/s², on either side of a gap.
_GENTLE_KMH_PER_S = 5.4
# A receiver's position wanders this far while the car stands.
_SCATTER_KM = 0.03
# The mean speed across a gap that was driven through. Only a short one can be a traffic jam.
_WALKING_KMH, _FASTEST_MEAN_KMH, _LONGEST_CRAWL_S = 5.0, 250.0, 600.0


def long_steps(steps_s: Floats, usual_steps: float = 3) -> Mask:
    return np.asarray(steps_s > max(_LONG_S["trace"], usual_steps * np.median(steps_s)))


def across_gaps(
    stretch: Stretch, speed_kmh: Floats, odometer_km: Floats | None, notes: list[str]
) -> tuple[Floats, Floats]:
    """Give a trace, in each gap, the steady speed that the odometer shows, or else a standstill."""
    time_s, steps_s = stretch.time_s, np.diff(stretch.time_s)
    is_gap = long_steps(steps_s, _USUAL_STEPS)
    # A hand-written schedule of corner points has long steps throughout, but no empty rows.
    is_dense = np.sum(~is_gap) >= 30 and is_gap.mean() <= 0.05
    is_gap &= is_dense | (np.abs(np.diff(stretch.rows)) > _USUAL_STEPS / 2)
    moved_km = np.full_like(steps_s, np.nan) if odometer_km is None else np.diff(odometer_km)
    bridged_km = np.diff(running_integral(time_s, speed_kmh))
    is_coarse = np.any((moved_km == 0) & (bridged_km > 0) & ~long_steps(steps_s))
    tick_km = max(_SCATTER_KM, moved_km[moved_km > 0].min(initial=1) * is_coarse)
    measured = long_steps(steps_s) & (moved_km >= 0)
    borne_out = measured & (np.abs(moved_km - bridged_km) <= 0.02 * moved_km + tick_km)
    is_gap = (is_gap | measured) & ~(borne_out & ((moved_km > tick_km) | ~is_gap))
    if (through := borne_out & (moved_km > tick_km)).any():
        notes.append(_driven_through(steps_s[through], moved_km[through]))
    if not (gaps := np.flatnonzero(is_gap)).size:
        return time_s, speed_kmh
    gap_s, gap_km, edges_kmh = steps_s[gaps], moved_km[gaps], speed_kmh[[gaps, gaps + 1]]
    mean_kmh = 3600 * gap_km / gap_s
    drove = (gap_km > tick_km) & (mean_kmh < _FASTEST_MEAN_KMH)
    drove &= (mean_kmh > _WALKING_KMH) | (gap_s < _LONGEST_CRAWL_S)
    steady_kmh = np.where(drove, mean_kmh, 0.0)
    ramps_s = np.minimum(np.abs(edges_kmh - steady_kmh) / _GENTLE_KMH_PER_S, gap_s / 3)
    # A car that parked, or pulled away, between two rows drove what the odometer adds.
    unlogged = ~drove & (gap_km > tick_km)
    needed_s = 7200 * np.nan_to_num(gap_km) / np.maximum(edges_kmh.sum(axis=0), 1e-9)
    parking = unlogged & (needed_s < np.minimum(gap_s / 3, 4 * np.median(steps_s)))
    ramps_s = np.where(parking, np.maximum(ramps_s, needed_s * (edges_kmh > 0)), ramps_s)
    left_km = gap_km - (ramps_s * edges_kmh).sum(axis=0) / 7200
    steady_kmh = np.where(drove, 3600 * left_km.clip(min=0) / (gap_s - ramps_s.mean(axis=0)), 0.0)
    if drove.any():
        notes.append(_driven_through(gap_s[drove], gap_km[drove]))
    if not drove.all():
        lost_km = gap_km[unlogged & ~parking].sum()
        notes.append(
            f"{counted(int(np.sum(~drove)), 'gap')} without samples, {gap_s[~drove].sum():,.0f} s "
            "in all, taken as standstill"
            + f"; the car moved {lost_km:,.3g} km there, which is left out"
            * bool(lost_km)
        )
    added_s = np.append(time_s[gaps] + ramps_s[0], time_s[gaps + 1] - ramps_s[1])
    all_s, first = np.unique(np.append(time_s, added_s), return_index=True)
    return all_s, np.concatenate([speed_kmh, steady_kmh, steady_kmh])[first]


def _driven_through(gap_s: Floats, gap_km: Floats) -> str:
    return (
        f"{counted(gap_s.size, 'gap')} without samples, {gap_s.sum():,.0f} s in all, driven "
        f"through: the car moved {gap_km.sum():,.3g} km there"
    )


def between_gaps(
    stretch: Stretch, load: Floats, counter_ah: Floats | None, *, in_a_car: bool
) -> tuple[list[Stretch], list[str]]:
    """Split where a long step is neither a rest, nor sparse logging, nor covered by a counter."""
    steps_s = np.diff(stretch.time_s)
    long_s = max(_LONG_S["car" if in_a_car else "tester"], _USUAL_STEPS * np.median(steps_s))
    if not (is_long := steps_s > long_s).any():
        return [stretch], []
    off = is_long & ~_accounted_for(steps_s, load, counter_ah, in_a_car=in_a_car)
    notes = []
    if (kept := steps_s[is_long & ~off]).size:
        notes.append(
            f"{counted(kept.size, 'gap')} without samples, the longest {kept.max():,.0f} s"
        )
    if off.any():
        notes.append(
            f"the log breaks off {counted(int(off.sum()), 'time')}, for {steps_s[off].sum():,.0f} "
            "s in all: nothing is counted there, and a new record begins"
        )
    parts = stretch.split(np.flatnonzero(off) + 1) or [stretch]
    if lone := len(stretch.rows) - sum(len(part.rows) for part in parts):
        notes.append(f"dropped {counted(lone, 'lone row')} between gaps")
    return parts, notes


def _accounted_for(
    steps_s: Floats, load: Floats, counter_ah: Floats | None, *, in_a_car: bool
) -> Mask:
    before, after = load[:-1], load[1:]
    beside_s = np.maximum(np.append(0, steps_s[:-1]), np.append(steps_s[1:], 0))
    is_sparse = steps_s < _NEIGHBOURING_STEPS * beside_s
    if in_a_car:
        # A parked car may wake now and then; a simulation's long steps hold a steady load.
        return np.asarray(is_sparse & (before == after) & (beside_s > 0.2 * steps_s))
    resting = np.abs(load) <= _AT_REST * np.abs(load).max()
    steady = np.abs(after - before) <= 0.3 * np.abs(before)
    accounted = (resting[:-1] & resting[1:]) | (before == after)
    accounted |= is_sparse & (steady | resting[:-1] | resting[1:])
    if counter_ah is not None:
        bridged_ah = (before + after) * steps_s / 7200
        accounted |= np.abs(np.diff(counter_ah)) > 0.5 * np.abs(bridged_ah)
    return np.asarray(accounted)
