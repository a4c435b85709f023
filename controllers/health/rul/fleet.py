"""Trains MTS-BiLSTM on the whole lives of a fleet."""

from collections.abc import Sequence

import numpy as np

from controllers.errors import PredictorInputError
from controllers.graph import Graph
from controllers.health.linear import Floats
from controllers.health.rul.from_history import HistoryNetwork
from controllers.health.rul.network import Training, fit_mts
from controllers.health.rul.windows import fade_windows
from controllers.learning.job import Job

# Cycles, health, the end of life, and the cycle at which it came.
Life = tuple[Floats, Floats, float, float]

_WINDOWS_A_LIFE = 150


def fit_fleet(fleet: Sequence[Life], job: Job) -> tuple[HistoryNetwork, bytes]:
    """Return the network, and the content of its ONNX file.

    Every third life validates. Each counts alike, however often it was measured.
    """
    if len(fleet) < 2:
        raise PredictorInputError("MTS-BiLSTM needs at least two other cells that reach their end.")
    sides: tuple[list[tuple[Floats, Floats]], ...] = [], []
    for number, (cycles, soh, end_of_life, life) in enumerate(fleet):
        rows = np.searchsorted(cycles, np.linspace(0, life, _WINDOWS_A_LIFE)).clip(max=len(soh) - 1)
        sides[number % 3 == 1].append((fade_windows(soh, end_of_life)[rows], cycles[rows] / life))
    train, check = (
        (np.concatenate([x for x, _ in side]), np.concatenate([y for _, y in side]))
        for side in sides
    )
    fitted = fit_mts(train, check, Training(learning_rate=3e-3), job)
    reach = np.quantile(np.abs(fitted.predict(check[0]) - check[1]), 0.9)
    content = fitted.to_onnx()
    return HistoryNetwork(Graph(content), float(reach)), content
