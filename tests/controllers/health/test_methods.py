import numpy as np
import pytest
import torch

from controllers.graph import Graph
from controllers.health.capacity.curves import Curve
from controllers.health.capacity.network import (
    LAYOUTS,
    PUBLISHED,
    CapacityNetwork,
    fit_capacity_network,
)
from controllers.health.pack import hybrid
from controllers.health.pack.generator import CASES, counts_of, draw_packs, state_of
from controllers.health.pack.linear import CellCounter
from controllers.health.pack.networks import NETWORKS
from controllers.health.pack.scalogram import frequencies, scalograms
from controllers.health.rul.cleaning import tg_amf
from controllers.health.rul.fade import forecast_fade
from controllers.health.rul.network import Training, fit_mts
from controllers.health.rul.walrus import random_search, walrus
from controllers.learning.job import Job


def rastrigin(point):
    x = 10 * point - 3
    return float(np.sum(x**2 - 10 * np.cos(2 * np.pi * x) + 10))


@pytest.mark.parametrize(
    ("cost", "minimum"), [(lambda p: float(np.sum((p - 0.62) ** 2)), 0.62), (rastrigin, 0.3)]
)
def test_the_walrus_finds_a_known_minimum_sooner_than_random_search(cost, minimum):
    best, history = walrus(cost, 2, 3000, seed=0, population=20)
    np.testing.assert_allclose(best, minimum, atol=0.003)
    assert len(history) == 3000
    assert history[-1] == cost(best) < random_search(cost, 2, 3000, seed=0)[1][-1]


@pytest.mark.parametrize("causal", [False, True])
def test_tg_amf_replaces_spikes_and_nothing_else(causal):
    line = np.linspace(1, 0, 600)[:, None]
    spiky = line.copy()
    spiky[[100, 300, 301]] = 9.0
    cleaned = tg_amf(spiky, 1.0, causal=causal)
    np.testing.assert_allclose(cleaned, line, atol=0.01)
    assert np.flatnonzero(cleaned != spiky).tolist() == [100, 300, 301]


def test_the_causal_filter_never_reads_ahead():
    series = np.random.default_rng(0).standard_cauchy((200, 2))
    whole = tg_amf(series, 30.0, causal=True)
    for end in (20, 77, 150):
        np.testing.assert_array_equal(tg_amf(series[:end], 30.0, causal=True), whole[:end])


@pytest.mark.parametrize("exponent", [0.6, 1.0, 1.6])
def test_the_fade_model_extrapolates_a_power_law(exponent):
    cycles = np.arange(1.0, 501)
    soh = 1 - 0.2 * (cycles / 800) ** exponent + 0.001 * np.random.default_rng(0).normal(size=500)
    fade = forecast_fade(cycles, soh, 0.8)
    assert fade.rul_cycles == pytest.approx(300, rel=0.1)
    assert fade.interval_cycles[0] < 300 < fade.interval_cycles[1]
    for edge, end in zip(fade.path.T[2:], fade.interval_cycles, strict=True):
        assert np.interp(500 + end, fade.path[:, 0], edge) == pytest.approx(0.8, abs=0.003)


def test_a_curve_is_the_constant_current_part():
    time_s = np.arange(0.0, 5000, 10)
    current_a = np.where(time_s < 100, 0, np.where(time_s < 3700, -2.0, -0.5))
    curve = Curve.from_log(time_s, 3.5 + time_s / 6000, current_a)
    assert curve.charge_ah[-1] == pytest.approx(2.0, rel=0.005)
    assert curve.window_ah(np.array([3.6, 3.9])) == pytest.approx([1.0])
    assert curve.window_ah(np.array([3.6, 4.3])) is None


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_weight_of_each_capacity_layout_is_trained(name):
    network = CapacityNetwork(LAYOUTS[name], 12, 6)
    network(torch.randn(4, 12, 6)).square().sum().backward()
    assert all(weight.grad is not None for weight in network.parameters())


@pytest.mark.slow
@pytest.mark.parametrize("steps", [13, 50])
def test_exported_health_networks_equal_pytorch(steps):
    x = np.random.default_rng(0).normal(size=(24, steps, 4))
    pairs, job = (x, x[:, -1, 0]), Job(max_epochs=2)
    if steps == 50:
        fitted = fit_mts(pairs, pairs, Training(), job)
    else:
        fitted = fit_capacity_network(PUBLISHED, pairs, pairs, job)
    exported = Graph(fitted.to_onnx()).run(x.astype(np.float32))[:, 0]
    np.testing.assert_allclose(exported, fitted.predict(x), atol=1e-5)


def test_a_sine_shows_in_the_scalogram_at_its_frequency_and_amplitude():
    per_sample = frequencies(256, 32)[8]
    (image,) = scalograms(3 * np.sin(2 * np.pi * per_sample * np.arange(256))[None], 32)
    assert image[:, 16].argmax() == 8
    assert image[8, 16] == pytest.approx(3, rel=0.01)


@pytest.mark.parametrize(("name", "millions"), [("ResNet-50", 25.56), ("DarkNet-53", 41.61)])
def test_at_full_width_the_networks_have_their_known_size(name, millions):
    with torch.device("meta"):
        count = sum(weight.numel() for weight in NETWORKS[name](1000, 1).parameters())
    assert count / 1e6 == pytest.approx(millions, abs=0.02)


def test_the_hybrid_trusts_the_network_that_is_best_at_its_own_answer():
    eager, careful = np.array([[10, 0], [5, 5]]), np.array([[8, 2], [1, 9]])
    assert hybrid.class_scores(eager, "precision") == pytest.approx([2 / 3, 1])
    answers = [np.array([0]), np.array([1])]
    assert hybrid.decide(answers, [eager, careful], "precision") == [1]
    assert hybrid.decide(answers, [eager, careful], "recall") == [0]


def test_cells_are_counted_in_packs_of_any_mix():
    soh = np.linspace(0.7, 1, 300)
    curves_v = np.minimum(3.2 + np.linspace(0, 1, 128) / soh[:, None], 4.2)
    counter = CellCounter(curves_v, state_of(soh), np.arange(300) % 3)
    counts = np.r_[counts_of(CASES[3]), [[5, 1, 2]]]
    packs_v, rows = draw_packs(curves_v, soh, counts, 20, np.random.default_rng(0))
    assert (counter.predict(packs_v, 8) == counts[rows]).all(axis=1).mean() > 0.9
