"""The temperature without its sensor, for a plant with no thermal calibration."""

import copy
import math
from dataclasses import replace

from controllers.configuration import Configuration
from controllers.protocols import Rating, Sample
from controllers.temperature.observer.observer import Observer

_BLIND_S = 300.0
_DEVIATIONS = 3.0


class LearnedObserver:
    """The observer as it stood some minutes ago, run on since without the temperature."""

    soc = lost_v = math.nan

    def __init__(self, rating: Rating, first: Sample) -> None:
        self._learning = Observer(rating, Configuration())
        self._learning.observe(first)
        self._blind, self._blind_since_s = copy.deepcopy(self._learning), first.time_s

    @property
    def temperature_c(self) -> float:
        return self._blind.temperature_c

    @property
    def uncertainty_k(self) -> float:
        return _DEVIATIONS * self._blind.deviation_k

    @property
    def highest_c(self) -> float:
        return self.temperature_c + self._blind.deviation_k

    def observe(self, sample: Sample, trusted_c: float) -> None:
        self._learning.observe(replace(sample, temperature_c=trusted_c))
        self._blind.observe(replace(sample, temperature_c=math.nan))
        if sample.time_s - self._blind_since_s >= _BLIND_S and not math.isnan(trusted_c):
            self._blind, self._blind_since_s = copy.deepcopy(self._learning), sample.time_s
