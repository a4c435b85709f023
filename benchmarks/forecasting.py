"""One streamed WST-LSTM forecast against Kymatio plus PyTorch on the same window."""

import numpy as np
import torch
from recording import record
from timing import best_in_turns, best_s

from controllers.graph import Graph
from controllers.learning.graph_builder import GraphBuilder
from controllers.temperature.channels import ChannelTracker, windows_at
from controllers.temperature.channels.readings import ELECTRICAL, READINGS
from controllers.temperature.learned import LearnedPredictor
from controllers.temperature.learning.lstm.learner import add_frames
from controllers.temperature.learning.lstm.network import Network
from controllers.temperature.learning.lstm.scattering import kymatio_scattering
from controllers.temperature.model_file import Card, Model
from cosim import run
from cosim.foundations.results.stored_run import record_of_run
from cosim.foundations.text_table import TextTable

SECONDS = 90


def kymatio_frames(scattering, window, order):
    paths = scattering(window[0].T.contiguous())
    higher = paths[: len(ELECTRICAL), 1:].flatten(0, 1)
    return torch.cat([paths[:, 0], higher])[order].T[None]


def compare(wavelets, drive):
    samples = list(drive.samples())[:300]
    tracker = ChannelTracker(READINGS, drive.rating)
    rows = np.array([tracker.observe(sample) or tracker.row() for sample in samples])
    time_s = drive.time_s[:300]
    window = windows_at(time_s, rows, READINGS, time_s[-1:], SECONDS)
    tensor, scattering = torch.from_numpy(window), kymatio_scattering(SECONDS, wavelets)

    graph = GraphBuilder(SECONDS, len(READINGS))
    frames = add_frames(graph, SECONDS, len(READINGS), wavelets)
    # The two list the same paths in different orders; noise tells which is which.
    noise = torch.randn(tensor.shape)
    ours = Graph(graph.finish(frames)).run(noise.numpy())[0]
    theirs = kymatio_frames(scattering, noise, slice(None))[0].numpy()
    order = np.abs(ours[:, :, None] - theirs[:, None]).max(axis=0).argmin(axis=1)

    network = Network(len(order), 3).eval()
    card = Card(
        channels=READINGS, window_s=SECONDS, horizons_s=[20, 60, 300], output="temperature_c"
    )
    predictor = LearnedPredictor(Model(Graph(graph.finish(network.add_to(graph, frames))), card))
    predictor.start(drive.rating)
    for sample in samples:
        predictor.observe(sample)

    @torch.inference_mode()
    def peer():
        return network(kymatio_frames(scattering, tensor, order))

    apart = np.abs(peer().numpy()[0] - [*predictor.forecast().temperature_c.values()]).max()
    timers = {"ours": lambda: best_s(predictor.forecast, 0.2), "peer": lambda: best_s(peer, 0.2)}
    ours_us, peer_us = (1e6 * seconds for seconds in best_in_turns(timers, 10).values())
    figures = f"{ours_us:.0f}", f"{peer_us:.0f}", f"{peer_us / ours_us:.1f}×", f"{apart:.1e}"
    return [f"Q = {wavelets}", *figures]


def main():
    torch.set_num_threads(1)
    torch.manual_seed(0)
    drive = record_of_run(run())
    headers = ("Wavelets", "Ours, µs", "Kymatio and PyTorch, µs", "Ratio", "Largest difference")
    record("forecasting", TextTable(headers, [compare(wavelets, drive) for wavelets in (1, 8)]))


if __name__ == "__main__":
    main()
