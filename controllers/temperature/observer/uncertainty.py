"""A forecast's 90 % interval: from the filter's covariance and the load's, checked on outcomes."""

import math
from collections import deque
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import casadi
import numpy as np
from numpy.typing import ArrayLike

from controllers.configuration import Compiler
from controllers.symbols import Evaluator, Floats, repeated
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
_LARGEST_SCORE = 16.0
_HARMONICS, _WITHIN_A_STEP = 12, np.linspace(-0.45, 0.45, 10)
_THERMOMETER = Thermal._fields.index("thermometer_c")
# Where within its step a coarse reading lies is known this loosely, as a share of the step. How
# much it will move is blurred by this share of its deviation, and by this much more.
_PLACE_BLUR, _MOVE_BLUR, _LEAST_BLUR_K = 0.22, 0.6, 0.02


class Uncertainty:
    """`places` are those of the horizons among the ends of the roll-out's steps."""

    def __init__(
        self, horizons_s: Sequence[int], ends_s: Floats, places: ArrayLike, compiler: Compiler
    ) -> None:
        self._horizons_s, self._places = np.array(horizons_s, float), np.array(places)
        self._steps = np.tile(np.diff(ends_s, prepend=0.0)[:, None], 3)
        self._load_variance = Evaluator(repeated(compiler(_load_variance_step()), len(ends_s)))
        # For each horizon: when a forecast falls due, its value and its variance.
        self._waiting: list[deque[tuple[float, float, float]]] = [deque() for _ in horizons_s]
        self._scores, self._outcomes = [0.0] * len(horizons_s), [0.0] * len(horizons_s)
        self._issued_s = -math.inf

    def issue(
        self, observer: Observer, loads: Loads, outcome: Outcome, slopes: Floats
    ) -> tuple[Floats, Floats]:
        """Return the deviation of each horizon's change, and the half-width of its interval."""
        assert observer.newest
        places, now_s, slopes = self._places, observer.newest.time_s, slopes[self._places]
        share, now = observer.tuning.growth_share, observer.covariance[0, 0]
        variances = share * np.vecdot(slopes @ observer.covariance, slopes)
        # What is left at each horizon of a kelvin that is added at some time before it.
        kept = (1 + slopes[:, 0]) / 2
        variances += kept**2 * (
            share * observer.wander[0, 0] * self._horizons_s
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
        present = np.minimum(share * now, variances)
        stretch = (_PRIOR_OUTCOMES + np.array(self._scores)) / (
            _PRIOR_OUTCOMES + np.array(self._outcomes)
        )
        growths = stretch * (variances - present)
        variances = _PRESENT_SHARE / share * present + growths
        hidden_k = observer.state.hidden_k
        deviations_k = np.sqrt(variances + (_HIDDEN_ERROR * hidden_k) ** 2)
        bms = observer.bms
        sensor = bms.thermometer if bms.has_thermometer else bms.coolant_sensor
        bias_k = sensor.bias_k if sensor else 0.0
        return np.sqrt(growths), np.maximum(_Z_90 * deviations_k, bias_k + _Z_80 * deviations_k)

    def settle(self, observer: Observer) -> None:
        now_s, now_c = observer.updated_s, observer.temperature_c
        present = observer.tuning.growth_share * observer.covariance.item(0, 0)
        for n, waiting in enumerate(self._waiting):
            while waiting and waiting[0][0] <= now_s:
                due_s, made_c, variance = waiting.popleft()
                gap_s = waiting[0][0] - due_s if waiting else math.inf
                # Forecasts within one horizon of each other share their error.
                share, kept = (
                    min(1.0, gap_s / self._horizons_s.item(n)),
                    math.exp(-gap_s / _MEMORY_S),
                )
                growth = max(variance - present, variance / 4)
                score = min((now_c - made_c) ** 2 / growth, _LARGEST_SCORE)
                self._scores[n] = kept * self._scores[n] + share * score
                self._outcomes[n] = kept * self._outcomes[n] + share

    def _of_the_load(self, loads: Loads, outcome: Outcome) -> Floats:
        """The variance of the heat up to the end of each step, in K²."""
        steps = self._steps
        steps[:, 1], steps[:, 2] = outcome.drive_k, outcome.charge_k
        first_k_s = (steps[0, 1] + steps[0, 2]) / steps[0, 0]
        errors = (*PREVIEWED, _PACE_ERROR) if loads.route else (*RECENT, 0.0)
        return self._load_variance((0.0, 0.0, 0.0, 0.0, first_k_s), steps, errors)[1]


class Readings:
    """The mean of what the thermometer will show, and the half-width of its 90 % interval."""

    def __init__(self, horizons: int, compiler: Compiler) -> None:
        self._rounded = Evaluator(compiler(_mean_of_rounded()).map(horizons))

    def expected(
        self, thermometer_c: Floats, deviations_k: Floats, observer: Observer
    ) -> tuple[Floats, Floats]:
        """`deviations_k` are those of the change from now."""
        if (step_k := observer.step_k) < Thermometer.COARSE_K or math.isnan(observer.reading_c):
            return thermometer_c, _Z_90 * np.sqrt(deviations_k**2 + observer.noise_k2)
        offset_k = observer.reading_c - observer.thermal[_THERMOMETER]
        variance = observer.covariance[_THERMOMETER, _THERMOMETER]
        (shown_c,) = self._rounded(thermometer_c, deviations_k, offset_k, variance, step_k)
        return shown_c, _Z_90 * np.hypot(deviations_k, step_k / 12**0.5)


@cache
def _mean_of_rounded() -> Any:
    given = later_c, deviation_k, offset_k, variance, step_k = [
        casadi.SX.sym("x") for _ in range(5)
    ]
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
    return casadi.Function("rounded", given, [casadi.dot(shown_c, weights) / casadi.sum1(weights)])


@cache
def _load_variance_step() -> Any:
    """From its sums so far and a step, to those after it and the variance of the heat, in K².

    A step has its length and its two heats, the drive's `LoadError`, and the error of the pace.
    """
    sums, step = casadi.SX.sym("sums", 5), casadi.SX.sym("step", 3)
    errors = casadi.SX.sym("errors", 3)
    drive_k, charge_k, minutes_k2, driven_s, first_k_s = casadi.vertsplit(sums)
    step_s, more_drive_k, more_charge_k = casadi.vertsplit(step)
    lasting, each_minute, pace = casadi.vertsplit(errors)
    drive_k, charge_k = drive_k + more_drive_k, charge_k + more_charge_k
    more_k2 = (each_minute * more_drive_k) ** 2 + (CHARGE.each_minute * more_charge_k) ** 2
    minutes_k2, driven_s = (
        minutes_k2 + more_k2 * 60 / step_s,
        driven_s + (more_charge_k == 0) * step_s,
    )
    # Arriving sooner or later moves the heat of what comes then in or out.
    moved_k = pace * driven_s * ((more_drive_k + more_charge_k) / step_s - first_k_s)
    variance = (lasting * drive_k) ** 2 + (CHARGE.lasting * charge_k) ** 2 + minutes_k2 + moved_k**2
    after = casadi.vertcat(drive_k, charge_k, minutes_k2, driven_s, first_k_s)
    return casadi.Function("load_variance", [sums, step, errors], [after, variance])
