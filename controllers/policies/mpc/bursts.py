"""How far the drive's bursts have outrun the chiller, which is the reserve worth keeping."""

import math

from controllers.temperature.adaptive.predictor import AdaptivePredictor

_MEMORY_S = 3600.0


class Bursts:
    """`worst_k` is the most that the pack would have warmed in one go under full cooling."""

    def __init__(self) -> None:
        self.worst_k = self._risen_k = self._updated_s = 0.0

    def add(self, model: AdaptivePredictor) -> None:
        step_s, self._updated_s = model.updated_s - self._updated_s, model.updated_s
        if step_s <= 0 or not model.history.age_s:
            return
        cooled = model.causes._replace(coolant=0.0, chiller=-1.0, direct_cooling=-1.0, heater=0.0)
        rate_k_s = sum(g * cause for g, cause in zip(model.identifier.gains, cooled, strict=True))
        self._risen_k = max(0.0, self._risen_k + rate_k_s * step_s)
        self.worst_k = max(self._risen_k, self.worst_k * math.exp(-step_s / _MEMORY_S))
