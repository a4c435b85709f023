"""How far the drive's bursts have outrun the chiller, which is the reserve worth keeping."""

import math

from controllers.temperature.observer.observer import Observer

_MEMORY_S = 3600.0


class Bursts:
    """`worst_k` is the most that the pack would have warmed in one go under full cooling."""

    def __init__(self) -> None:
        self.worst_k = self._risen_k = self._updated_s = 0.0

    def add(self, observer: Observer) -> None:
        step_s, self._updated_s = observer.updated_s - self._updated_s, observer.updated_s
        if step_s <= 0:
            return
        model, celsius = observer.model, observer.temperature_c
        cooled_w = min(model.chiller_w, model.plate_w_k * (celsius - model.min_coolant_c))
        cooled_w += model.cells_to_air_w_k * (celsius - observer.ambient_c)
        rate_k_s = (observer.heat_w + observer.entropic_w - cooled_w) / model.cells_j_k
        self._risen_k = max(0.0, self._risen_k + rate_k_s * step_s)
        self.worst_k = max(self._risen_k, self.worst_k * math.exp(-step_s / _MEMORY_S))
