"""What holds for every predictor that can run in the loop."""

import json
from dataclasses import replace

import numpy as np
import pytest

from controllers.errors import PredictorInputError
from controllers.graph import Graph
from controllers.learning.graph_builder import GraphBuilder
from controllers.learning.job import Job
from controllers.protocols import Command, Rating
from controllers.temperature import PREDICTOR_NAMES, SHIPPED_MODELS, load_predictor
from controllers.temperature.channels import ChannelTracker
from controllers.temperature.intervals import WithIntervals
from controllers.temperature.learning import load_learner
from controllers.temperature.learning.protocol import Examples
from controllers.temperature.learning.records import Record, Stretch, Windowing, cut_windows
from controllers.temperature.model_file import load_model

RATING = Rating(100.0, 360.0, 108_000.0, 96)
OHM, HEAT_J_K, LOSS_W_K, CHILLER_W = 0.1, 150_000.0, 40.0, 1200.0


def pack_record(seed=0, seconds=1500, cooling=None, noise_k=0.02):
    """A one-mass pack unlike ours: its cooling takes heat straight from the cells."""
    random = np.random.default_rng(seed)
    amps = np.repeat(random.uniform(-40, 160, seconds // 10), 10)
    if cooling is None:
        cooling = np.repeat(random.integers(0, 2, seconds // 250), 250).astype(float)
    celsius = [30.0]
    for current_a, cooled in zip(amps[1:], cooling[1:], strict=True):
        heat_w = OHM * current_a**2 - LOSS_W_K * (celsius[-1] - 30) - CHILLER_W * cooled
        celsius.append(celsius[-1] + heat_w / HEAT_J_K)
    volts = 390 - np.cumsum(amps) / 3600 * 0.7 - OHM * amps
    commands = np.c_[cooling, np.ones(seconds), np.zeros(seconds)]
    measured = celsius + noise_k * random.normal(size=seconds)
    return Record("r", "r", RATING, np.arange(float(seconds)), volts, amps, measured, commands)


def streamed(predictor, record, at_s):
    predictor.start(record.rating)
    made = []
    for sample in record.samples():
        predictor.observe(sample)
        if sample.time_s in at_s:
            made.append(predictor.forecast())
    return made


@pytest.mark.parametrize("name", PREDICTOR_NAMES)
def test_later_samples_never_change_an_earlier_forecast(name):
    record, other = pack_record(0, 500), pack_record(1, 500)
    spliced = replace(
        record,
        **{
            signal: np.r_[getattr(record, signal)[:301], getattr(other, signal)[301:]]
            for signal in ("voltage_v", "current_a", "temperature_c")
        },
    )
    at_s = {100, 200, 300, 400}
    first, second = (
        streamed(WithIntervals(load_predictor(name)), r, at_s) for r in (record, spliced)
    )
    assert None not in first
    assert first[:3] == second[:3]
    assert first[3] != second[3]


@pytest.mark.parametrize("name", PREDICTOR_NAMES)
def test_streaming_equals_batch(name):
    record, reads = pack_record(seconds=1000), load_learner(name).reads
    windows = cut_windows([Stretch(record)], Windowing(hop_s=37.0), reads)
    if (file := SHIPPED_MODELS / f"{name}.onnx").is_file():
        batch_c = load_model(file).forecast_c(windows.inputs, windows.newest_c)
    else:
        examples = Examples(windows.inputs, windows.outcome_c, (20, 60, 300))
        (fixed,) = load_learner(name).candidates(examples, examples, Job())
        batch_c = Graph(fixed.graph).run(windows.inputs) + windows.newest_c
    predictor = load_predictor(name)
    made = streamed(predictor, record, set(windows.end_s))
    np.testing.assert_allclose(
        [[*each.temperature_c.values()] for each in made], batch_c, atol=2e-3
    )


def test_the_adaptive_model_learns_what_cooling_does_to_an_unseen_plant():
    predictor = load_predictor("adaptive")
    streamed(predictor, pack_record(seconds=3000), set())
    cooled, idle = (predictor.what_if(Command(cooling=c)).temperature_c[300] for c in (1.0, 0.0))
    tau_s = HEAT_J_K / LOSS_W_K
    assert idle - cooled == pytest.approx(CHILLER_W / LOSS_W_K * -np.expm1(-300 / tau_s), rel=0.2)


@pytest.mark.parametrize("name", ["adaptive", "adaptive-residual"])
def test_derating_lowers_the_what_if_forecast(name):
    predictor = load_predictor(name)
    streamed(predictor, pack_record(), set())
    by_derate = [predictor.what_if(Command(derate=d)).temperature_c[300] for d in (0.05, 0.3, 1.0)]
    assert by_derate[0] + 0.2 < by_derate[1] < by_derate[2] - 0.2


@pytest.mark.slow
def test_intervals_cover_nine_in_ten():
    record = pack_record(seconds=12_000)
    at_s = range(600, 11_900, 5)
    made = streamed(WithIntervals(load_predictor("adaptive")), record, set(at_s))
    low_c, high_c = np.transpose([each.interval_c[20] for each in made])
    outcome_c = record.temperature_c[np.array(at_s) + 20]
    assert 0.87 < np.mean((low_c <= outcome_c) & (outcome_c <= high_c)) < 0.95


@pytest.mark.parametrize("name", ["adaptive", "wst-lstm"])
def test_an_input_outside_the_training_range_is_flagged(name):
    predictor, record = load_predictor(name), pack_record(seconds=250)
    streamed(predictor, record, set())
    assert not predictor.warnings
    streamed(predictor, replace(record, temperature_c=record.temperature_c + 60), set())
    assert "temperature_c" in predictor.warnings[0]


def test_the_decomposition_drops_a_spike_and_adds_up():
    record = pack_record(seconds=250)
    record.temperature_c[100] += 15
    tracker = ChannelTracker(["clean_c", "trend_c", "seasonal_k", "residual_k"], RATING)
    rows = np.array([tracker.observe(sample) or tracker.row() for sample in record.samples()])
    assert abs(rows[100, 0] - rows[99, 0]) < 0.2
    np.testing.assert_array_equal(np.delete(rows[:, 0], 100), np.delete(record.temperature_c, 100))
    assert rows[200, 1] == pytest.approx(record.temperature_c[151:201].mean())
    np.testing.assert_allclose(rows[:, 1:].sum(axis=1), rows[:, 0])


def test_a_users_own_onnx_file_runs_with_a_card_beside_it(tmp_path):
    graph = GraphBuilder(10, 1)
    mean = graph.op(
        "MatMul", graph.reshape(graph.INPUT, 0, -1), graph.floats(np.full((10, 1), 0.1))
    )
    (tmp_path / "own.onnx").write_bytes(graph.finish(mean))
    with pytest.raises(PredictorInputError, match=r"own\.json"):
        load_predictor(str(tmp_path / "own.onnx"))
    card = {"channels": ["temperature_c"], "window_s": 10, "horizons_s": [60]}
    card |= {"format_version": 1, "output": "temperature_c"}
    (tmp_path / "own.json").write_text(json.dumps(card))
    record = pack_record(seconds=250)
    (made,) = streamed(load_predictor(str(tmp_path / "own.onnx")), record, {99})
    assert made.temperature_c == {60: pytest.approx(record.temperature_c[90:100].mean())}
