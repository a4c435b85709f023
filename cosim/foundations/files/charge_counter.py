"""The tester's own count of charge, whichever way it is signed and whenever it resets."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from cosim.foundations.errors import InputError
from cosim.foundations.files.headers import parse_header
from cosim.foundations.files.options import option
from cosim.foundations.files.records import Floats, running_integral
from cosim.foundations.files.signals import Signals
from cosim.foundations.files.spelled_numbers import numbers
from cosim.foundations.files.table import Column
from cosim.foundations.files.timeline import Mask, Rows, Stretch
from cosim.foundations.files.units import FACTORS

_BLOCKS = 8
# A coarsely rounded or sampled current can be this far from its counter.
_NEAR = 1.3
_OTHER_UNITS = {"time": ("s", "ms", "min", "h", "d"), "current": ("a", "ma", "ua")}


def counted_ah(signals: Signals, stretch: Stretch, current_a: Floats) -> Floats | None:
    """Net charge out since the first row. A counter is used only if the current bears it out."""
    expected_ah, loaded = _expected_ah(stretch.time_s, current_a)
    for _, steps in _counters(signals, stretch.rows) if loaded.any() else ():
        ratios = [
            steps[side].sum() / expected_ah[side].sum()
            for side in (loaded & (expected_ah > 0), loaded & (expected_ah < 0))
            if abs(expected_ah[side].sum()) > 0.02 * np.abs(expected_ah[loaded]).sum()
        ]
        for per_ah in (1.0, -1.0, 1000.0, -1000.0):
            if all(0.85 < ratio / per_ah < 1.15 for ratio in ratios):
                return np.append(0.0, np.cumsum(steps / per_ah))
    return None


def factors_by_counter(signals: Signals, time_s: Floats, current_a: Floats) -> dict[str, float]:
    """Check the units of time and current against a counter that keeps step with them.

    Return the factors that put a guessed unit right. A stated one that is wrong stops the reading.
    """
    rows = np.flatnonzero(~np.isnan(time_s + current_a))
    ratios = dict(_ratios(signals, rows, time_s[rows], current_a[rows]))
    if not ratios:
        return {}
    column, ratio = min(ratios.items(), key=lambda pair: abs(np.log(pair[1])))
    guessed = [quantity for quantity in _OTHER_UNITS if quantity in signals.guesses]
    causes = []
    for units in product(*(_OTHER_UNITS[quantity] for quantity in guessed)):
        factors = {q: FACTORS[q][unit] for q, unit in zip(guessed, units, strict=True)}
        if 1 / _NEAR < ratio / np.prod([1.0, *factors.values()]) < _NEAR:
            changed = [q for q in guessed if factors[q] != 1]
            doubts = sum(bool(signals.guesses[q].doubt) != (q in changed) for q in guessed)
            causes.append(((bool(changed), doubts), units, factors))
    causes.sort(key=lambda cause: cause[0])
    if causes and [cause[0] for cause in causes].count(causes[0][0]) == 1:
        for quantity, unit in zip(guessed, causes[0][1], strict=True):
            header, spelled = signals.guesses.pop(quantity).column.header, unit.replace("a", "A")
            signals.notes.append(f"{header!r} read as {spelled}, as {column.header!r} shows")
        return causes[0][2]
    said = f"{column.header!r} counts {ratio:.4g} times the charge that time and current give"
    if not (signals.options.time_unit or signals.options.current_unit):
        raise InputError(
            f"{signals.table.where}: {said}. Correct a unit with {option('time_unit')} or "
            f"{option('current_unit')}, or pass over the counter with --column counter=none."
        )
    signals.notes.append(f"the units are as told, although {said}")
    return {}


def _ratios(
    signals: Signals, rows: Rows, time_s: Floats, current_a: Floats
) -> Iterator[tuple[Column, float]]:
    """Of each counter with a stated unit, to the current's integral, if it holds throughout."""
    expected_ah, loaded = _expected_ah(time_s, np.abs(current_a))
    loaded &= np.sign(current_a[1:]) == np.sign(current_a[:-1])
    if loaded.sum() < 2 * _BLOCKS:
        return
    moved_ah = np.cumsum(expected_ah[loaded])
    block = (_BLOCKS * moved_ah / moved_ah[-1]).astype(int).clip(max=_BLOCKS - 1)
    for column, steps in _counters(signals, rows):
        if per_unit_ah := FACTORS["capacity"].get(parse_header(column.header).unit or ""):
            sums = [np.bincount(block, np.abs(each[loaded])) for each in (steps, expected_ah)]
            ratios = per_unit_ah * sums[0][sums[1] > 0] / sums[1][sums[1] > 0]
            ratio = float(np.median(ratios))
            if ratio > 0 and np.mean(np.abs(ratios / ratio - 1) < 0.2) >= 0.75:
                yield column, ratio


def _expected_ah(time_s: Floats, current_a: Floats) -> tuple[Floats, Mask]:
    """Each step's charge, and the ordinary steps under load: across a gap only a counter knows."""
    steps_s, size_a = np.diff(time_s), np.abs(current_a)
    loaded = (np.minimum(size_a[1:], size_a[:-1]) > 0.02 * size_a.max(initial=0)) & (steps_s > 0)
    if loaded.any():
        loaded &= steps_s <= 10 * np.percentile(steps_s[loaded], 90)
    return np.diff(running_integral(time_s, current_a)), loaded


def _counters(signals: Signals, rows: Rows) -> Iterator[tuple[Column, Floats]]:
    """Each counter's steps between the rows, in its own unit. A pair of counters comes first."""

    def readings(column: Column) -> Floats:
        values = pd.Series(numbers(column, signals.table.decimal)[rows])
        return np.asarray(values.interpolate(limit_direction="both").fillna(0), dtype=float)

    taken, given = signals.candidates("capacity"), signals.candidates("charged")
    if taken and given and not signals.is_named("counter"):
        yield taken[0], _rising_steps(readings(taken[0])) - _rising_steps(readings(given[0]))
    for column in signals.candidates("counter"):
        yield column, _signed_steps(readings(column))


def _rising_steps(counter: Floats) -> Floats:
    """Steps of a counter that only rises, but for its resets to zero."""
    steps = np.diff(counter)
    return np.where(counter[1:] < 0.5 * counter[:-1], counter[1:], steps)


def _signed_steps(counter: Floats) -> Floats:
    steps = np.diff(counter)
    # A reset lands next to zero in one leap, far longer than the steps on either side of it.
    before, after = np.abs(np.append(0, steps[:-1])), np.abs(np.append(steps[1:], 0))
    leaps = np.abs(steps) > 5 * np.maximum(before, after)
    return np.where(leaps & (np.abs(counter[1:]) < 0.1 * np.abs(steps)), counter[1:], steps)
