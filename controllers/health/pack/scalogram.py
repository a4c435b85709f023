"""The magnitude of a continuous transform with the generalised Morse wavelet."""

import numpy as np

from controllers.health.linear import Floats

# Symmetry 3 and a time-bandwidth product of 60.
_GAMMA, _BETA = 3.0, 20.0


def frequencies(samples: int, size: int) -> Floats:
    """Of a scalogram's rows, in cycles a sample."""
    return np.geomspace(0.4, 1.5 / samples, size)


def scalograms(signals: Floats, size: int) -> Floats:
    """Return (signal, frequency, time) images of `size` squared. A sine shows as its amplitude."""
    samples = signals.shape[1]
    spectra = np.fft.fft(np.pad(signals, ((0, 0), (samples, samples)), mode="symmetric"))
    # Counted from each wavelet's peak; negative frequencies are shut out.
    ratio = np.fft.fftfreq(3 * samples).clip(0) / frequencies(samples, size)[:, None]
    wavelets = 2 * ratio**_BETA * np.exp(_BETA / _GAMMA * (1 - ratio**_GAMMA))
    times = samples + np.linspace(0, samples - 1, size).round().astype(int)
    return np.stack([np.abs(np.fft.ifft(spectra * row)[:, times]) for row in wavelets], axis=1)
