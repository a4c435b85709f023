"""From windows to a trained graph: scattering, z-scores and the network in one ONNX file."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace

import numpy as np
import torch

from controllers.temperature.channels import CHANNELS, COMMANDS, ELECTRICAL, Singles
from controllers.temperature.learning.descent import Descent, Schedule
from controllers.temperature.learning.graph_builder import GraphBuilder
from controllers.temperature.learning.lstm.network import Network
from controllers.temperature.learning.lstm.scattering import Scattering
from controllers.temperature.learning.protocol import Candidate, Examples, Job
from controllers.temperature.model_file import Graph

# A feature that varies less is rounding noise on a constant, and is shut out.
_LEAST_SPREAD = 1e-5


@dataclass(frozen=True, slots=True)
class LstmLearner:
    """`channels` begin with `ELECTRICAL`. The paper gives both Q = 1 and Q = 8, so both are tried;
    None feeds the raw 1 Hz signals."""

    channels: tuple[str, ...]
    wavelets_per_octave: tuple[int | None, ...] = (1, 8)

    def candidates(self, train: Examples, validation: Examples, job: Job) -> Iterator[Candidate]:
        count = len(self.wavelets_per_octave)
        for done, wavelets in enumerate(self.wavelets_per_octave):

            def show(fraction_done: float, done: int = done) -> None:
                job.show((done + fraction_done) / count)

            yield _fit(wavelets, train, validation, replace(job, show=show))


def add_frames(graph: GraphBuilder, seconds: int, channels: int, wavelets: int | None) -> str:
    """Add what the network reads, shaped (batch, frame, feature).

    Commands and temperatures change too slowly for wavelets to find anything: they get order 0.
    """
    if wavelets is None:
        return graph.INPUT
    scattering = Scattering(graph, seconds, wavelets)
    signals = graph.op("Transpose", graph.INPUT, perm=[0, 2, 1])
    electrical = graph.part(signals, axis=1, start=0, stop=min(channels, len(ELECTRICAL)))
    orders = scattering.order_zero(signals), scattering.higher_orders(electrical)
    return graph.op("Transpose", graph.op("Concat", *orders, axis=1), perm=[0, 2, 1])


def _fit(wavelets: int | None, train: Examples, validation: Examples, job: Job) -> Candidate:
    _, seconds, channels = train.inputs.shape
    graph = GraphBuilder(seconds, channels)
    frames = add_frames(graph, seconds, channels, wavelets)
    # Training reads its features from the very nodes that will run in the loop.
    front = Graph(graph.finish(frames))
    features = front.run(train.inputs)
    mean, gain = _z_score(features)
    target_mean, target_std = train.targets.mean(axis=0), train.targets.std(axis=0) + 1e-6

    def pairs(features: Singles, examples: Examples) -> tuple[torch.Tensor, torch.Tensor]:
        features -= mean
        features *= gain
        targets = (examples.targets - target_mean) / target_std
        return torch.from_numpy(features), torch.from_numpy(targets).float()

    schedule = Schedule() if job.max_epochs is None else Schedule(max_epochs=job.max_epochs)
    descent = Descent(lambda: Network(len(mean), len(target_mean)), schedule, job)
    descent.run(pairs(features, train), pairs(front.run(validation.inputs), validation))

    scaled = graph.op("Mul", graph.op("Sub", frames, graph.floats(mean)), graph.floats(gain))
    output = graph.op("Mul", descent.best.add_to(graph, scaled), graph.floats(target_std))
    output = graph.op("Add", output, graph.floats(target_mean))
    facts = asdict(schedule) | {
        "wavelets_per_octave": wavelets,
        "epochs": len(descent.losses),
        "training_and_validation_loss": np.round(descent.losses, 5).tolist(),
    }
    return Candidate(f"Q={wavelets}" if wavelets else "raw signals", graph.finish(output), facts)


def _z_score(features: Singles) -> tuple[Singles, Singles]:
    """Return each feature's mean, and the gain that gives it unit spread."""
    mean = features.mean(axis=(0, 1), dtype=np.float64).astype(np.float32)
    blocks = np.array_split(features, len(features) // 1024 + 1)
    squares = sum(np.square(block - mean).sum(axis=(0, 1), dtype=np.float64) for block in blocks)
    spread = np.sqrt(squares / (features.size / len(mean)))
    gain = (spread > _LEAST_SPREAD) / np.maximum(spread, _LEAST_SPREAD)
    return mean, gain.astype(np.float32)


WST_LSTM = LstmLearner(CHANNELS)
WST_LSTM_SENSORLESS = LstmLearner((*ELECTRICAL, *COMMANDS))
RAW_LSTM = replace(WST_LSTM, wavelets_per_octave=(None,))
RAW_LSTM_SENSORLESS = replace(WST_LSTM_SENSORLESS, wavelets_per_octave=(None,))
