"""Kymatio's wavelet scattering of a fixed window, as matrices and moduli in an ONNX graph.

The graph stores only each filter's taps. ONNX Runtime unfolds them into matrices as it loads.
"""

import warnings
from itertools import groupby
from typing import Any

import numpy as np

# `kymatio.torch` also imports the 3-D transform, which fails beside SciPy 1.17.
from kymatio.scattering1d.frontend.torch_frontend import ScatteringTorch1D

from controllers.learning.graph_builder import GraphBuilder

# Averaging over 2³ s is the nearest to the paper's invariance scale of about 10 s.
OCTAVES = 3


def kymatio_scattering(seconds: int, wavelets_per_octave: int) -> Any:
    with warnings.catch_warnings():
        # The paper's window is short for its filters; Kymatio pads it by reflection.
        warnings.filterwarnings("ignore", "Signal support is too small")
        return ScatteringTorch1D(J=OCTAVES, shape=seconds, Q=(wavelets_per_octave, 1))


class Scattering:
    """Adds nodes that take signals shaped (batch, channel, second).

    A signal at `level` is the padded window with one sample in 2**level kept.
    """

    def __init__(self, graph: GraphBuilder, seconds: int, wavelets_per_octave: int) -> None:
        self._graph = graph
        self._bank = bank = kymatio_scattering(seconds, wavelets_per_octave)
        source = np.pad(np.arange(seconds), (bank.pad_left, bank.pad_right), mode="reflect")
        same = graph.op(
            "Equal", graph.integers(np.arange(seconds)[:, None]), graph.integers(source)
        )
        self._padding = graph.op("Cast", same, to=1)
        self._padded = len(source)
        self._kept = np.arange(bank.ind_start[OCTAVES], bank.ind_end[OCTAVES])
        self.frames = len(self._kept)

    def order_zero(self, signals: str) -> str:
        """Return local means, shaped (batch, channel, frame)."""
        graph = self._graph
        return graph.op("MatMul", signals, graph.op("MatMul", self._padding, self._low_pass(0)))

    def higher_orders(self, signals: str) -> str:
        """Return orders 1 and 2, shaped (batch, channel × path, frame)."""
        graph, paths = self._graph, []
        for scale, group in groupby(self._bank.psi1_f, key=lambda wavelet: wavelet["j"]):
            level = min(scale, OCTAVES)
            first = self._modulus(signals, list(group), 0, level, padding=self._padding)
            paths.append(graph.op("MatMul", first, self._low_pass(level)))
            for wavelet in self._bank.psi2_f:
                if wavelet["j"] > scale:
                    deeper = min(wavelet["j"], OCTAVES)
                    second = self._modulus(first, [wavelet], level, deeper)
                    paths.append(graph.op("MatMul", second, self._low_pass(deeper)))
        return graph.op("Concat", *paths, axis=1)

    def _modulus(
        self, signals: str, wavelets: list[Any], level: int, to_level: int, padding: str = ""
    ) -> str:
        graph, length = self._graph, self._padded >> to_level
        taps = np.array([_taps(wavelet, level) for wavelet in wavelets])
        squares = []
        for part in (taps.real, taps.imag):
            matrix = self._convolution(part, np.arange(length) << (to_level - level))
            if padding:
                matrix = graph.op("MatMul", padding, matrix)
            filtered = graph.op("MatMul", signals, matrix)
            squares.append(graph.op("Mul", filtered, filtered))
        return graph.reshape(graph.op("Sqrt", graph.op("Add", *squares)), 0, -1, length)

    def _low_pass(self, level: int) -> str:
        taps = _taps(self._bank.phi_f, level).real
        return self._convolution(taps[None], self._kept << (OCTAVES - level))

    def _convolution(self, taps: Any, positions: Any) -> str:
        """The (sample, filter × position) matrix of circular convolutions with rows of taps."""
        graph, length = self._graph, taps.shape[1]
        samples = graph.op("Range", *(graph.integers(value) for value in (0, length, 1)))
        lags = graph.op("Sub", graph.integers(positions + length), graph.reshape(samples, -1, 1))
        lags = graph.op("Mod", lags, graph.integers(length))
        matrices = graph.op("Gather", graph.floats(taps), lags, axis=1)
        return graph.reshape(graph.op("Transpose", matrices, perm=[1, 0, 2]), length, -1)


def _taps(spectra: dict[str, Any], level: int) -> Any:
    return np.fft.ifft(np.asarray(spectra["levels"][level], dtype=np.float64).ravel())
