import numpy as np
import pytest
import torch

from controllers.graph import Graph
from controllers.learning.graph_builder import GraphBuilder
from controllers.temperature.learning.lstm.network import Network
from controllers.temperature.learning.lstm.scattering import Scattering, kymatio_scattering


@pytest.mark.parametrize("wavelets", [1, 8])
def test_folded_scattering_equals_kymatio_on_every_path(wavelets):
    signals = np.random.default_rng(0).normal(size=(6, 90)).astype(np.float32)
    graph = GraphBuilder(90, 1)
    scattering = Scattering(graph, 90, wavelets)
    rows = graph.op("Transpose", graph.INPUT, perm=[0, 2, 1])
    orders = graph.op("Concat", scattering.order_zero(rows), scattering.higher_orders(rows), axis=1)

    ours = Graph(graph.finish(orders)).run(signals[..., None])
    theirs = kymatio_scattering(90, wavelets)(torch.from_numpy(signals)).numpy()

    assert ours.shape == theirs.shape
    # The paths come in another order, so each of ours must match a different one of Kymatio's.
    distance = np.abs(ours[:, :, None] - theirs[:, None]).max(axis=(0, 3))
    assert sorted(distance.argmin(axis=1)) == list(range(theirs.shape[1]))
    assert distance.min(axis=1).max() < 1e-6


def test_exported_network_equals_pytorch():
    torch.manual_seed(0)
    network = Network(features=7, horizons=3).eval()
    frames = 3 * torch.randn(5, 11, 7)
    graph = GraphBuilder(11, 7)

    exported = Graph(graph.finish(network.add_to(graph, graph.INPUT))).run(frames.numpy())

    np.testing.assert_allclose(exported, network(frames).detach().numpy(), atol=1e-6)
