"""The tester's own count of charge, whichever way it is signed and whenever it resets."""

import numpy as np

from cosim.foundations.files.current_sign import throughput_ah
from cosim.foundations.files.records import Floats
from cosim.foundations.files.signals import Signals
from cosim.foundations.files.spelled_numbers import numbers
from cosim.foundations.files.timeline import Stretch, bridged


def counted_ah(signals: Signals, stretch: Stretch, current_a: Floats) -> Floats | None:
    """Net charge out since the first row. A counter is used only if the current bears it out."""
    expected_ah = np.diff(throughput_ah(stretch.time_s, current_a))
    if not expected_ah.any():
        return None

    def readings(role: str) -> list[Floats]:
        raw = (numbers(column, signals.table.decimal) for column in signals.candidates(role))
        return [found for one in raw if (found := bridged(one, stretch, role, [])) is not None]

    attempts = [_signed_steps(counter) for counter in readings("counter")]
    if (taken := readings("capacity")) and (given := readings("charged")):
        attempts.insert(0, _rising_steps(taken[0]) - _rising_steps(given[0]))
    # Judged on ordinary steps under load: across a gap, only the counter knows.
    steps_s = np.diff(stretch.time_s)
    loaded = np.minimum(abs(current_a[1:]), abs(current_a[:-1])) > 0.02 * abs(current_a).max()
    loaded &= expected_ah != 0
    if not loaded.any():
        return None
    loaded &= steps_s <= 10 * np.percentile(steps_s[loaded], 90)
    for steps in attempts:
        ratios = [
            steps[side].sum() / expected_ah[side].sum()
            for side in (loaded & (expected_ah > 0), loaded & (expected_ah < 0))
            if abs(expected_ah[side].sum()) > 0.02 * np.abs(expected_ah[loaded]).sum()
        ]
        for per_ah in (1.0, -1.0, 1000.0, -1000.0):
            if all(0.85 < ratio / per_ah < 1.15 for ratio in ratios):
                return np.append(0.0, np.cumsum(steps / per_ah))
    return None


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
