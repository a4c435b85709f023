"""A trained model in the loop."""

import math
from array import array
from bisect import bisect_left

import numpy as np

from controllers.protocols import Command, Forecast, Rating, Sample
from controllers.temperature.channels import ChannelTracker, Singles, as_input, windows_at
from controllers.temperature.channels.physical import RETIRED, PhysicalTracker
from controllers.temperature.model_file import Model
from controllers.temperature.training_range import RangeWatch

_TRIMMED_EVERY = 512


class LearnedPredictor:
    """Keeps the last window of readings, and forecasts once that window is full."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.start(Rating(1.0, 3.7, 3.7))

    @property
    def warnings(self) -> list[str]:
        earlier = (
            "it was trained to correct an earlier physical model, and now corrects the observer. "
            "Train it again to get the most from it."
        )
        return self._watch.warnings + [earlier] * bool(RETIRED.keys() & self.model.card.channels)

    def start(self, rating: Rating) -> None:
        card = self.model.card
        self._tracker = ChannelTracker(card.channels, rating)
        self._watch = RangeWatch(card.training_range, rating)
        self._physical = self._tracker.find(PhysicalTracker)
        self._times_s: list[float] = []
        self._tracked, self._at_1_hz = array("d"), 0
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
            self._times_s.append(sample.time_s)
            self._tracked.fromlist(self._tracker.tracked())
            if len(self._times_s) % _TRIMMED_EVERY == 0:
                self._trim()

    def forecast(self) -> Forecast | None:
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
        """Shift the forecast by what the observer expects of a change of command."""
        if self._physical is None:
            raise TypeError(f"{self.model.card.predictor} has no physical model to ask")
        if not (self._newest and (ours := self.forecast())):
            return None
        held, changed = map(self._physical.predictor.what_if, (self._newest.command, command))
        assert held
        assert changed
        shifts_k = {h: c - held.temperature_c[h] for h, c in changed.temperature_c.items()}
        return Forecast({h: c + shifts_k[h] for h, c in ours.temperature_c.items()})

    def _window(self) -> Singles | None:
        card, tracker, times_s = self.model.card, self._tracker, self._times_s
        if card.window_s == 1:
            return np.array([[tracker.row()]], np.float32) if self._newest else None
        if not times_s or times_s[-1] - times_s[0] < card.window_s - 1:
            return None
        self._trim()
        rows = np.array(self._tracked).reshape(-1, tracker.width)[:, tracker.columns]
        if self._at_1_hz >= card.window_s:
            return as_input(rows[None, -card.window_s :], card.channels)
        time_s = np.array(times_s)
        return windows_at(time_s, rows, card.channels, time_s[-1:], card.window_s)

    def _trim(self) -> None:
        """Drop what no window will need again."""
        times_s = self._times_s
        first = max(bisect_left(times_s, times_s[-1] - self.model.card.window_s) - 1, 0)
        del times_s[:first], self._tracked[: first * self._tracker.width]
