"""A Kalman filter on the temperature and the gains, in which the model is linear."""

import math
from operator import mul

import numpy as np

from controllers.protocols import Rating
from controllers.temperature.adaptive.model import Causes

# A cell holds about 18 J/K for each Ah, whatever its size, which fixes the first three gains.
# A bare cell loses its heat in minutes; a pack keeps it for hours, and has a coolant.
_CELL_GAINS = Causes(0.04, 0.05, 0.03, 0.0, 0.003, 0.0, 0.0, 0.0, 0.005, 0.02, 0.05)
_PACK_GAINS = Causes(0.055, 0.0, 0.03, 0.0, 0.0003, 0.0, 0.2, 0.006, 0.0, 0.02, 0.03)
_CELL_SPREADS = Causes(0.02, 0.02, 0.02, 0.002, 0.002, 0.004, 0.05, 0.01, 0.01, 0.01, 0.02)
_PACK_SPREADS = Causes(0.015, 0.02, 0.02, 0.004, 0.0003, 0.001, 0.2, 0.004, 0.003, 0.01, 0.02)
# How far each gain wanders in 1,000 s; the entropic one, over a whole charge.
_WANDER = Causes(0.004, 0.002, 0.015, 0.004, 0.00005, 0.0004, 0.02, 0.001, 0.0005, 0.001, 0.005)
_UNEXPLAINED_K_ROOT_S = 0.01
_NOISE_SHARE, _NOISE_MEMORY_S = 3.0, 300.0
_FIRST_NOISE_K, _LEAST_NOISE_K = 0.025, 0.002
# A reading this many standard deviations out counts for less: it may be a glitch.
_SURPRISE = 4.0
# Surprises that keep their sign mean that the drift has changed, so it is freed.
_LEAN_MEMORY_S, _FREEING = 60.0, 1.5e-5
# How long a coarse reading usually stands, and how sharp the edge between two steps is.
_STEP_LASTS_S, _EDGE_SHARE = 600.0, 0.06

_HEATER_W, _PACK_J_K_AH, _COOLANT_J_K = 5000.0, 20.0, 45_000.0

_ENTROPIC, _LOSS, _DRIFT, _HEATER = (
    1 + Causes._fields.index(name) for name in ("entropic", "loss", "drift", "heater")
)
_NEVER_NEGATIVE = [
    1 + Causes._fields.index(name)
    for name in ("ohmic", "loss", "coolant", "chiller", "direct_cooling", "heater")
]


class Identifier:
    def __init__(self, rating: Rating, temperature_c: float) -> None:
        bare = rating.cells_in_series == 1
        self._state = np.array([temperature_c, *(_CELL_GAINS if bare else _PACK_GAINS)])
        self._covariance = np.diag([_FIRST_NOISE_K, *(_CELL_SPREADS if bare else _PACK_SPREADS)])
        if not bare:
            # Heaters differ far less than the packs that they warm.
            mass_j_k = _PACK_J_K_AH * rating.capacity_ah * rating.cells_in_series + _COOLANT_J_K
            self._state[_HEATER] = _HEATER_W / mass_j_k
            self._covariance[_HEATER, _HEATER] = self._state[_HEATER] / 2
        self._covariance **= 2
        self._wander = np.diag([_UNEXPLAINED_K_ROOT_S**2, *(np.square(_WANDER) / 1000)])
        self._row, self._moves = np.zeros(len(self._state)), np.eye(len(self._state))
        self._known = self._state.tolist()
        self.lean_k, self.noise_k2 = 0.0, _FIRST_NOISE_K**2

    @property
    def temperature_c(self) -> float:
        return float(self._known[0])

    @property
    def doubt_k(self) -> float:
        """The standard deviation of the temperature, which grows while nothing is measured."""
        return float(np.sqrt(self._covariance[0, 0]))

    @property
    def gains(self) -> Causes:
        return Causes(*self._known[1:])

    def update(
        self, causes: Causes, step_s: float, measured_c: float, age_s: float, coarse_k: float = 0.0
    ) -> None:
        """Step on, then correct by a reading from `age_s` before the step's end, unless NaN.

        A reading that has stayed on one coarse step says only that the truth is within `coarse_k`.
        """
        celsius, *gains = self._known
        state, row, loss = self._state, self._row, self._known[_LOSS]
        damped_s, rate_k_s = step_s / (1 + 0.5 * loss * step_s), sum(map(mul, causes, gains))
        state[0] = celsius = celsius + damped_s * rate_k_s
        row[:] = (-loss, *causes)
        # `dot` starts far sooner than `@`, and these arrays are small.
        moves = self._moves
        moves[0] = damped_s * row
        moves[0, 0] += 1
        self._wander[_ENTROPIC, _ENTROPIC] = _WANDER.entropic**2 * abs(causes.entropic) / 3600
        covariance = self._covariance = moves.dot(self._covariance).dot(moves.T)
        covariance += step_s * self._wander
        if measured_c == measured_c:
            row *= -age_s
            row[0] = 1.0
            surprise_k = measured_c - (celsius - age_s * rate_k_s)
            if abs(surprise_k) >= coarse_k:
                self._correct(surprise_k - math.copysign(coarse_k, surprise_k), step_s)
            else:
                # Within a step it is likelier near the middle, but all readings there err alike.
                self._correct(surprise_k, step_s, coarse_k**2 / 3 * _STEP_LASTS_S / step_s)
        self._known = state.tolist()
        for index in _NEVER_NEGATIVE:
            if self._known[index] < 0:
                # The gains that were making up for it move with it.
                state -= covariance[index] * (state[index] / covariance[index, index])
                self._known = state.tolist()

    def widen(self, step_k: float) -> None:
        """The thermometer has turned out to be coarse, so its first reading said less."""
        self._covariance[0, 0] += step_k**2 / 12
        self.noise_k2 = max(self.noise_k2, (_EDGE_SHARE * step_k) ** 2)

    def _correct(self, surprise_k: float, step_s: float, vague_k2: float = 0.0) -> None:
        shared = self._covariance.dot(self._row)
        variance = float(self._row.dot(shared)) + _NOISE_SHARE * self.noise_k2 + _LEAST_NOISE_K**2
        variance += vague_k2
        usual_k2 = min(surprise_k**2, _SURPRISE**2 * variance)
        variance = max(variance, abs(surprise_k) * variance**0.5 / _SURPRISE)
        self._state += shared * (surprise_k / variance)
        self._covariance -= shared[:, None].dot(shared[None] / variance)
        if vague_k2:
            return
        self.lean_k += (surprise_k - self.lean_k) * step_s / (step_s + _LEAN_MEMORY_S)
        self._covariance[_DRIFT, _DRIFT] += _FREEING * self.lean_k**2 * step_s
        self.noise_k2 += (usual_k2 - self.noise_k2) * step_s / (step_s + _NOISE_MEMORY_S)
