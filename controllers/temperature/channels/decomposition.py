"""The features of Madani et al. (2025), with trailing windows in place of its centred ones."""

import math
from collections import deque

from controllers.protocols import Rating, Sample

DECOMPOSED = (
    "clean_c",
    "clean_above_newest_k",
    "trend_c",
    "seasonal_k",
    "residual_k",
    "reversible_w_per_ah",
    "irreversible_w_per_ah",
)

_HAMPEL_READINGS, _HAMPEL_DEVIATIONS = 7, 3 * 1.4826
# A rounded sensor often has no spread at all, and its every step would pass for an outlier.
_SMALLEST_OUTLIER_K = 1.05
_TREND_S = 50.0
_RESTING_C = 0.05
# Usual figures. Learners scale their inputs, so these only set the plots' axes.
_ENTROPIC_V_K, _V_PER_C = 1e-4, 0.08


class DecompositionTracker:
    """The season is the phase of the current: charge, rest or discharge."""

    names: tuple[str, ...] = DECOMPOSED

    def __init__(self, rating: Rating) -> None:
        self._capacity_ah = rating.capacity_ah
        self._raw_c: deque[float] = deque(maxlen=_HAMPEL_READINGS)
        self._recent: deque[tuple[float, float]] = deque()
        self._recent_sum_c = 0.0
        self._counts, self._sums_k = [0.0] * 3, [0.0] * 3
        self._row: tuple[float, ...] = (math.nan,) * len(DECOMPOSED)

    def expect(self, every_s: float) -> None:
        self._recent = deque(maxlen=math.ceil(_TREND_S / every_s) + 2)

    def observe(self, sample: Sample) -> None:
        if not math.isfinite(sample.temperature_c):
            self._row = (math.nan,) * len(DECOMPOSED)
            return
        clean_c = self._cleaned(sample.temperature_c)
        self._recent.append((sample.time_s, clean_c))
        self._recent_sum_c += clean_c
        while self._recent[0][0] <= sample.time_s - _TREND_S:
            self._recent_sum_c -= self._recent.popleft()[1]
        trend_c = self._recent_sum_c / len(self._recent)
        c_rate = sample.current_a / self._capacity_ah
        phase = int(c_rate > -_RESTING_C) + int(c_rate > _RESTING_C)
        counts, sums_k = self._counts, self._sums_k
        counts[phase] += 1
        sums_k[phase] += clean_c - trend_c
        seasonal_k = sums_k[phase] / counts[phase] - sum(sums_k) / sum(counts)
        self._row = (
            clean_c,
            clean_c,
            trend_c,
            seasonal_k,
            clean_c - trend_c - seasonal_k,
            c_rate * (clean_c + 273.15) * _ENTROPIC_V_K,
            c_rate * c_rate * _V_PER_C,
        )

    def row(self) -> tuple[float, ...]:
        return self._row

    def _cleaned(self, celsius: float) -> float:
        self._raw_c.append(celsius)
        if len(self._raw_c) < _HAMPEL_READINGS:
            return celsius
        middle, last_c = _HAMPEL_READINGS // 2, [self._raw_c[n] for n in range(_HAMPEL_READINGS)]
        median_c = sorted(last_c)[middle]
        if abs(celsius - median_c) <= _SMALLEST_OUTLIER_K:
            return celsius
        spread_k = sorted(abs(raw_c - median_c) for raw_c in last_c)[middle]
        return median_c if abs(celsius - median_c) > _HAMPEL_DEVIATIONS * spread_k else celsius
