"""Parallel-MsCNN-LSTM-AT (Int. J. Eng. Technol. Innov. 16(1), 2026), ablations and baselines."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from controllers.health.linear import Floats
from controllers.learning.descent import Schedule
from controllers.learning.graph_builder import GraphBuilder
from controllers.learning.job import Job
from controllers.learning.layers import add_convolution, add_linear, add_lstm
from controllers.learning.regressor import Regressor

_KERNELS, _UNITS = (3, 5, 7), 24
_SCHEDULE = Schedule(0.005, 200, 8, 1e-3, 150, 20, windows_per_epoch=256, average_over_steps=30)


@dataclass(frozen=True, slots=True)
class Layout:
    """With `in_series` the recurrent layers read the convolutions' output, not the input."""

    convolutions: bool = True
    recurrent: type[nn.LSTM | nn.GRU] | None = nn.LSTM
    attention: bool = False
    both_ways: bool = False
    in_series: bool = False


PUBLISHED = "Parallel-MsCNN-LSTM-AT"
LAYOUTS = {
    PUBLISHED: Layout(attention=True),
    "Parallel-MsCNN-LSTM": Layout(),
    "MsCNN": Layout(recurrent=None),
    "MsCNN-AT": Layout(recurrent=None, attention=True),
    "LSTM": Layout(convolutions=False),
    "LSTM-AT": Layout(convolutions=False, attention=True),
    "BiLSTM": Layout(convolutions=False, both_ways=True),
    "GRU": Layout(convolutions=False, recurrent=nn.GRU),
    "BiGRU": Layout(convolutions=False, recurrent=nn.GRU, both_ways=True),
    "Sequential-MsCNN-LSTM": Layout(in_series=True),
    "Sequential-MsCNN-LSTM-AT": Layout(in_series=True, attention=True),
}


class CapacityNetwork(nn.Module):
    """Branches are joined along time, and attention weighs each time step, as in the paper."""

    def __init__(self, layout: Layout, steps: int, width: int) -> None:
        super().__init__()
        self._layout = layout
        self.branches = nn.ModuleList(
            nn.Sequential(*_block(width, kernel), *_block(_UNITS, kernel))
            for kernel in _KERNELS * layout.convolutions
        )
        joined = len(self.branches) * (steps // 4)
        self.recurrent = None
        if layout.recurrent:
            self.recurrent = layout.recurrent(
                _UNITS if layout.in_series else width,
                _UNITS // (1 + layout.both_ways),
                num_layers=2,
                batch_first=True,
                bidirectional=layout.both_ways,
            )
            joined += 0 if layout.in_series else steps
        if layout.attention:
            self.squeeze = nn.Linear(joined, joined // 2)
            self.excite = nn.Linear(joined // 2, joined)
        self.dropout, self.head = nn.Dropout(0.3), nn.Linear(_UNITS, 1)

    def forward(self, windows: Tensor) -> Tensor:
        parts = [branch(windows.transpose(1, 2)).transpose(1, 2) for branch in self.branches]
        if self.recurrent and self._layout.in_series:
            parts = [self.recurrent(torch.cat(parts, dim=1))[0]]
        elif self.recurrent:
            parts.append(self.recurrent(windows)[0])
        joined = torch.cat(parts, dim=1)
        if self._layout.attention:
            pooled = torch.stack([joined.mean(dim=2), joined.amax(dim=2)])
            scores = self.excite(self.squeeze(pooled).sigmoid()).sigmoid().sum(dim=0).sigmoid()
            joined = joined * scores[..., None]
        output: Tensor = self.head(self.dropout(joined.mean(dim=1)))
        return output

    def add_to(self, graph: GraphBuilder, windows: str) -> str:
        assert self._layout == LAYOUTS[PUBLISHED], "only the published layout is exported"
        assert isinstance(self.recurrent, nn.LSTM)
        parts = []
        for branch in self.branches:
            value, layers = graph.op("Transpose", windows, perm=[0, 2, 1]), [*branch.children()]
            for convolution, norm in zip(layers[::4], layers[1::4], strict=True):
                value = graph.op("Relu", add_convolution(graph, convolution, norm, value))
                value = graph.op("MaxPool", value, kernel_shape=[2], strides=[2])
            parts.append(graph.op("Transpose", value, perm=[0, 2, 1]))
        value = graph.op("Transpose", windows, perm=[1, 0, 2])
        for depth in range(2):
            value = add_lstm(graph, self.recurrent, value, depth)
            value = graph.op("Squeeze", value, graph.integers([1]))
        joined = graph.op("Concat", *parts, graph.op("Transpose", value, perm=[1, 0, 2]), axis=1)
        halves = []
        for pooling in ("ReduceMean", "ReduceMax"):
            value = graph.op(pooling, joined, axes=[2], keepdims=0)
            for layer in (self.squeeze, self.excite):
                value = graph.op("Sigmoid", add_linear(graph, layer, value))
            halves.append(value)
        scores = graph.reshape(graph.op("Sigmoid", graph.op("Add", *halves)), 0, -1, 1)
        mean = graph.op("ReduceMean", graph.op("Mul", joined, scores), axes=[1], keepdims=0)
        return add_linear(graph, self.head, mean)


def fit_capacity_network(
    name: str,
    train: tuple[Floats, Floats],
    validation: tuple[Floats, Floats],
    job: Job,
    *,
    alike: bool = True,
) -> Regressor:
    """Inputs are `alike` where each is a sample of the same signal."""
    steps, width = train[0].shape[1:]
    return Regressor(
        lambda: CapacityNetwork(LAYOUTS[name], steps, width),
        _SCHEDULE,
        train,
        validation,
        job,
        alike=alike,
    )


def _block(channels: int, kernel: int) -> list[nn.Module]:
    convolution = nn.Conv1d(channels, _UNITS, kernel, padding=kernel // 2)
    return [convolution, nn.BatchNorm1d(_UNITS), nn.ReLU(), nn.MaxPool1d(2)]
