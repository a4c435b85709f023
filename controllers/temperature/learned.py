"""A trained model in the loop."""

import math

import numpy as np

from controllers.protocols import Forecast, Rating, Sample
from controllers.temperature.channels import CHANNELS, ChannelTracker, windows_at
from controllers.temperature.model_file import Model

_FIRST_CAPACITY = 512
# An input is flagged once it leaves its training range by this share of that range.
_RANGE_MARGIN = 0.1


class LearnedPredictor:
    """Keeps the last window of readings, and forecasts once that window is full."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.warnings: list[str] = []
        self._tracker: ChannelTracker | None = None
        self._time_s = np.empty(_FIRST_CAPACITY)
        self._rows = np.empty((_FIRST_CAPACITY, len(CHANNELS)))
        self._count = 0
        self._newest_s = -math.inf
        self._watched: list[tuple[int, float, float]] = []

    def start(self, rating: Rating) -> None:
        self.warnings = []
        self._tracker = ChannelTracker(rating)
        self._count, self._newest_s = 0, -math.inf
        self._watched = []
        for name, (low, high) in self.model.card.training_range.items():
            margin = _RANGE_MARGIN * (high - low) + 1e-6
            self._watched.append((CHANNELS.index(name), low - margin, high + margin))

    def observe(self, sample: Sample) -> None:
        if self._tracker is None:
            raise RuntimeError("call start(rating) before observe(sample)")
        if sample.time_s <= self._newest_s:
            return
        if not math.isfinite(sample.voltage_v + sample.current_a):
            self._warn("Readings without a voltage or a current were passed over.")
            return
        if self._count == len(self._time_s):
            self._make_room()
        row = self._tracker.row(sample)
        self._time_s[self._count] = self._newest_s = sample.time_s
        self._rows[self._count] = row
        self._count += 1
        for column, low, high in self._watched:
            if row[column] < low or row[column] > high:
                self._flag(column, row[column])

    def forecast(self) -> Forecast | None:
        card, count = self.model.card, self._count
        if not count or self._newest_s - self._time_s[0] < card.window_s - 1:
            return None
        time_s = self._time_s[:count]
        window = windows_at(time_s, self._rows[:count], time_s[-1:], card.window_s)
        forecast_c = self.model.forecast_c(window)[0].tolist()
        if not math.isfinite(sum(forecast_c)):
            return None
        bands = zip(card.horizons_s, forecast_c, card.error_band_k, strict=False)
        return Forecast(
            dict(zip(card.horizons_s, forecast_c, strict=True)),
            {horizon_s: (mid + low, mid + high) for horizon_s, mid, (low, high) in bands},
        )

    def _make_room(self) -> None:
        """Drop what no window will need again, and leave as much room as is kept."""
        oldest_s = self._newest_s - self.model.card.window_s
        first = max(int(np.searchsorted(self._time_s, oldest_s)) - 1, 0)
        self._count -= first
        capacity = max(_FIRST_CAPACITY, 2 * self._count)
        self._time_s = np.resize(self._time_s[first:], capacity)
        self._rows = np.resize(self._rows[first:], (capacity, len(CHANNELS)))

    def _flag(self, column: int, value: float) -> None:
        self._watched = [watched for watched in self._watched if watched[0] != column]
        low, high = self.model.card.training_range[CHANNELS[column]]
        self._warn(
            f"{CHANNELS[column]} was {value:.3g} at {self._newest_s:.0f} s, outside the training "
            f"range of {low:.3g} to {high:.3g}; forecasts there are extrapolations."
        )

    def _warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)
