"""The tester's own count of charge, whichever way it is signed and whenever it resets."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cosim.foundations.files.records import Floats, running_integral
from cosim.foundations.files.signals import Signals
from cosim.foundations.files.spelled_numbers import numbers
from cosim.foundations.files.table import Column
from cosim.foundations.files.timeline import Mask, Rows, Stretch


def counted_ah(signals: Signals, stretch: Stretch, current_a: Floats) -> Floats | None:
    """Net charge out since the first row. A counter is used only if the current bears it out."""
    expected_ah, loaded = loaded_steps_ah(stretch.time_s, current_a)
    for column, steps in counters(signals, stretch.rows) if loaded.any() else ():
        ratios = [
            steps[side].sum() / expected_ah[side].sum()
            for side in (loaded & (expected_ah > 0), loaded & (expected_ah < 0))
            if abs(expected_ah[side].sum()) > 0.02 * np.abs(expected_ah[loaded]).sum()
        ]
        for per_ah in (1.0, -1.0, 1000.0, -1000.0):
            if all(0.85 < ratio / per_ah < 1.15 for ratio in ratios):
                signals.heard.add(column.header)
                return np.append(0.0, np.cumsum(steps / per_ah))
    return None


def loaded_steps_ah(time_s: Floats, current_a: Floats) -> tuple[Floats, Mask]:
    """Each step's charge, and the ordinary steps under load: across a gap only a counter knows."""
    steps_s, size_a = np.diff(time_s), np.abs(current_a)
    loaded = (np.minimum(size_a[1:], size_a[:-1]) > 0.02 * size_a.max(initial=0)) & (steps_s > 0)
    if loaded.any():
        loaded &= steps_s <= 10 * np.percentile(steps_s[loaded], 90)
    return np.diff(running_integral(time_s, current_a)), loaded


def counters(signals: Signals, rows: Rows) -> Iterator[tuple[Column, Floats]]:
    """Each counter's steps between the rows, in its own unit. A pair of counters comes first."""

    def readings(column: Column) -> Floats:
        values = pd.Series(numbers(column, signals.table.decimal)[rows])
        return np.asarray(values.interpolate(limit_direction="both").fillna(0), dtype=float)

    taken, given = signals.candidates("capacity"), signals.candidates("charged")
    if taken and given and not signals.is_named("counter"):
        signals.heard.add(given[0].header)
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
