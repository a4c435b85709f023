"""Everything that may say where the temperature is going, each as a change in K."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from controllers.protocols import Sample
from controllers.temperature.adaptive.predictor import AdaptivePredictor

Floats = NDArray[np.float64]

_LEVELS_S = np.array([15.0, 60.0, 240.0, 1000.0])
_TURNS = np.array([1.0, 12.0])
_HEATS_S = np.array([8.0, 30.0, 120.0, 600.0])
# A minute's warming for each W that a cell makes for each of its Ah.
_USUAL_K_PER_W_AH = 3.3
_STEADY_S, _MILD_C, _TURNS_MEMORY_S, _SPARSE_S = 60.0, 25.0, 200.0, 3.0

CLUES = (
    *("model", "model_on_route", "network", "other_level"),
    *(f"level_{mean_s:.0f}s" for mean_s in _LEVELS_S),
    *(f"heat_{mean_s:.0f}s" for mean_s in _HEATS_S),
    *("activity", "activity_when_cold", "past_the_step", "to_and_fro", "flicker"),
)


class Evidence:
    """Trailing means of the model's estimate, of the reading and of the heat."""

    def __init__(self, model: AdaptivePredictor) -> None:
        self._model, self._updated_s, self._read_s = model, -math.inf, -math.inf
        self._sum_c, self._count = 0.0, 0
        self._turns, self._change_k, self._read_c, self._sparseness = 0.0, 0.0, math.nan, 0.45

    @property
    def sparse(self) -> bool:
        """Whether readings come too seldom to show a drive's peaks."""
        return self._sparseness > 0.5

    def observe(self, sample: Sample) -> None:
        model = self._model
        gap_s, self._read_s = sample.time_s - self._read_s, sample.time_s
        self._sparseness += 0.1 * ((gap_s > _SPARSE_S) - self._sparseness)
        self._turns *= math.exp(-gap_s / _TURNS_MEMORY_S)
        if abs(change_k := model.thermometer.reading_c - self._read_c) > 0:
            self._turns += change_k * self._change_k < 0
            self._change_k = change_k
        self._read_c = model.thermometer.reading_c
        self._sum_c, self._count = self._sum_c + self._read_c, self._count + 1
        if model.updated_s == self._updated_s:
            return
        step_s, self._updated_s = model.updated_s - self._updated_s, model.updated_s
        now_c = np.array([[model.state.temperature_c], [self._sum_c / self._count]])
        self._sum_c, self._count = 0.0, 0
        if not model.history.age_s:
            self._levels_c, self._heats = np.tile(now_c, len(_LEVELS_S)), np.zeros(len(_HEATS_S))
            return
        self._levels_c -= np.expm1(-step_s / _LEVELS_S) * (now_c - self._levels_c)
        self._heats -= np.expm1(-step_s / _HEATS_S) * (model.causes.ohmic - self._heats)

    def clues(
        self, modelled_c: Sequence[float], network_k: Sequence[float], *, of_reading: bool
    ) -> tuple[float, Floats]:
        """Return the present level, and the clues as [horizon][clue].

        The clues come twice over, for a changing load and for a steady one.
        """
        model = self._model
        estimate_c, reading_c = model.state.temperature_c, model.thermometer.reading_c
        now_c, other_c = (reading_c, estimate_c) if of_reading else (estimate_c, reading_c)
        rows = np.zeros((len(modelled_c), len(CLUES)))
        rows[:, int(bool(model.route))] = np.subtract(modelled_c, estimate_c)
        rows[:, 2], rows[:, 3] = network_k, other_c - now_c
        rows[:, 4:8] = self._levels_c[int(of_reading)] - now_c
        rows[:, 8:12] = _USUAL_K_PER_W_AH * self._heats
        activity = math.sqrt(model.history.heat(model.history.long).ohmic)
        rows[:, 12:14] = activity, activity * (_MILD_C - now_c) / _MILD_C
        if half_k := model.thermometer.step_k / 2:
            rise_k = np.subtract(modelled_c, reading_c)
            rows[:, 14] = rise_k - rise_k.clip(-half_k, half_k)
            # A reading that has been going to and fro is likely to go back.
            rows[:, 15:] = (self._levels_c[1, 0] - reading_c) * np.tanh(self._turns / _TURNS)
        steady = 1 - math.exp(-((model.history.steady_s / _STEADY_S) ** 2))
        return now_c, np.hstack([(1 - steady) * rows, steady * rows])
