"""90 % intervals for any predictor, calibrated online on what was then measured.

Adaptive conformal inference (Gibbs and Candès, 2021) on a sliding window of errors.
"""

import math
from bisect import bisect_left, insort
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from controllers.plain_numbers import as_number
from controllers.protocols import Forecast, Predictor, Rating, Sample

COVERAGE = 0.9

_REMEMBERED_SCORES = 240
# The fewest scores of which the largest is a 90 % conformal bound.
_FEWEST_SCORES = 9
_LEVEL_STEP = 0.02
_NARROWEST_K, _SPARE_FORECASTS = 1e-6, 3


class _Issued(NamedTuple):
    due_s: float
    forecast_c: float
    below_k: float
    above_k: float
    stretch: float


class _Horizon:
    """Finds the factor by which one horizon's starting interval must stretch."""

    def __init__(self, horizon_s: int, every_s: float | None = None) -> None:
        self._horizon_s = horizon_s
        in_flight = every_s and math.ceil(horizon_s / every_s) + _SPARE_FORECASTS
        self._waiting: deque[_Issued] = deque(maxlen=in_flight or None)
        self._scores: deque[tuple[float, float]] = deque(maxlen=_REMEMBERED_SCORES + 1)
        self._sorted: deque[float] = deque(maxlen=_REMEMBERED_SCORES + 1)
        self._level, self.next_due_s = COVERAGE, math.inf

    def issue(
        self, now_s: float, forecast_c: float, own_c: tuple[float, float] | None
    ) -> tuple[float, float]:
        if own_c is None:
            # Sensor noise plus a drift of 0.2 K a minute, until outcomes say better.
            below_k = above_k = 0.1 + self._horizon_s / 300
        else:
            below_k = max(forecast_c - own_c[0], _NARROWEST_K)
            above_k = max(own_c[1] - forecast_c, _NARROWEST_K)
        stretch = self._stretch()
        due_s = now_s + self._horizon_s
        if not self._waiting or due_s > self._waiting[-1].due_s:
            self._waiting.append(_Issued(due_s, forecast_c, below_k, above_k, stretch))
            self.next_due_s = self._waiting[0].due_s
        return forecast_c - stretch * below_k, forecast_c + stretch * above_k

    def settle(self, before: Sample, now: Sample) -> None:
        """Score the forecasts that fell due between two readings."""
        while self.next_due_s <= now.time_s:
            # Outcomes arrive a horizon late; full steps for all in flight would oscillate.
            step = _LEVEL_STEP / math.sqrt(len(self._waiting))
            issued = self._waiting.popleft()
            self.next_due_s = self._waiting[0].due_s if self._waiting else math.inf
            share = (issued.due_s - before.time_s) / (now.time_s - before.time_s)
            outcome_c = before.temperature_c + share * (now.temperature_c - before.temperature_c)
            error_k = outcome_c - issued.forecast_c
            score = error_k / issued.above_k if error_k > 0 else -error_k / issued.below_k
            if not math.isfinite(score):
                continue
            missed = score > issued.stretch
            self._level = min(max(self._level + step * (missed - (1 - COVERAGE)), 0.5), 1.2)
            self._remember(issued.due_s, score)

    def _remember(self, due_s: float, score: float) -> None:
        self._scores.append((due_s, score))
        insort(self._sorted, score)
        if len(self._scores) > _REMEMBERED_SCORES:
            del self._sorted[bisect_left(self._sorted, self._scores.popleft()[1])]

    def _stretch(self) -> float:
        count = len(self._sorted)
        if count < _FEWEST_SCORES:
            return max(1.0, self._sorted[-1]) if count else 1.0
        rank = min(math.ceil(self._level * (count + 1)), count)
        # A level above 1 means that errors keep setting records, so go beyond the record.
        stretch = self._sorted[rank - 1] * (1 + 10 * max(self._level - 1, 0))
        # Forecasts within one horizon of each other share their error: little evidence yet.
        if self._scores[-1][0] - self._scores[0][0] < self._horizon_s:
            return max(stretch, 1.0) if count < _REMEMBERED_SCORES else stretch
        return stretch


class WithIntervals:
    """Passes a predictor's forecasts on unchanged, each with a 90 % interval.

    The interval starts as the predictor's own, where it gives one, and stays so if the predictor
    `checks_intervals` itself. With `of_reading`, a forecast
    of what a coarse thermometer will show takes the place of that of the temperature.
    """

    def __init__(self, predictor: Predictor, *, of_reading: bool = False) -> None:
        self.predictor, self._of_reading = predictor, of_reading
        self._horizons: dict[int, _Horizon] = {}
        self._newest: Sample | None = None

    @property
    def warnings(self) -> list[str]:
        return list(getattr(self.predictor, "warnings", ()))

    def start(self, rating: Rating) -> None:
        self._horizons = {}
        self._newest = None
        self.predictor.start(rating)

    def expect(self, horizons_s: Sequence[int], every_s: float) -> None:
        """Told how often it will be asked, it needs only a fixed amount of memory."""
        if not getattr(self.predictor, "checks_intervals", False):
            self._horizons = {each: _Horizon(each, every_s) for each in horizons_s}

    def observe(self, sample: Sample) -> None:
        if self._newest is not None:
            for horizon in self._horizons.values():
                if horizon.next_due_s <= sample.time_s:
                    horizon.settle(self._newest, sample)
        self._newest = sample
        self.predictor.observe(sample)

    def forecast(self) -> Forecast | None:
        forecast = self.predictor.forecast()
        if forecast is None or self._newest is None:
            return forecast
        if self._of_reading and forecast.reading:
            forecast = forecast.reading
        elif getattr(self.predictor, "checks_intervals", False):
            return forecast
        forecast = _in_plain_numbers(forecast)
        now_s = self._newest.time_s
        interval_c = {h: self._interval(forecast, h, now_s) for h in forecast.temperature_c}
        return replace(forecast, interval_c=interval_c)

    def _interval(self, forecast: Forecast, horizon_s: int, now_s: float) -> tuple[float, float]:
        if horizon_s not in self._horizons:
            self._horizons[horizon_s] = _Horizon(horizon_s)
        forecast_c, own_c = forecast.temperature_c[horizon_s], forecast.interval_c.get(horizon_s)
        low_c, high_c = self._horizons[horizon_s].issue(now_s, forecast_c, own_c)
        # A coarse thermometer cannot show that the truth is closer than its own step.
        if forecast.reading and own_c:
            return min(low_c, own_c[0]), max(high_c, own_c[1])
        return low_c, high_c


def _in_plain_numbers(forecast: Forecast) -> Forecast:
    if not isinstance(forecast, Forecast):
        raise TypeError(f"it gave {forecast!r}, and must give a cosim.Forecast or None")
    plain, recalled, warned = (
        {horizon_s: as_number(value) for horizon_s, value in each.items()}
        for each in (forecast.temperature_c, forecast.without_recall_c, forecast.warning_c)
    )
    ends = {h: (as_number(low), as_number(high)) for h, (low, high) in forecast.interval_c.items()}
    return Forecast(plain, ends, recalled, forecast.reading, warned)
