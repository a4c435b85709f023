"""Each scaler returns the offset and gain of every feature, from training data alone."""

from collections.abc import Callable

import numpy as np

from controllers.graph import Graph
from controllers.learning.graph_builder import GraphBuilder
from controllers.temperature.channels import Singles

Scaler = Callable[[Singles], tuple[Singles, Singles]]

# A feature that varies less is rounding noise on a constant, and is shut out.
_LEAST_SPREAD = 1e-5


def z_score(rows: Singles) -> tuple[Singles, Singles]:
    mean = rows.mean(axis=0, dtype=np.float64).astype(np.float32)
    blocks = np.array_split(rows, len(rows) // 16_384 + 1)
    squares = sum(np.square(block - mean).sum(axis=0, dtype=np.float64) for block in blocks)
    return mean, _gain(np.sqrt(squares / len(rows)).astype(np.float32))


def min_max(rows: Singles) -> tuple[Singles, Singles]:
    """To −1 to 1, which an LSTM learns from sooner than from 0 to 1."""
    low, high = rows.min(axis=0), rows.max(axis=0)
    return (low + high) / 2, _gain((high - low) / 2)


def add_scaled(
    graph: GraphBuilder, features: str, scaler: Scaler, train: Singles, validation: Singles
) -> tuple[str, Singles, Singles]:
    """Return the scaled node, and its values as given by the nodes that will run in the loop."""
    front = Graph(graph.finish(features))
    values = [front.run(windows) for windows in (train, validation)]
    offset, gain = scaler(values[0].reshape(-1, values[0].shape[-1]))
    for part in values:
        part -= offset
        part *= gain
    node = graph.op("Mul", graph.op("Sub", features, graph.floats(offset)), graph.floats(gain))
    return node, values[0], values[1]


def _gain(spread: Singles) -> Singles:
    return ((spread > _LEAST_SPREAD) / np.maximum(spread, _LEAST_SPREAD)).astype(np.float32)
