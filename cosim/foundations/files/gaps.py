"""Where a logger was off, so that nothing is counted across it."""

import numpy as np

from cosim.foundations.files.records import Floats
from cosim.foundations.files.table import counted
from cosim.foundations.files.timeline import Mask, Stretch

_USUAL_STEPS = 10
_LONG_S = {"trace": 30.0, "car": 120.0, "tester": 300.0}
# A tester that logs on a change of voltage or current takes long steps in a row.
_NEIGHBOURING_STEPS = 30
_AT_REST = 0.002


def gaps_in_a_trace(steps_s: Floats) -> Mask:
    """A hand-written schedule of corner points has long steps throughout, and those are no gaps."""
    is_gap = steps_s > max(_LONG_S["trace"], _USUAL_STEPS * np.median(steps_s))
    return np.asarray(is_gap & (np.sum(~is_gap) >= 30) & (is_gap.mean() <= 0.05))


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
    return stretch.split(np.flatnonzero(off) + 1) or [stretch], notes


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
