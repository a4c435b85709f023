"""Remaining life learnt from sibling cells that have aged further, whether or not they ended.

From the shape of a history so far, it learns by how much a straight line misses the end of life.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from controllers.health.linear import Z_90, Floats
from controllers.health.rul.fade import FEWEST_POINTS, Fade, forecast_fade
from controllers.health.rul.process import GroupedProcess

FEWEST_SIBLINGS = 2

_POINTS_A_CELL, _MOST_POINTS = 16, 1200
# The pace of the fade is measured over these last shares of the age.
_LOOK_BACKS = np.array([0.08, 0.2, 0.45, 0.9])
_LEAST_PACE, _LEAST_ROOM = 0.01, 0.002
# A history this far from the nearest sibling's, in the features, trusts the fleet by half.
_UNLIKE = 0.6


class Sibling(NamedTuple):
    """`life_cycles` is None for a cell that is still running."""

    cycles: Floats
    soh: Floats
    life_cycles: float | None


class Siblings:
    """A running cell's life is its age and its own forecast, whose uncertainty goes with it."""

    def __init__(self, fleet: Sequence[Sibling], end_of_life: float) -> None:
        self._fleet, self._end_of_life, rows = fleet, end_of_life, []
        count = min(_POINTS_A_CELL, max(3, _MOST_POINTS // max(len(fleet), 1)))
        for number, (cycles, soh, life) in enumerate(fleet):
            if not (known := self._life(cycles, soh, life)):
                continue
            life, unsure = known
            # Staggered, so that the fleet's points do not fall at the same shares of life.
            shares = 0.1 + 0.88 * (np.arange(count) + (0.618 * number) % 1) / count
            for row in np.unique(np.searchsorted(cycles, shares * life, "right")):
                if row >= FEWEST_POINTS and 0 < (age := cycles[row - 1]) < life:
                    features, line = history_shape(cycles[:row], soh[:row], end_of_life)
                    target, uncertainty = math.log((life - age) / line), unsure / (life - age)
                    rows.append((number, target, uncertainty, *features))
        table = np.array(rows).reshape(len(rows), -1 if rows else 3)
        self._cells = table[:, 0].astype(int)
        self.count = len(set(self._cells))
        if self.count >= FEWEST_SIBLINGS:
            self._process = GroupedProcess(table[:, 3:], table[:, 1], self._cells, table[:, 2])

    def forecast(self, cycles: Floats, soh: Floats, alone: Fade) -> tuple[Fade, float]:
        """Improve on the forecast that a history gives `alone`, and give the fleet's weight in it.

        A sibling whose history begins as this one does is this very cell, and is left out.
        """
        same = [n for n, other in enumerate(self._fleet) if _begin_alike(other.soh, soh)]
        own = np.isin(self._cells, same)
        if alone.rul_cycles == 0 or len(set(self._cells[~own])) < FEWEST_SIBLINGS:
            return alone, 0.0
        features, line = history_shape(cycles, soh, self._end_of_life)
        nearest = self._process.distances(features[None])[0, ~own].min()
        trust = 1 / (1 + float(nearest / _UNLIKE) ** 6)
        miss, reach = self._process.predict(features, own)
        logs = math.log(line) + miss + reach * np.array([0, -1, 1])
        if alone.rul_cycles and alone.interval_cycles:
            own_logs = np.log(np.maximum([alone.rul_cycles, *alone.interval_cycles], 0.1))
            # An interval narrows only once the fleet is well trusted.
            widest = (logs + own_logs) / 2
            widest[1:] = min(logs[1], own_logs[1]), max(logs[2], own_logs[2])
            logs = trust**2 * logs + 2 * trust * (1 - trust) * widest + (1 - trust) ** 2 * own_logs
        elif trust < 0.5:
            return alone, 0.0
        middle, low, high = np.exp(logs).tolist()
        return alone.ending_in(middle, (low, high)), trust

    def _life(self, cycles: Floats, soh: Floats, life: float | None) -> tuple[float, float] | None:
        """With its standard deviation."""
        if life or len(soh) < FEWEST_POINTS:
            return (life, 0.0) if life else None
        fade = forecast_fade(cycles, soh, self._end_of_life)
        if fade.rul_cycles is None or fade.interval_cycles is None:
            return None
        return cycles[-1] + fade.rul_cycles, float(np.ptp(fade.interval_cycles)) / 2 / Z_90


def _begin_alike(first: Floats, second: Floats) -> bool:
    """Whatever rating each was divided by."""
    both = min(len(first), len(second))
    return both >= FEWEST_POINTS and bool(np.ptp(first[:both] / second[:both]) < 1e-6)


def history_shape(cycles: Floats, soh: Floats, end_of_life: float) -> tuple[Floats, float]:
    """Features of a history, scaled to matter alike, and the cycles left at its recent pace."""
    age = cycles[-1]
    starts = np.searchsorted(cycles, (1 - _LOOK_BACKS) * age).clip(max=len(soh) - 4)
    (now, *_), slopes = np.transpose([_robust_line(cycles[n:] / age - 1, soh[n:]) for n in starts])
    paces = np.hypot(np.maximum(-slopes, 0), _LEAST_PACE)
    room, faded = max(now - end_of_life, _LEAST_ROOM), np.quantile(soh, 0.95) - now
    bends = 2 * np.diff(np.log(paces))
    features = np.r_[np.log([age, room / paces[1]]), bends, 10 * room, 10 * faded]
    return features, float(age * room / paces[1])


def _robust_line(x: Floats, y: Floats) -> tuple[float, float]:
    """Its value at 0 and its slope, by Theil and Sen's medians over pairs half the span apart."""
    half = len(x) // 2
    slope = np.median((y[-half:] - y[:half]) / np.maximum(x[-half:] - x[:half], 1e-9))
    return float(np.median(y - slope * x)), float(slope)
