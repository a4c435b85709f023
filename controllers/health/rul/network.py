"""MTS-BiLSTM (Reddy and Monisha, 2025): three BiLSTMs of different memory, stacked by an MLP."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from controllers.health.linear import Floats
from controllers.health.rul.windows import LOOK_BACKS
from controllers.learning.descent import Schedule
from controllers.learning.graph_builder import GraphBuilder
from controllers.learning.job import Job
from controllers.learning.layers import add_linear, add_lstm_ends
from controllers.learning.regressor import Regressor

_UNITS = 24


class Training(NamedTuple):
    """What the optimiser tunes. The paper gives all but the epochs."""

    batch_size: int = 64
    learning_rate: float = 1e-3
    epochs: int = 20
    dropout: float = 0.3


class MtsBiLstm(nn.Module):
    def __init__(self, features: int, dropout: float) -> None:
        super().__init__()
        self.scales = nn.ModuleList(
            nn.LSTM(features, _UNITS, bidirectional=True) for _ in LOOK_BACKS
        )
        self.dropout = nn.Dropout(dropout)
        self.stack, self.head = nn.Linear(2 * _UNITS * len(LOOK_BACKS), 64), nn.Linear(64, 1)

    def forward(self, windows: Tensor) -> Tensor:
        sequence = windows.transpose(0, 1)
        ends = [
            end
            for lstm, cycles in zip(self.scales, LOOK_BACKS, strict=True)
            for end in lstm(sequence[-cycles:])[1][0]
        ]
        output: Tensor = self.head(self.stack(self.dropout(torch.cat(ends, dim=1))).relu())
        return output

    def add_to(self, graph: GraphBuilder, windows: str) -> str:
        sequence = graph.op("Transpose", windows, perm=[1, 0, 2])
        ends = [
            add_lstm_ends(graph, lstm, graph.part(sequence, 0, -cycles, LOOK_BACKS[-1]))
            for lstm, cycles in zip(self.scales, LOOK_BACKS, strict=True)
            if isinstance(lstm, nn.LSTM)
        ]
        hidden = add_linear(graph, self.stack, graph.op("Concat", *ends, axis=1))
        return add_linear(graph, self.head, graph.op("Relu", hidden))


def fit_mts(
    train: tuple[Floats, Floats],
    validation: tuple[Floats, Floats],
    training: Training,
    job: Job,
    windows_per_epoch: int = 4000,
) -> Regressor:
    schedule = Schedule(
        training.learning_rate,
        batch_size=training.batch_size,
        l2=0.0,
        max_epochs=training.epochs,
        windows_per_epoch=windows_per_epoch,
        validation_windows=windows_per_epoch // 3,
        average_over_steps=50,
    )
    features = train[0].shape[2]
    return Regressor(
        lambda: MtsBiLstm(features, training.dropout), schedule, train, validation, job
    )
