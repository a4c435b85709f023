"""Parallel-MsCNN-LSTM-AT (Int. J. Eng. Technol. Innov. 16(1), 2026), ablations and baselines."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any, Literal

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
    """With `in_series` the recurrent layers read the convolutions' output, not the input.

    A `norm` by each "batch" is the paper's. One by "running" statistics uses those in training too.
    """

    convolutions: bool = True
    recurrent: type[nn.LSTM | nn.GRU] | None = nn.LSTM
    attention: bool = False
    both_ways: bool = False
    in_series: bool = False
    norm: Literal["batch", "running", "none"] = "none"


PUBLISHED = "Parallel-MsCNN-LSTM-AT"
LAYOUTS = {
    PUBLISHED: Layout(attention=True),
    f"{PUBLISHED}, batch normalised": Layout(attention=True, norm="batch"),
    f"{PUBLISHED}, running statistics": Layout(attention=True, norm="running"),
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


class _RunningNorm(nn.BatchNorm1d):
    def forward(self, value: Tensor) -> Tensor:
        if self.training:
            super().forward(value.detach())
        mean, variance = (self.get_buffer(name).clone() for name in ("running_mean", "running_var"))
        return nn.functional.batch_norm(value, mean, variance, self.weight, self.bias)


class _Recurrent(nn.Module):
    """Reads and gives (sample, channel, step), as a convolution does."""

    def __init__(self, kind: type[nn.LSTM | nn.GRU], channels: int, *, both_ways: bool) -> None:
        super().__init__()
        units = _UNITS // (1 + both_ways)
        self.layer = kind(channels, units, batch_first=True, bidirectional=both_ways)

    def forward(self, value: Tensor) -> Tensor:
        output: Tensor = self.layer(value.transpose(1, 2))[0]
        return output.transpose(1, 2)


class CapacityNetwork(nn.Module):
    """Each branch is two layers, and each layer is followed by a norm, a ReLU and a pool.

    Attention weighs each time step of the joined branches.
    """

    def __init__(self, layout: Layout, steps: int, width: int) -> None:
        super().__init__()
        self._layout = layout
        norm = {"batch": nn.BatchNorm1d, "running": _RunningNorm, "none": nn.Identity}[layout.norm]

        def branch(layer: Callable[[int], nn.Module], channels: int, pool: int = 2) -> nn.Module:
            blocks = (
                (layer(count), norm(_UNITS), nn.ReLU(), nn.MaxPool1d(pool))
                for count in (channels, _UNITS)
            )
            return nn.Sequential(*chain(*blocks))

        self.branches = nn.ModuleList(
            branch(partial(nn.Conv1d, out_channels=_UNITS, kernel_size=k, padding=k // 2), width)
            for k in _KERNELS * layout.convolutions
        )
        self.after: nn.Module = nn.Identity()
        if layout.recurrent:
            recurrent = partial(_Recurrent, layout.recurrent, both_ways=layout.both_ways)
            if layout.in_series:
                self.after = branch(recurrent, _UNITS * len(self.branches), pool=1)
            else:
                self.branches.append(branch(recurrent, width))
        joined = _UNITS * (1 if layout.in_series else len(self.branches))
        if layout.attention:
            self.squeeze = nn.Linear(steps // 4, steps // 8)
            self.excite = nn.Linear(steps // 8, steps // 4)
        self.dropout, self.head = nn.Dropout(0.3), nn.Linear(joined, 1)

    def forward(self, windows: Tensor) -> Tensor:
        parts = [branch(windows.transpose(1, 2)) for branch in self.branches]
        joined = self.after(torch.cat(parts, dim=1))
        if self._layout.attention:
            pooled = torch.stack([joined.mean(dim=1), joined.amax(dim=1)])
            scores = self.excite(self.squeeze(pooled).sigmoid()).sigmoid().sum(dim=0).sigmoid()
            joined = joined * scores[:, None]
        output: Tensor = self.head(self.dropout(joined.mean(dim=2)))
        return output

    def add_to(self, graph: GraphBuilder, windows: str) -> str:
        assert self._layout == LAYOUTS[PUBLISHED], "only that layout is exported"
        parts = []
        for branch in self.branches:
            value = graph.op("Transpose", windows, perm=[0, 2, 1])
            for layer in [*branch.children()][::4]:
                value = graph.op("Relu", _add_layer(graph, layer, value))
                value = graph.op("MaxPool", value, kernel_shape=[2], strides=[2])
            parts.append(value)
        joined = graph.op("Concat", *parts, axis=1)
        halves = []
        for pooling in ("ReduceMean", "ReduceMax"):
            value = graph.op(pooling, joined, axes=[1], keepdims=0)
            for layer in (self.squeeze, self.excite):
                value = graph.op("Sigmoid", add_linear(graph, layer, value))
            halves.append(value)
        scores = graph.reshape(graph.op("Sigmoid", graph.op("Add", *halves)), 0, 1, -1)
        mean = graph.op("ReduceMean", graph.op("Mul", joined, scores), axes=[2], keepdims=0)
        return add_linear(graph, self.head, mean)


def _add_layer(graph: GraphBuilder, layer: Any, value: str) -> str:
    if isinstance(layer, nn.Conv1d):
        return add_convolution(graph, layer, value)
    states = add_lstm(graph, layer.layer, graph.op("Transpose", value, perm=[2, 0, 1]))
    return graph.op("Transpose", graph.op("Squeeze", states, graph.integers([1])), perm=[1, 2, 0])


def fit_capacity_network(
    name: str,
    train: tuple[Floats, Floats],
    validation: tuple[Floats, Floats],
    job: Job,
    *,
    alike: bool = True,
) -> Regressor:
    """Inputs are `alike` where each is a sample of the same signal."""
    return Regressor(
        lambda: CapacityNetwork(LAYOUTS[name], *train[0].shape[1:]),
        _SCHEDULE,
        train,
        validation,
        job,
        alike=alike,
    )
