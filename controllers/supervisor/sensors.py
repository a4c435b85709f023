"""Checks that need no thermal model: what a working sensor would never read."""

import math

from controllers.protocols import Rating

_JUMP_K, _FASTEST_K_S = 2.0, 0.5
# A noisy sensor keeps turning round. This many turns that failed to come cannot be chance.
_MISSED_TURNS, _TURN_MEMORY = 12.0, 60
# Of a step in current, in C, and of the step in a cell's voltage that goes with one.
_STEP_C, _STEP_V, _UNANSWERED_STEPS = 0.15, 0.02, 6
_RESISTANCE_RISE, _EVIDENCE_C2, _MOST_WEIGHT_C2 = 1.8, 3.0, 0.5


class TemperatureCheck:
    def __init__(self) -> None:
        self._good_c = self._good_s = self._last_c = math.nan
        self._change_k = self._turn_rate = self._scatter_k = 0.0
        self._same, self._count_k = 0, math.inf

    def fault(self, time_s: float, celsius: float) -> str | None:
        if math.isnan(celsius):
            return "temperature dropped"
        change_k, self._last_c = celsius - self._last_c, celsius
        reach_k = _JUMP_K + 6 * self._scatter_k + _FASTEST_K_S * (time_s - self._good_s)
        if abs(celsius - self._good_c) > reach_k:
            return "temperature spike"
        self._good_c, self._good_s = celsius, time_s
        if not change_k:
            self._same += 1
            return "temperature stuck" if self._same * self._turn_rate > _MISSED_TURNS else None
        if abs(change_k) < reach_k:
            # A coarse sensor flickers by one count at each boundary, which is no noise.
            self._count_k = min(self._count_k, abs(change_k))
            turned = change_k * self._change_k < 0 and abs(change_k) > 1.5 * self._count_k
            kept = (1 - 1 / _TURN_MEMORY) ** (self._same + 1)
            self._turn_rate = kept * self._turn_rate + turned / _TURN_MEMORY
            self._scatter_k += (abs(change_k) - self._scatter_k) / _TURN_MEMORY
            self._change_k = change_k
        self._same = 0
        return None


class ElectricalCheck:
    """Every step in current has its step in voltage, and their ratio is the resistance."""

    def __init__(self, rating: Rating) -> None:
        self._series, self._capacity_ah = rating.cells_in_series, rating.capacity_ah
        self._cell_v = self._c_rate = math.nan
        self._read_v = self._read_c = math.nan
        self._still_v = self._still_c = self._refused = 0
        # Sums of fall times step, and of step squared: recent, and over the whole drive.
        self._recent, self._usual = [0.0, 0.0], [0.0, 0.0]

    @property
    def v_per_c(self) -> float:
        """NaN until the current has changed enough to show it."""
        fall, squares = self._recent
        return fall / squares if squares > _EVIDENCE_C2 / 2 else math.nan

    @property
    def resistance_has_risen(self) -> bool:
        fall, squares = self._usual
        return squares > _EVIDENCE_C2 and self.v_per_c > _RESISTANCE_RISE * fall / squares > 0

    @property
    def evidence(self) -> float:
        """It grows by 1 with enough steps of current to renew `v_per_c`."""
        return self._usual[1] / _EVIDENCE_C2 / 2

    def fault(self, voltage_v: float, current_a: float) -> str | None:
        if math.isnan(voltage_v + current_a):
            return "voltage dropped" if math.isnan(voltage_v) else "current dropped"
        cell_v, c_rate = voltage_v / self._series, current_a / self._capacity_ah
        moved_v, moved_c = abs(cell_v - self._read_v), abs(c_rate - self._read_c)
        self._read_v, self._read_c = cell_v, c_rate
        self._still_v = 0 if moved_v else self._still_v + (moved_c > _STEP_C)
        self._still_c = 0 if moved_c else self._still_c + (moved_v > _STEP_V)
        if self._still_v >= _UNANSWERED_STEPS:
            return "voltage stuck"
        if self._still_c >= _UNANSWERED_STEPS:
            return "current stuck"
        fall_v, step_c = self._cell_v - cell_v, c_rate - self._c_rate
        # A spike is gone by the next reading or two; what lasts is the new level.
        if (moved_v > 4 * _STEP_V or moved_c > 4 * _STEP_C) and self._refused < 2:
            expected_v = abs(step_c) * self.v_per_c
            wild_v, wild_c = abs(fall_v) > 0.1 + 5 * expected_v, expected_v > 0.05 + 8 * abs(fall_v)
            if wild_v or wild_c:
                self._refused += 1
                return "voltage spike" if wild_v else "current spike"
        self._cell_v, self._c_rate, self._refused = cell_v, c_rate, 0
        if abs(step_c) > _STEP_C:
            # One huge step, as at the end of a fast charge, is still only one piece of evidence.
            weight = min(step_c * step_c, _MOST_WEIGHT_C2)
            for sums, kept in ((self._recent, 1 / (1 + weight / _EVIDENCE_C2)), (self._usual, 1.0)):
                sums[0] = kept * (sums[0] + weight * fall_v / step_c)
                sums[1] = kept * (sums[1] + weight)
        return None
