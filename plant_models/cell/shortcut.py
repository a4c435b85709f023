"""A second try at nearly the same current, answered without stepping again."""

from collections.abc import Callable

import numpy as np

from plant_models.cell.buffers import Buffers
from plant_models.cell.protocol import ROW
from plant_models.stateful import Stateful

# The slope is a few steps old and may be a third off, so this leaves a fraction of a millivolt.
LONGEST_V = 0.001
# Over less, a change in the sub-steps would pass for a slope. So there, a slope of any age serves.
SHORTEST_SHARE = 0.05
MOST_USES = 24
# A step that needs more tries than these is at a knee of the voltage, where no slope holds.
MOST_TRIES = 3


class Shortcut(Stateful):
    """Meeting a power takes a first guess at the current, and then a slight correction.

    Over one step the state is all but linear in the current, and the charge exactly so. The slope
    is that between the last two real tries of one step. `pack/step.c` has the same in C.
    """

    _state_names = (
        "_tried",
        "_slope",
        "_slope_s",
        "_current_a",
        "_longest_a",
        "_conditions",
        "_uses_left",
        "_tries",
        "_is_copied",
    )

    def __init__(self, buffers: Buffers, advance: Callable[[], bool]) -> None:
        self._advance, self._outcome = advance, np.asarray(buffers.outcome)
        self._voltage_at = len(buffers.after) + ROW["voltage_v"]
        self._tried, self._slope = np.zeros_like(self._outcome), np.zeros_like(self._outcome)
        self._slope_s = self._current_a = self._longest_a = 0.0
        self._conditions: tuple[float, ...] | None = None
        self._uses_left, self._tries, self._is_copied = 0, 0, False

    def moved_on(self) -> None:
        self._conditions, self._tries = None, 0

    def forget(self) -> None:
        self._conditions, self._tries, self._longest_a = None, 0, 0.0

    def advance(self, current_a: float, conditions: tuple[float, ...]) -> bool:
        """`conditions` are the rest of the load, and end with the step's length."""
        change_a, outcome = current_a - self._current_a, self._outcome
        self._tries += 1
        is_again = conditions == self._conditions and change_a != 0 and self._tries <= MOST_TRIES
        if is_again:
            if not self._is_copied:
                self._tried[:], self._is_copied = outcome, True
            longest_a = self._longest_a * (1.0 if self._uses_left > 0 else SHORTEST_SHARE)
            if conditions[-1] == self._slope_s and abs(change_a) < longest_a:
                self._uses_left -= 1
                np.add(self._tried, change_a * self._slope, out=outcome)
                return True
        reached = self._advance()
        self._conditions = conditions if reached else None
        self._current_a, self._is_copied = current_a, False
        if reached and is_again:
            self._learn((outcome - self._tried) / change_a, abs(change_a), conditions[-1])
        return reached

    def _learn(self, slope: np.ndarray, span_a: float, dt_s: float) -> None:
        ohm = -float(slope[self._voltage_at])
        if ohm * span_a > SHORTEST_SHARE * LONGEST_V:
            self._slope, self._slope_s = slope, dt_s
            self._longest_a, self._uses_left = LONGEST_V / ohm, MOST_USES
