"""The decomposition-enhanced LSTM, BiLSTM and LSTM + XGBoost hybrid of Madani et al. (2025)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import torch
from torch import Tensor, nn

from controllers.graph import Graph
from controllers.learning.descent import Schedule
from controllers.learning.graph_builder import GraphBuilder
from controllers.learning.job import Job
from controllers.learning.layers import add_linear, add_lstm_ends
from controllers.temperature.channels.decomposition import DECOMPOSED
from controllers.temperature.channels.heat_flows import HEAT_FLOWS
from controllers.temperature.channels.readings import COMMANDS
from controllers.temperature.learning.classical.learner import XGBOOST
from controllers.temperature.learning.fitting import fit_network
from controllers.temperature.learning.protocol import Candidate, Examples, Reads
from controllers.temperature.learning.scaling import min_max

_UNITS = 64
_SCHEDULE = Schedule(learning_rate=3e-3, l2=1e-6)


class Recurrent(nn.Module):
    def __init__(self, features: int, horizons: int, *, both_ways: bool) -> None:
        super().__init__()
        self.lstm = nn.LSTM(features, _UNITS, bidirectional=both_ways)
        self.head = nn.Linear(_UNITS * (1 + both_ways), horizons)

    def forward(self, frames: Tensor) -> Tensor:
        _, (ends, _) = self.lstm(frames.transpose(0, 1))
        output: Tensor = self.head(torch.cat(list(ends), dim=1))
        return output

    def add_to(self, graph: GraphBuilder, frames: str) -> str:
        sequence = graph.op("Transpose", frames, perm=[1, 0, 2])
        return add_linear(graph, self.head, add_lstm_ends(graph, self.lstm, sequence))


@dataclass(frozen=True, slots=True)
class DecomposedLearner:
    both_ways: bool = False
    boosted: bool = False
    reads = Reads((*DECOMPOSED, *COMMANDS, "ambient_c", *HEAT_FLOWS), 50)

    def candidates(self, train: Examples, validation: Examples, job: Job) -> Iterator[Candidate]:
        graph = GraphBuilder(*train.inputs.shape[1:])
        build = partial(Recurrent, both_ways=self.both_ways)
        output, facts = fit_network(
            graph, graph.INPUT, min_max, build, train, validation, job, _SCHEDULE
        )
        if self.boosted:
            network = Graph(graph.finish(output))
            train, validation = (
                replace(part, targets=part.targets - network.run(part.inputs))
                for part in (train, validation)
            )
            output = graph.op("Add", output, XGBOOST.add_to(graph, train, validation, job))
        yield Candidate("decomposed", graph.finish(output), facts)


LSTM = DecomposedLearner()
BILSTM = DecomposedLearner(both_ways=True)
HYBRID = DecomposedLearner(boosted=True)
