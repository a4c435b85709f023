"""A trained model as an exported BMS runs it: on a window of fixed size, a row each second."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from controllers.protocols import Forecast, Rating, Sample
from controllers.temperature.channels import RELATIVE, ChannelTracker
from controllers.temperature.model_file import Card
from cosim.codegen.arrays import Array
from cosim.codegen.networks import network_source
from cosim.codegen.scalars import Number
from cosim.codegen.standalone import Extras
from cosim.codegen.statements import Translator

_EARLY_S = 1e-6
_WRAPPER = """
/* Some channels are counted from their own newest value. */
static const float *network_on(const double *window, float *work) {{
  static const char is_relative[{channels}] = {{{flags}}};
  const double *newest = window + {channels} * ({seconds} - 1);
  for (int n = 0; n < {channels} * {seconds}; n++)
    work[n] = (float)(is_relative[n % {channels}] ? window[n] - newest[n % {channels}] : window[n]);
  return network(work);
}}
"""


class InFixedMemory:
    """It is translated, and never run: the export is checked against a `LearnedPredictor`."""

    def __init__(self, card: Card, every_s: float) -> None:
        self._card, self._every_s = card, every_s
        self._window = np.zeros((card.window_s, len(card.channels)))
        self._last = [0.0] * len(card.channels)
        self._newest_s, self._newest_c, self._rows = -math.inf, 0.0, 0
        self._band = card.channels.index(card.band_channel) if card.band_channel else None

    def start(self, rating: Rating) -> None:
        self._tracker = ChannelTracker(self._card.channels, rating, self._every_s)

    def observe(self, sample: Sample) -> None:
        self._tracker.observe(sample)
        row, now_s = self._tracker.row(), sample.time_s
        since_s = self._newest_s if self._rows else now_s - 1
        first = max(math.floor(since_s + _EARLY_S), math.floor(now_s) - len(self._window)) + 1
        for second in range(first, math.floor(now_s + _EARLY_S) + 1):
            back = (now_s - second) / (now_s - since_s) if self._rows else 0.0
            self._window[:-1] = self._window[1:]
            self._window[-1] = [
                x + back * (was - x) for x, was in zip(row, self._last, strict=True)
            ]
            self._rows += 1
        self._last[:], self._newest_s, self._newest_c = row, now_s, sample.temperature_c

    def forecast(self) -> Forecast | None:
        card = self._card
        if self._rows < card.window_s:
            return None
        outputs = _network(self._window, len(card.horizons_s))
        if card.calibration != "raw":
            terms = zip(outputs, *card.calibrations[card.calibration], strict=True)
            outputs = [_calibrated(*each) for each in terms]
        forecast_c = [each + self._newest_c * (card.output == "change_k") for each in outputs]
        if not math.isfinite(sum(forecast_c)):
            return None
        scale = 1.0 if self._band is None else self._window[-1, self._band]
        bands = zip(card.horizons_s, forecast_c, card.error_band_k, strict=False)
        return Forecast(
            dict(zip(card.horizons_s, forecast_c, strict=True)),
            {ahead: (mid + scale * low, mid + scale * high) for ahead, mid, (low, high) in bands},
        )


def network_extras(file: Path, card: Card) -> tuple[Extras, int]:
    """What translating an `InFixedMemory` needs, and how many bytes its weights take."""
    network = network_source(file, (card.window_s, len(card.channels)))
    flags = ", ".join(str(int(name in RELATIVE)) for name in card.channels)
    wrapper = _WRAPPER.format(channels=len(card.channels), seconds=card.window_s, flags=flags)
    members = [f"float work[{network.work_floats}];"]
    extras = Extras({}, {_network: _in_c}, network.source + wrapper, members)
    return extras, 4 * network.constant_floats


def _calibrated(output: float, a: float, b: float, c: float, low: float, high: float) -> float:
    within = min(max(output, low), high)
    return output + a + within * (b + within * c)


def _network(window: Any, count: int) -> Sequence[float]:
    raise TypeError("only the C has this")


def _in_c(code: Translator, window: Array, count: int) -> list[Number]:
    code.body.add("{")
    code.body.add(f"const float *found = network_on({window.address}, s->work);")
    outputs = [code.body.copy("output", Number(f"found[{n}]")) for n in range(count)]
    code.body.add("}")
    return outputs
