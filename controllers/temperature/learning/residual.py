"""A small network that corrects the observer's forecast.

Its kelvins, in and out, are divided by the plant's own scale and it is shown no temperature level,
so what it learns carries to other plants and ambients.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from torch import Tensor, nn

from controllers.learning.descent import Schedule
from controllers.learning.graph_builder import GraphBuilder
from controllers.learning.job import Job
from controllers.learning.layers import add_linear
from controllers.protocols import HORIZONS_S
from controllers.temperature.channels.physical import PHYSICAL_KELVINS, PHYSICAL_SHARES, SCALE
from controllers.temperature.learning.fitting import fit_network
from controllers.temperature.learning.protocol import Candidate, Examples, Reads
from controllers.temperature.learning.scaling import z_score

_UNITS = 48
_LARGEST_RATIO = 12.0
_SCHEDULE = Schedule(3e-3, batch_size=128, l2=1e-3, windows_per_epoch=64_000, max_epochs=40)


class Corrector(nn.Module):
    """Bounded units, so that a strange plant gets a bounded correction."""

    def __init__(self, features: int, horizons: int) -> None:
        super().__init__()
        self.first, self.second = nn.Linear(features, _UNITS), nn.Linear(_UNITS, _UNITS)
        self.head = nn.Linear(_UNITS, horizons)

    def forward(self, features: Tensor) -> Tensor:
        output: Tensor = self.head(self.second(self.first(features).tanh()).tanh())
        return output

    def add_to(self, graph: GraphBuilder, features: str) -> str:
        for layer in (self.first, self.second):
            features = graph.op("Tanh", add_linear(graph, layer, features))
        return add_linear(graph, self.head, features)


class ResidualLearner:
    reads = Reads((SCALE, *PHYSICAL_KELVINS, *PHYSICAL_SHARES), 1, band_channel=SCALE)

    def candidates(self, train: Examples, validation: Examples, job: Job) -> Iterator[Candidate]:
        count, shares_from = len(self.reads.channels), 1 + len(PHYSICAL_KELVINS)
        physical = [1 + HORIZONS_S.index(horizon_s) for horizon_s in train.horizons_s]
        graph = GraphBuilder(1, count)
        row = graph.reshape(graph.INPUT, 0, -1)
        scale = graph.part(row, 1, 0, 1)
        ratios = graph.op("Div", graph.part(row, 1, 1, shares_from), scale)
        ratios = graph.op("Clip", ratios, *map(graph.floats, (-_LARGEST_RATIO, _LARGEST_RATIO)))
        features = graph.op("Concat", ratios, graph.part(row, 1, shares_from, count), axis=1)
        train, validation = _shortfalls(train, physical), _shortfalls(validation, physical)
        correction, facts = fit_network(
            graph, features, z_score, Corrector, train, validation, job, _SCHEDULE
        )
        if np.ptp(bare := train.inputs[:, 0, -1]) == 0:
            # What was learnt from packs does not hold for a bare cell, nor the other way round.
            alike = graph.op("Equal", graph.part(row, 1, count - 1, count), graph.floats(bare[0]))
            correction = graph.op("Where", alike, correction, graph.floats(0.0))
        own = graph.op("Gather", row, graph.integers(physical), axis=1)
        output = graph.op("Add", own, graph.op("Mul", correction, scale))
        yield Candidate("residual", graph.finish(output), facts)


def _shortfalls(examples: Examples, physical: list[int]) -> Examples:
    """The physical forecast's errors in units of the scale."""
    newest = examples.inputs[:, 0]
    errors = (examples.targets - newest[:, physical]) / newest[:, :1]
    # A load that nothing foretold teaches nothing.
    largest = np.quantile(np.abs(errors), 0.98, axis=0)
    return replace(examples, targets=errors.clip(-largest, largest))


RESIDUAL = ResidualLearner()
