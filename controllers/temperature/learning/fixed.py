"""Predictors with nothing to learn. Training gives them a calibration and an error band."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from controllers.learning.graph_builder import GraphBuilder
from controllers.learning.job import Job
from controllers.protocols import HORIZONS_S
from controllers.temperature.channels import Floats
from controllers.temperature.channels.physical import PHYSICAL_FORECASTS, SCALE
from controllers.temperature.learning.protocol import Candidate, Examples, Reads

_TREND_S = 61


@dataclass(frozen=True, slots=True)
class FixedLearner:
    """`weights` gives one horizon's weight for each number in a window."""

    reads: Reads
    weights: Callable[[int], Floats]

    def candidates(self, train: Examples, validation: Examples, job: Job) -> Iterator[Candidate]:
        graph = GraphBuilder(*train.inputs.shape[1:])
        matrix = graph.floats(np.column_stack([self.weights(h) for h in train.horizons_s]))
        output = graph.op("MatMul", graph.reshape(graph.INPUT, 0, -1), matrix)
        yield Candidate("fixed", graph.finish(output), {})


def _along_a_line(horizon_s: int) -> Floats:
    powers = np.vander(np.arange(1.0 - _TREND_S, 1), 2, increasing=True)
    return np.asarray(np.array([1.0, horizon_s]) @ np.linalg.pinv(powers))


PERSISTENCE = FixedLearner(Reads(("above_newest_k",), 1), lambda _: np.zeros(1))
LINEAR_TREND = FixedLearner(Reads(("above_newest_k",), _TREND_S), _along_a_line)
ADAPTIVE = FixedLearner(
    Reads((*PHYSICAL_FORECASTS, SCALE), 1, band_channel=SCALE),
    lambda horizon_s: np.eye(len(HORIZONS_S) + 1)[HORIZONS_S.index(horizon_s)],
)
