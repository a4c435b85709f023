"""PyTorch's layers as ONNX nodes."""

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import nn

from controllers.learning.graph_builder import GraphBuilder

# PyTorch stacks the gates as input, forget, cell, output; ONNX as input, output, forget, cell.
_ONNX_GATES = [0, 3, 1, 2]


def add_lstm(graph: GraphBuilder, layer: nn.LSTM, sequence: str) -> str:
    suffixes = ["", "_reverse"] if layer.bidirectional else [""]

    def stacked(name: str) -> NDArray[np.float32]:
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


def add_lstm_ends(graph: GraphBuilder, layer: nn.LSTM, sequence: str) -> str:
    """Each direction's last hidden state, side by side."""
    # (frame, direction, batch, unit): each direction ends at the other's first frame.
    states = add_lstm(graph, layer, sequence)
    ends = [
        graph.op("Gather", graph.op("Gather", states, graph.integers(frame)), graph.integers(way))
        for way, frame in enumerate((-1, 0)[: 1 + layer.bidirectional])
    ]
    return graph.op("Concat", *ends, axis=1)


def _floats(graph: GraphBuilder, weights: NDArray[np.float32]) -> str:
    """Weight decay leaves subnormal numbers, which would slow every forecast."""
    return graph.floats(np.where(np.abs(weights) < 1e-12, 0, weights))


def add_linear(graph: GraphBuilder, layer: nn.Linear, value: str) -> str:
    weight, bias = (_floats(graph, part.detach().numpy()) for part in (layer.weight, layer.bias))
    return graph.op("Gemm", value, weight, bias, transB=1)


def add_convolution(graph: GraphBuilder, layer: Any, value: str) -> str:
    weight, bias = (_floats(graph, part.detach().numpy()) for part in (layer.weight, layer.bias))
    return graph.op("Conv", value, weight, bias, pads=2 * list(layer.padding))
