"""The forecast that every other has to beat."""

from collections.abc import Sequence

from controllers.protocols import HORIZONS_S, Forecast, Rating, Sample


class Persistence:
    """The temperature stays at its newest reading."""

    def __init__(self, horizons_s: tuple[int, ...] = HORIZONS_S) -> None:
        self._horizons_s = horizons_s
        self._temperature_c: float | None = None

    def set_horizons(self, horizons_s: Sequence[int]) -> None:
        self._horizons_s = tuple(horizons_s)

    def start(self, rating: Rating) -> None:
        self._temperature_c = None

    def observe(self, sample: Sample) -> None:
        self._temperature_c = sample.temperature_c

    def forecast(self) -> Forecast | None:
        if self._temperature_c is None:
            return None
        return Forecast(dict.fromkeys(self._horizons_s, self._temperature_c))
