"""The paper's layers in PyTorch, and the same layers as ONNX nodes."""

import numpy as np
import torch
from torch import Tensor, nn

from controllers.temperature.channels import Singles
from controllers.temperature.learning.graph_builder import GraphBuilder

# PyTorch stacks the gates as input, forget, cell, output; ONNX as input, output, forget, cell.
_ONNX_GATES = [0, 3, 1, 2]


class Network(nn.Module):
    """LSTM 128, dropout, BiLSTM 64, dense 64 with ReLU, dropout, linear."""

    def __init__(self, features: int, horizons: int) -> None:
        super().__init__()
        self.lstm = nn.LSTM(features, 128)
        self.bilstm = nn.LSTM(128, 64, bidirectional=True)
        self.dense = nn.Linear(128, 64)
        self.head = nn.Linear(64, horizons)
        self.dropout = nn.Dropout(0.25)

    def forward(self, frames: Tensor) -> Tensor:
        """Map (batch, frame, feature) to (batch, horizon)."""
        sequence, _ = self.lstm(frames.transpose(0, 1))
        _, (last, _) = self.bilstm(self.dropout(sequence))
        hidden = torch.relu(self.dense(torch.cat([last[0], last[1]], dim=1)))
        output: Tensor = self.head(self.dropout(hidden))
        return output

    def add_to(self, graph: GraphBuilder, frames: str) -> str:
        """Add `forward`, without dropout, to a graph."""
        sequence = _lstm(graph, self.lstm, graph.op("Transpose", frames, perm=[1, 0, 2]))
        both = _lstm(graph, self.bilstm, graph.op("Squeeze", sequence, graph.integers([1])))
        # (frame, direction, batch, unit): each direction ends at the other's first frame.
        ends = [
            graph.op("Gather", graph.op("Gather", both, graph.integers(frame)), graph.integers(way))
            for way, frame in enumerate((-1, 0))
        ]
        hidden = graph.op("Relu", _linear(graph, self.dense, graph.op("Concat", *ends, axis=1)))
        return _linear(graph, self.head, hidden)


def _lstm(graph: GraphBuilder, layer: nn.LSTM, sequence: str) -> str:
    suffixes = ["", "_reverse"] if layer.bidirectional else [""]

    def stacked(name: str) -> Singles:
        tensors = [getattr(layer, f"{name}_l0{suffix}").detach() for suffix in suffixes]
        gates = [tensor.unflatten(0, (4, -1))[_ONNX_GATES].flatten(0, 1) for tensor in tensors]
        return torch.stack(gates).numpy()

    return graph.op(
        "LSTM",
        sequence,
        _floats(graph, stacked("weight_ih")),
        _floats(graph, stacked("weight_hh")),
        _floats(graph, np.hstack([stacked("bias_ih"), stacked("bias_hh")])),
        hidden_size=layer.hidden_size,
        direction="bidirectional" if layer.bidirectional else "forward",
    )


def _floats(graph: GraphBuilder, weights: Singles) -> str:
    """Weight decay leaves subnormal numbers, which would slow every forecast."""
    return graph.floats(np.where(np.abs(weights) < 1e-12, 0, weights))


def _linear(graph: GraphBuilder, layer: nn.Linear, value: str) -> str:
    weight, bias = (_floats(graph, part.detach().numpy()) for part in (layer.weight, layer.bias))
    return graph.op("Gemm", value, weight, bias, transB=1)
