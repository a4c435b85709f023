"""What a thermometer's readings show of its steps."""

import math

_FIRST_GUESSES_K = (1.0, 0.5)
_FEWEST_READINGS, _MOST_CREEPING = 3, 0.25


class Thermometer:
    """`step_k` is 0 unless the readings come in coarse steps.

    Until they first change, readings that stay on a whole or half degree are taken to be coarse.
    Only readings that are held show a step, since a logger may have interpolated the others.
    """

    # A finer step than this is lost in the noise, and needs no care.
    COARSE_K = 0.2

    def __init__(self, first_c: float) -> None:
        self.step_k, self.reading_c = 0.0, first_c
        self._held_c, self._least_step_k = math.nan, math.inf
        self._readings, self._creeping = 1, 0

    def add(self, celsius: float) -> None:
        change_k, self.reading_c = abs(celsius - self.reading_c), celsius
        self._readings += 1
        if change_k > 1e-9:
            self._creeping += change_k < self.COARSE_K
        else:
            if 1e-9 < abs(celsius - self._held_c) < self._least_step_k:
                self._least_step_k = abs(celsius - self._held_c)
            self._held_c = celsius
        fine = (
            self._least_step_k < self.COARSE_K or self._creeping > _MOST_CREEPING * self._readings
        )
        if fine or self._readings < _FEWEST_READINGS:
            self.step_k = 0.0
        elif self._least_step_k <= _FIRST_GUESSES_K[0]:
            self.step_k = self._least_step_k
        else:
            self.step_k = next((k for k in _FIRST_GUESSES_K if self._held_c % k == 0), 0.0)
