"""Weights for the clues, which start from shipped ones and follow the outcomes of this drive."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from controllers.temperature.blend.evidence import CLUES, Floats

_RESOLVED_S, _SWAPPING = 20.0, 0.3


class Learning(NamedTuple):
    """How far each weight may lie from the shipped one, and how far all may scale together.

    Scaling them to nothing is the forecast of no change.
    """

    spread: float
    scaling: float
    memory_s: float


class Weighing:
    """Bayesian linear regression for each horizon, on forecasts that have come due."""

    def __init__(self, horizons_s: Sequence[int], shipped: Floats, learning: Learning) -> None:
        self._horizons_s, self._shipped, self._memory_s = horizons_s, shipped, learning.memory_s
        self.weights, count = shipped, shipped.shape[1]
        together = shipped[:, :, None] * shipped[:, None, :]
        # The network may take the model's place on a drive where it does better.
        swap = np.array([(c == "network") - c.startswith("model") for c in 2 * CLUES])
        prior = learning.spread**2 * np.eye(count) + learning.scaling**2 * together
        prior += _SWAPPING**2 * np.outer(swap, swap) * shipped[:, CLUES.index("network")].any()
        self._precision = np.linalg.inv(prior)
        # Of the clues, and last the shipped weights' error, each against each.
        self._products = np.zeros((len(horizons_s), count + 1, count + 1))
        self._outcomes = np.zeros(len(horizons_s))
        self._waiting: list[deque[tuple[float, float, Floats, float]]] = [
            deque() for _ in horizons_s
        ]
        # Each has its horizon's number, its clues, the change that came, and its share.
        self._due: list[tuple[int, Floats, float, float]] = []
        self._numbers = np.arange(len(horizons_s))[:, None]
        self._issued_s = self._solved_s = self.next_due_s = -math.inf

    def issue(self, now_s: float, now_c: float, clues: Floats) -> Floats:
        """Return the forecasts, and keep them until they come due."""
        if now_s > self._issued_s:
            gap_s, self._issued_s = now_s - self._issued_s, now_s
            for number, horizon_s in enumerate(self._horizons_s):
                # Forecasts within one horizon of each other share their error.
                share = gap_s / horizon_s if gap_s < horizon_s else 1.0
                self._waiting[number].append((now_s + horizon_s, now_c, clues[number], share))
            self.next_due_s = min([waiting[0][0] for waiting in self._waiting])
        if now_s - self._solved_s >= _RESOLVED_S:
            self._solve(now_s)
        forecasts_c: Floats = now_c + np.vecdot(self.weights, clues)
        return forecasts_c

    def settle(self, before: tuple[float, float], now: tuple[float, float]) -> None:
        """Take in the outcomes between two readings, each a time and a temperature."""
        rate_k_s = (now[1] - before[1]) / (now[0] - before[0])
        self.next_due_s = math.inf
        for number, waiting in enumerate(self._waiting):
            while waiting and waiting[0][0] <= now[0]:
                due_s, from_c, row, share = waiting.popleft()
                change_k = now[1] - rate_k_s * (now[0] - due_s) - from_c
                self._due.append((number, row, change_k, share))
            if waiting and waiting[0][0] < self.next_due_s:
                self.next_due_s = waiting[0][0]

    def _solve(self, now_s: float) -> None:
        kept, self._solved_s = math.exp((self._solved_s - now_s) / self._memory_s), now_s
        self._products *= kept
        self._outcomes *= kept
        if self._due:
            numbers, rows, changes_k, shares = map(np.array, zip(*self._due, strict=True))
            errors_k = changes_k - np.vecdot(rows, self._shipped[numbers])
            both = np.concatenate([rows, errors_k[:, None]], axis=1)
            own_shares = (numbers == self._numbers) * shares
            self._products += (both.T * own_shares[:, None]) @ both
            self._outcomes += own_shares.sum(axis=1)
            self._due = []
        # The errors so far, with less trust while they are few.
        outcomes = self._outcomes + 1e-9
        noise = (self._products[:, -1, -1] + 1e-9) / outcomes * (1 + 1 / outcomes)
        known = self._products[:, :-1] / noise[:, None, None]
        shift = np.linalg.solve(self._precision + known[..., :-1], known[..., -1:])
        self.weights = self._shipped + shift[..., 0]
