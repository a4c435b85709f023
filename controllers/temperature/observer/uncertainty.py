"""A forecast's 90 % interval: from the filter's covariance and the load's, checked on outcomes."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from controllers.temperature.observer.loads import Loads
from controllers.temperature.observer.model import Thermal
from controllers.temperature.observer.observer import Observer
from controllers.temperature.observer.roll_out import Outcome
from controllers.temperature.observer.symbols import Floats
from controllers.temperature.observer.thermometer import Thermometer

_Z_90, _Z_80 = 1.645, 1.282


class LoadError(NamedTuple):
    """Standard deviations of the heat, as shares: all along, and in each minute on its own."""

    lasting: float
    each_minute: float


_PREVIEWED, _RECENT, _CHARGE = LoadError(0.2, 0.35), LoadError(0.4, 0.6), LoadError(0.18, 0.05)
_PACE_ERROR, _HIDDEN_ERROR = 0.06, 0.55
# The model's own word counts for this many outcomes, and an outcome is remembered this long.
_PRIOR_OUTCOMES, _MEMORY_S = 3.0, 3000.0
# The filter is tuned to follow quickly, and so overstates its own variance.
_FILTER_SHARE = 0.35
_LARGEST_SCORE = 16.0
_HARMONICS, _WITHIN_A_STEP = np.arange(1, 13)[:, None, None], np.linspace(-0.45, 0.45, 10)
_THERMOMETER = Thermal._fields.index("thermometer_c")
# Where within its step a coarse reading lies is known this loosely, as a share of the step. How
# much it will move is blurred by this share of its deviation, and by this much more.
_PLACE_BLUR, _MOVE_BLUR, _LEAST_BLUR_K = 0.22, 0.6, 0.02


class Uncertainty:
    """`places` are those of the horizons among the ends of the roll-out's steps."""

    def __init__(self, horizons_s: Sequence[int], ends_s: Floats, places: Sequence[int]) -> None:
        self._horizons_s, self._ends_s, self._places = np.array(horizons_s, float), ends_s, places
        self._steps_s = np.diff(ends_s, prepend=0)
        # For each horizon: when a forecast falls due, its value and its variance.
        self._waiting: list[deque[tuple[float, float, float]]] = [deque() for _ in horizons_s]
        self._scores, self._outcomes = [0.0] * len(places), [0.0] * len(places)
        self._issued_s = -math.inf

    def issue(
        self, observer: Observer, loads: Loads, outcome: Outcome, slopes: Floats
    ) -> tuple[Floats, Floats]:
        """Return the deviation of each horizon's change, and the half-width of its interval."""
        assert observer.newest
        places, now_s, slopes = self._places, observer.newest.time_s, slopes[self._places]
        variances = _FILTER_SHARE * np.vecdot(slopes @ observer.covariance, slopes)
        # What is left at each horizon of a kelvin that is added at some time before it.
        kept = (1 + slopes[:, 0]) / 2
        variances += kept**2 * (
            _FILTER_SHARE * observer.wander[0, 0] * self._horizons_s
            + self._of_the_load(loads, outcome)[places]
        )
        if now_s >= self._issued_s + 5:
            self._issued_s, made_c = now_s, outcome.hottest_c[places].tolist()
            for waiting, *made in zip(
                self._waiting,
                (now_s + self._horizons_s).tolist(),
                made_c,
                variances.tolist(),
                strict=True,
            ):
                waiting.append(tuple(made))
        # The error of the present estimate is shared by its outcome, so no outcome can check it.
        present = np.minimum(_FILTER_SHARE * observer.covariance[0, 0], variances)
        stretch = (_PRIOR_OUTCOMES + np.array(self._scores)) / (
            _PRIOR_OUTCOMES + np.array(self._outcomes)
        )
        variances = present + stretch * (variances - present)
        hidden_k = observer.state.hidden_k
        deviations_k = np.sqrt(variances + (_HIDDEN_ERROR * hidden_k) ** 2)
        bms = observer.bms
        sensor = bms.thermometer if bms.has_thermometer else bms.coolant_sensor
        bias_k = sensor.bias_k if sensor else 0.0
        return np.sqrt(variances - present), np.maximum(
            _Z_90 * deviations_k, bias_k + _Z_80 * deviations_k
        )

    def settle(self, observer: Observer) -> None:
        now_s = observer.updated_s
        for n, waiting in enumerate(self._waiting):
            while waiting and waiting[0][0] <= now_s:
                due_s, made_c, variance = waiting.popleft()
                gap_s = waiting[0][0] - due_s if waiting else math.inf
                # Forecasts within one horizon of each other share their error.
                share, kept = min(1.0, gap_s / self._horizons_s[n]), math.exp(-gap_s / _MEMORY_S)
                growth = max(variance - _FILTER_SHARE * observer.covariance[0, 0], variance / 4)
                score = min((observer.temperature_c - made_c) ** 2 / growth, _LARGEST_SCORE)
                self._scores[n] = kept * self._scores[n] + share * score
                self._outcomes[n] = kept * self._outcomes[n] + share

    def _of_the_load(self, loads: Loads, outcome: Outcome) -> Floats:
        """The variance of the heat up to the end of each step, in K²."""
        variances = 0.0 * self._steps_s
        for heat_k, error in (
            (outcome.drive_k, _PREVIEWED if loads.route else _RECENT),
            (outcome.charge_k, _CHARGE),
        ):
            variances += (error.lasting * heat_k.cumsum()) ** 2
            variances += error.each_minute**2 * (heat_k**2 * 60 / self._steps_s).cumsum()
        if loads.route:
            # Arriving sooner or later moves the heat of what comes then in or out.
            rate_k_s = (outcome.drive_k + outcome.charge_k) / self._steps_s
            late_s = _PACE_ERROR * ((outcome.charge_k == 0) * self._steps_s).cumsum()
            variances += (late_s * (rate_k_s - rate_k_s[0])) ** 2
        return variances


def of_reading(
    thermometer_c: Floats, deviations_k: Floats, observer: Observer
) -> tuple[Floats, Floats]:
    """The mean of what the thermometer will show, and the half-width of its 90 % interval.

    `deviations_k` are those of the change from now.
    """
    if (step_k := observer.step_k) < Thermometer.COARSE_K or math.isnan(observer.reading_c):
        return thermometer_c, _Z_90 * np.sqrt(deviations_k**2 + observer.noise_k2)
    # Wherever the filter puts it, the thermometer is now within half a step of its reading.
    offsets_k = observer.reading_c - observer.thermal[_THERMOMETER] + step_k * _WITHIN_A_STEP
    variance = observer.covariance[_THERMOMETER, _THERMOMETER] + (_PLACE_BLUR * step_k) ** 2
    weights = np.exp(((offsets_k**2).min() - offsets_k**2) / 2 / variance)
    later_c, blurs_k = thermometer_c[:, None] + offsets_k, _MOVE_BLUR * deviations_k + _LEAST_BLUR_K
    # The rounding's sawtooth as a Fourier series, each term damped by the normal distribution.
    angles = 2 * np.pi * _HARMONICS / step_k
    terms = (-1.0) ** _HARMONICS * 2 / angles * np.exp(-((angles * blurs_k[:, None]) ** 2) / 2)
    shown_c = later_c + (terms * np.sin(angles * later_c)).sum(axis=0)
    return shown_c @ weights / weights.sum(), _Z_90 * np.hypot(deviations_k, step_k / 12**0.5)
