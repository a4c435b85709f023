"""Everything that may say where the temperature is going, each as a change in K."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from controllers.protocols import Sample
from controllers.temperature.adaptive.predictor import AdaptivePredictor

Floats = NDArray[np.float64]

_LEVELS_S = (15.0, 60.0, 240.0, 1000.0)
_TURNS = (1.0, 12.0)
_HEATS_S = (8.0, 30.0, 120.0, 600.0)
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
        model, read_c = self._model, self._model.thermometer.reading_c
        gap_s, self._read_s = sample.time_s - self._read_s, sample.time_s
        self._sparseness += 0.1 * ((gap_s > _SPARSE_S) - self._sparseness)
        self._turns *= math.exp(-gap_s / _TURNS_MEMORY_S)
        if abs(change_k := read_c - self._read_c) > 0:
            self._turns += change_k * self._change_k < 0
            self._change_k = change_k
        self._read_c, self._sum_c, self._count = read_c, self._sum_c + read_c, self._count + 1
        if model.updated_s == self._updated_s:
            return
        step_s, self._updated_s = model.updated_s - self._updated_s, model.updated_s
        estimate_c, reading_c = model.state.temperature_c, self._sum_c / self._count
        self._sum_c, self._count = 0.0, 0
        if not model.history.age_s:
            self._levels_c = [estimate_c] * len(_LEVELS_S), [reading_c] * len(_LEVELS_S)
            self._heats = [0.0] * len(_HEATS_S)
            return
        (estimates_c, readings_c), heats, heat = self._levels_c, self._heats, model.causes.ohmic
        for n, mean_s in enumerate(_LEVELS_S):
            share = -math.expm1(-step_s / mean_s)
            estimates_c[n] += share * (estimate_c - estimates_c[n])
            readings_c[n] += share * (reading_c - readings_c[n])
        for n, mean_s in enumerate(_HEATS_S):
            heats[n] -= math.expm1(-step_s / mean_s) * (heat - heats[n])

    def clues(
        self, modelled_c: Sequence[float], network_k: Sequence[float], *, of_reading: bool
    ) -> tuple[float, Floats]:
        """Return the present level, and the clues as [horizon][clue].

        The clues come twice over, for a changing load and for a steady one.
        """
        model = self._model
        estimate_c, reading_c = model.state.temperature_c, model.thermometer.reading_c
        now_c, other_c = (reading_c, estimate_c) if of_reading else (estimate_c, reading_c)
        activity, half_k = math.sqrt(model.history.usual.ohmic), model.thermometer.step_k / 2
        common = [
            other_c - now_c,
            *[level_c - now_c for level_c in self._levels_c[of_reading]],
            *[_USUAL_K_PER_W_AH * heat for heat in self._heats],
            activity,
            activity * (_MILD_C - now_c) / _MILD_C,
        ]
        to_and_fro = [0.0] * len(_TURNS)
        if half_k:
            # A reading that has been going to and fro is likely to go back.
            back_k = self._levels_c[1][0] - reading_c
            to_and_fro = [back_k * math.tanh(self._turns / turns) for turns in _TURNS]
        rows = []
        for ahead_c, change_k in zip(modelled_c, network_k, strict=True):
            model_k, rise_k = ahead_c - estimate_c, ahead_c - reading_c
            past_k = rise_k - max(-half_k, min(half_k, rise_k)) if half_k else 0.0
            by_model = (0.0, model_k) if model.route else (model_k, 0.0)
            rows.append([*by_model, change_k, *common, past_k, *to_and_fro])
        clues, steady = np.array(rows), 1 - math.exp(-((model.history.steady_s / _STEADY_S) ** 2))
        return now_c, np.concatenate([(1 - steady) * clues, steady * clues], axis=1)
