"""A forecast's 90 % interval: from the filter's covariance and the load's, checked on outcomes."""

import math
from collections import deque
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import casadi
import numpy as np

from controllers.symbols import Compiler, Evaluator, Floats
from controllers.temperature.observer.loads import Loads
from controllers.temperature.observer.model import Thermal
from controllers.temperature.observer.observer import Observer
from controllers.temperature.observer.roll_out import Outcome
from controllers.temperature.observer.thermometer import Thermometer

_Z_90, _Z_80 = 1.645, 1.282


class LoadError(NamedTuple):
    """Standard deviations of the heat, as shares: all along, and in each minute on its own."""

    lasting: float
    each_minute: float


PREVIEWED, RECENT, CHARGE = LoadError(0.22, 0.3), LoadError(0.4, 0.6), LoadError(0.125, 0.05)
_PACE_ERROR, _HIDDEN_ERROR = 0.06, 0.55
# The model's own word counts for this many outcomes, and an outcome is remembered this long.
_PRIOR_OUTCOMES, _MEMORY_S = 3.0, 3000.0
# The share of the filter's variance that its present estimate really has.
_PRESENT_SHARE = 0.72
_LARGEST_SCORE, _KEPT_EVERY_S = 16.0, 5
_HARMONICS, _WITHIN_A_STEP = 12, np.linspace(-0.45, 0.45, 10)
_THERMOMETER = Thermal._fields.index("thermometer_c")
# Where within its step a coarse reading lies is known this loosely, as a share of the step. How
# much it will move is blurred by this share of its deviation, and by this much more.
_PLACE_BLUR, _MOVE_BLUR, _LEAST_BLUR_K = 0.22, 0.6, 0.02


class Uncertainty:
    """`ends_s` are those of the roll-out's steps, and the horizons are among them."""

    def __init__(
        self, horizons_s: Sequence[int], ends_s: Sequence[int], compiler: Compiler
    ) -> None:
        self._horizons_s, self._places = horizons_s, [ends_s.index(h) for h in horizons_s]
        self._steps_s = np.diff(ends_s, prepend=0.0).tolist()
        # The variance of the heat up to the end of each step.
        self._heats_k2 = [0.0] * len(ends_s)
        self._carried = Evaluator(_carried_variance(), compiler)
        # For each horizon: when a forecast falls due, its value and its variance.
        self._waiting: list[deque[tuple[float, float, float]]] = [
            deque(maxlen=horizon_s // _KEPT_EVERY_S + 3) for horizon_s in horizons_s
        ]
        self._scores, self._outcomes = [0.0] * len(horizons_s), [0.0] * len(horizons_s)
        self._issued_s = -math.inf

    def issue(
        self, observer: Observer, loads: Loads, outcomes: Floats, slopes: Sequence[Floats]
    ) -> list[tuple[float, float]]:
        """For each horizon, the deviation of its change and the half-width of its interval.

        `outcomes` are those of each step, and `slopes` each horizon's by the present state.
        """
        assert observer.newest
        self._add_up_heats(loads, outcomes)
        now_s, each = observer.newest.time_s, enumerate(slopes)
        variances = [self._variance(observer, n, own) for n, own in each]
        if now_s >= self._issued_s + _KEPT_EVERY_S:
            self._issued_s = now_s
            for n, waiting in enumerate(self._waiting):
                made_c = Outcome(*outcomes[self._places[n]].tolist()).hottest_c
                waiting.append((now_s + self._horizons_s[n], made_c, variances[n]))
        return [self._spread(observer, n, variance) for n, variance in enumerate(variances)]

    def settle(self, observer: Observer) -> None:
        now_s, now_c = observer.updated_s, observer.temperature_c
        present = observer.tuning.growth_share * observer.covariance.item(0, 0)
        for n, waiting in enumerate(self._waiting):
            while waiting and waiting[0][0] <= now_s:
                due_s, made_c, variance = waiting.popleft()
                gap_s = waiting[0][0] - due_s if waiting else math.inf
                # Forecasts within one horizon of each other share their error.
                share, kept = (
                    min(1.0, gap_s / self._horizons_s[n]),
                    math.exp(-gap_s / _MEMORY_S),
                )
                growth = max(variance - present, variance / 4)
                score = min((now_c - made_c) ** 2 / growth, _LARGEST_SCORE)
                self._scores[n] = kept * self._scores[n] + share * score
                self._outcomes[n] = kept * self._outcomes[n] + share

    def _variance(self, observer: Observer, n: int, slopes: Floats) -> float:
        share = observer.tuning.growth_share
        wandered = share * observer.wander.item(0, 0) * self._horizons_s[n]
        # What is left at the horizon of a kelvin that is added at some time before it.
        kept = (1 + slopes.item(0)) / 2
        carried: float = self._carried(observer.covariance, slopes)[0].item(0)
        return float(share * carried + kept * kept * (wandered + self._heats_k2[self._places[n]]))

    def _spread(self, observer: Observer, n: int, variance: float) -> tuple[float, float]:
        bms, share = observer.bms, observer.tuning.growth_share
        # The error of the present estimate is shared by its outcome, so no outcome can check it.
        present = min(share * observer.covariance.item(0, 0), variance)
        stretch = (_PRIOR_OUTCOMES + self._scores[n]) / (_PRIOR_OUTCOMES + self._outcomes[n])
        growth, hidden_k = stretch * (variance - present), _HIDDEN_ERROR * observer.state.hidden_k
        deviation_k = _root(_PRESENT_SHARE / share * present + growth + hidden_k * hidden_k)
        sensor = bms.thermometer if bms.has_thermometer else bms.coolant_sensor
        bias_k = sensor.bias_k if sensor else 0.0
        return _root(growth), max(_Z_90 * deviation_k, bias_k + _Z_80 * deviation_k)

    def _add_up_heats(self, loads: Loads, outcomes: Floats) -> None:
        error, pace = (PREVIEWED, _PACE_ERROR) if loads.has_route else (RECENT, 0.0)
        first = Outcome(*outcomes[0].tolist())
        first_k_s = (first.drive_k + first.charge_k) / self._steps_s[0]
        drive_k = charge_k = minutes_k2 = driven_s = 0.0
        for n in range(len(outcomes)):
            more, step_s = Outcome(*outcomes[n].tolist()), self._steps_s[n]
            drive_k, charge_k = drive_k + more.drive_k, charge_k + more.charge_k
            more_k2 = _squares(error.each_minute * more.drive_k, CHARGE.each_minute * more.charge_k)
            minutes_k2 += more_k2 * 60 / step_s
            driven_s += (more.charge_k == 0) * step_s
            # Arriving sooner or later moves the heat of what comes then in or out.
            moved_k = pace * driven_s * ((more.drive_k + more.charge_k) / step_s - first_k_s)
            lasting_k2 = _squares(error.lasting * drive_k, CHARGE.lasting * charge_k)
            self._heats_k2[n] = lasting_k2 + minutes_k2 + moved_k * moved_k


class Readings:
    """The mean of what the thermometer will show, and the half-width of its 90 % interval."""

    def __init__(self, compiler: Compiler) -> None:
        self._rounded = Evaluator(_mean_of_rounded(), compiler)

    def expected(
        self, thermometer_c: float, deviation_k: float, observer: Observer
    ) -> tuple[float, float]:
        """`deviation_k` is that of the change from now."""
        if (step_k := observer.step_k) < Thermometer.COARSE_K or math.isnan(observer.reading_c):
            return thermometer_c, _Z_90 * math.sqrt(deviation_k * deviation_k + observer.noise_k2)
        offset_k = observer.reading_c - observer.thermal[_THERMOMETER]
        variance = observer.covariance[_THERMOMETER, _THERMOMETER]
        (shown_c,) = self._rounded((thermometer_c, deviation_k, offset_k, variance, step_k))
        return shown_c.item(0), _Z_90 * math.sqrt(_squares(deviation_k, step_k / 12**0.5))


def _squares(first: float, second: float) -> float:
    return first * first + second * second


def _root(variance: float) -> float:
    """Rounding may leave a variance just below 0."""
    return math.sqrt(max(variance, 0.0))


@cache
def _carried_variance() -> Any:
    count = len(Thermal._fields)
    covariance, slopes = casadi.SX.sym("p", count, count), casadi.SX.sym("slopes", count)
    return casadi.Function("carried", [covariance, slopes], [slopes.T @ (covariance @ slopes)])


@cache
def _mean_of_rounded() -> Any:
    given = casadi.SX.sym("given", 5)
    later_c, deviation_k, offset_k, variance, step_k = casadi.vertsplit(given)
    # Wherever the filter puts it, the thermometer is now within half a step of its reading.
    offsets_k = offset_k + step_k * casadi.DM(_WITHIN_A_STEP)
    blurred = variance + (_PLACE_BLUR * step_k) ** 2
    weights = casadi.exp((casadi.mmin(offsets_k**2) - offsets_k**2) / 2 / blurred)
    shown_c = true_c = later_c + offsets_k
    # The rounding's sawtooth as a Fourier series, each term damped by the normal distribution.
    for harmonic in range(1, _HARMONICS + 1):
        angle = 2 * math.pi * harmonic / step_k
        damping = casadi.exp(-((angle * (_MOVE_BLUR * deviation_k + _LEAST_BLUR_K)) ** 2) / 2)
        shown_c = shown_c + (-1) ** harmonic * 2 / angle * damping * casadi.sin(angle * true_c)
    return casadi.Function(
        "rounded", [given], [casadi.dot(shown_c, weights) / casadi.sum1(weights)]
    )
