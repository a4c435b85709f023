"""The temperature without its sensor, for a plant with no data sheet."""

import copy
import math
from dataclasses import replace

from controllers.protocols import Rating, Sample
from controllers.temperature.adaptive.predictor import AdaptivePredictor

_BLIND_S = 300.0
_DEVIATIONS = 3.0


class LearnedObserver:
    """The adaptive model as it stood some minutes ago, run on since without the temperature."""

    soc = lost_v = math.nan

    def __init__(self, rating: Rating, first: Sample) -> None:
        self._learning = AdaptivePredictor(recall=False)
        self._learning.start(rating)
        self._learning.observe(first)
        self._blind, self._blind_since_s = copy.deepcopy(self._learning), first.time_s

    @property
    def temperature_c(self) -> float:
        return self._blind.state.temperature_c

    @property
    def doubt_k(self) -> float:
        return _DEVIATIONS * self._blind.identifier.doubt_k

    @property
    def highest_c(self) -> float:
        return self.temperature_c + self._blind.identifier.doubt_k

    def observe(self, sample: Sample, trusted_c: float) -> None:
        self._learning.observe(replace(sample, temperature_c=trusted_c))
        self._blind.observe(replace(sample, temperature_c=math.nan))
        if sample.time_s - self._blind_since_s >= _BLIND_S and not math.isnan(trusted_c):
            self._blind, self._blind_since_s = copy.deepcopy(self._learning), sample.time_s
