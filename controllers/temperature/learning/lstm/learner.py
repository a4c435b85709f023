"""From windows to a trained graph: scattering, z-scores and the network in one ONNX file."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from controllers.learning.graph_builder import GraphBuilder
from controllers.learning.job import Job
from controllers.temperature.channels.heat_flows import HEAT_FLOWS
from controllers.temperature.channels.readings import COMMANDS, ELECTRICAL, READINGS
from controllers.temperature.learning.fitting import fit_network
from controllers.temperature.learning.lstm.network import Network
from controllers.temperature.learning.lstm.scattering import Scattering
from controllers.temperature.learning.protocol import Candidate, Examples, Reads
from controllers.temperature.learning.scaling import z_score


@dataclass(frozen=True, slots=True)
class LstmLearner:
    """Channels begin with `ELECTRICAL`. The paper gives both Q = 1 and Q = 8, so both are tried;
    None feeds the raw 1 Hz signals."""

    reads: Reads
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
    output, facts = fit_network(graph, frames, z_score, Network, train, validation, job)
    name = f"Q={wavelets}" if wavelets else "raw signals"
    return Candidate(name, graph.finish(output), facts | {"wavelets_per_octave": wavelets})


WST_LSTM = LstmLearner(Reads((*READINGS, "ambient_c", *HEAT_FLOWS), 90))
WST_LSTM_SENSORLESS = LstmLearner(Reads((*ELECTRICAL, *COMMANDS), 90, sensorless=True))
RAW_LSTM = replace(WST_LSTM, wavelets_per_octave=(None,))
RAW_LSTM_SENSORLESS = replace(WST_LSTM_SENSORLESS, wavelets_per_octave=(None,))
