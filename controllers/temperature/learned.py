"""A trained model in the loop."""

import math
from dataclasses import replace

import numpy as np

from controllers.protocols import Command, Forecast, Rating, Sample
from controllers.temperature.adaptive.predictor import AdaptivePredictor, shifted
from controllers.temperature.channels import ChannelTracker, Singles, as_input, windows_at
from controllers.temperature.channels.physical import PhysicalTracker
from controllers.temperature.model_file import Model
from controllers.temperature.training_range import RangeWatch

_FIRST_CAPACITY = 512


class LearnedPredictor:
    """Keeps the last window of readings, and forecasts once that window is full."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.start(Rating(1.0, 3.7, 3.7))

    @property
    def warnings(self) -> list[str]:
        return self._watch.warnings

    def start(self, rating: Rating) -> None:
        card = self.model.card
        self._tracker = ChannelTracker(card.channels, rating)
        self._watch = RangeWatch(card.training_range, rating)
        physical = self._tracker.find(PhysicalTracker)
        self.adaptive: AdaptivePredictor | None = physical.adaptive if physical else None
        self._time_s = np.empty(_FIRST_CAPACITY)
        self._rows = np.empty((_FIRST_CAPACITY, len(card.channels)))
        self._count = self._at_1_hz = 0
        self._newest: Sample | None = None

    def observe(self, sample: Sample) -> None:
        if self._newest and sample.time_s <= self._newest.time_s:
            return
        if not math.isfinite(sample.voltage_v + sample.current_a):
            return
        on_time = self._newest is not None and sample.time_s - self._newest.time_s == 1
        self._newest, self._at_1_hz = sample, 1 + on_time * self._at_1_hz
        self._tracker.observe(sample)
        self._watch.check(sample)
        if self.model.card.window_s > 1:
            if self._count == len(self._time_s):
                self._make_room(sample.time_s)
            self._time_s[self._count], self._rows[self._count] = sample.time_s, self._tracker.row()
            self._count += 1

    def forecast(self) -> Forecast | None:
        forecast = self._forecast()
        if not (forecast and self.adaptive and self.adaptive.history.repeats.trust):
            return forecast
        with self.adaptive.history.repeats.forgotten():
            plain = self._forecast()
        return replace(forecast, without_recall_c=plain.temperature_c) if plain else forecast

    def _forecast(self) -> Forecast | None:
        window, model = self._window(), self.model
        if window is None or self._newest is None:
            return None
        forecast_c = model.forecast_c(window, self._newest.temperature_c)[0].tolist()
        if not math.isfinite(sum(forecast_c)):
            return None
        horizons_s, scale = model.card.horizons_s, float(model.band_scale(window)[0, 0])
        bands = zip(horizons_s, forecast_c, model.card.error_band_k, strict=False)
        return Forecast(
            dict(zip(horizons_s, forecast_c, strict=True)),
            {ahead: (mid + scale * low, mid + scale * high) for ahead, mid, (low, high) in bands},
        )

    def what_if(self, command: Command) -> Forecast | None:
        """Shift the forecast by what the adaptive model expects of a change of command."""
        if self.adaptive is None:
            raise TypeError(f"{self.model.card.predictor} has no physical model to ask")
        ours, held = self.forecast(), self.adaptive.forecast()
        changed = self.adaptive.what_if(command)
        return ours and held and changed and shifted(ours, held, changed)

    def _window(self) -> Singles | None:
        card, time_s = self.model.card, self._time_s[: self._count]
        if card.window_s == 1:
            return np.array([[self._tracker.row()]], np.float32) if self._newest else None
        if self._at_1_hz >= card.window_s:
            return as_input(
                self._rows[None, self._count - card.window_s : self._count], card.channels
            )
        if not self._count or time_s[-1] - time_s[0] < card.window_s - 1:
            return None
        return windows_at(time_s, self._rows, card.channels, time_s[-1:], card.window_s)

    def _make_room(self, now_s: float) -> None:
        """Drop what no window will need again, and leave as much room as is kept."""
        first = max(int(np.searchsorted(self._time_s, now_s - self.model.card.window_s)) - 1, 0)
        self._count -= first
        capacity = max(_FIRST_CAPACITY, 2 * self._count)
        self._time_s = np.resize(self._time_s[first:], capacity)
        self._rows = np.resize(self._rows[first:], (capacity, self._rows.shape[1]))
