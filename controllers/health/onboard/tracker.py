"""Health over a whole life. A model of ageing predicts each day, and a measurement corrects it."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from pydantic import AliasChoices, BaseModel, Field

from controllers.errors import PredictorInputError
from controllers.estimators import Interval, Usage
from controllers.graph import Graph
from controllers.health.linear import Z_90, Floats
from controllers.health.onboard.calibrated import CAPACITY_NETWORK, RUL_NETWORK, LifeModels
from controllers.health.onboard.gauge import OcvCurves, charge_window
from controllers.health.onboard.stress import USUAL_SPAN_V, Ageing
from controllers.health.rul.fade import FEWEST_POINTS, forecast_fade
from controllers.health.rul.from_history import HistoryNetwork
from controllers.protocols import Health

HISTORY_EVERY_DAYS = 15

_FADED = [0.0, 0.01, 0.03, 0.06, 0.1, 0.14, 0.17, 0.2, 0.25, 0.3, 0.4]
_FIRST_UNCERTAINTY = 0.001
# Places in the state, after the fade. The gauge's errors come last.
_RATE, _BIAS, _TREND, _KNEE, _OF_THE_GAUGE = 1, 2, 3, 4, 5
# A model of the wrong form is off by a factor that at first goes with a power of the fade. That
# power, and how it and the logarithm of the factor wander over a fade of 20 %.
_TREND_SPREAD, _TREND_WANDER, _WANDER = 0.4, 0.1, 0.08
_MISFITS = (0.3, 2.0)
# Models differ most in how their early wear slows, so the trend levels off after the early fade.
_FIRST_FADE, _EARLY_FADE, _USUAL_FADE = 0.005, 0.08, 0.1
# A knee that the model foresees may be steeper or gentler by this share, or never come.
_KNEE_SPREAD, _KNEE_POWER, _MOST_IN_A_KNEE = 0.6, 3, 0.95
_LEAST_SPREAD, _LEAST_SOH_ERROR, _SURPRISE = 0.03, 0.0008, 3.0
_TRAINED_SOH, _TRAINED_SPREAD, _LEAST_HEEDED = 0.91, 0.065, 0.02
_LEVEL_STEP_SOC, _RESERVE_SOC = 0.1, 0.15
# A lower charge costs range, so it must spare this share of the wear.
_WORTH_LOWERING = 0.02
_RECENT_DAYS, _RARE_SHARE, _LEAST_CYCLES = 8, 0.3, 0.005
_YEAR_DAYS, _LONGEST_DAYS = 365, 100 * 365


class Memory(BaseModel):
    """What a tracker keeps.

    `state` is the fade, the logarithm of its rate over the model's, the measurement's bias, the
    trend of that rate with the fade, the share to add to the model's knee, and the gauge's errors.
    Earlier releases kept fewer.
    """

    state: list[float]
    covariance: list[list[float]]
    # For each sensed day: the days it stands for, its cycles, and its fade at each of `faded`.
    days: list[list[float]] = []
    # The default is the first release's, whose checkpoints do not state it.
    faded: list[float] = [0.0, 0.05, 0.1, 0.2, 0.4]
    # After each: the days and the cycles so far, and the health.
    history: list[tuple[float, float, float]]
    fullest_soc: float = 0.0
    recommended_soc: float = Field(
        default=1.0, validation_alias=AliasChoices("recommended_soc", "kindest_soc")
    )


class LifeTracker:
    """With `ocv_curves` the measurement is theirs; without, it is the capacity network's."""

    def __init__(
        self,
        models: LifeModels,
        ageing: Ageing,
        ocv_curves: OcvCurves | None,
        rul_estimator: str,
        end_of_life: float,
    ) -> None:
        self._models, self._ageing, self._ocv_curves = models, ageing, ocv_curves
        self._rul_estimator, self._end_of_life = rul_estimator, end_of_life
        self._capacity = None if ocv_curves else self._open(CAPACITY_NETWORK)
        spreads = [_FIRST_UNCERTAINTY, ageing.spread, 0.0, _TREND_SPREAD, _KNEE_SPREAD]
        if ocv_curves:
            spreads += ocv_curves.tolerances.tolist()
        else:
            spreads[_BIAS] = models.card.capacity_rmse
        self._prior: Floats = np.diag(np.square(spreads))
        if rul_estimator == "mts-bilstm":
            self._network = HistoryNetwork(self._open(RUL_NETWORK), models.card.rul_reach)

    def start(self, soh: float) -> Memory:
        """The health is known at first, so the early days show the gauge's errors."""
        return Memory(
            state=[1 - soh, *[0.0] * (len(self._prior) - 1)],
            covariance=self._prior.tolist(),
            faded=_FADED,
            history=[(0.0, 0.0, soh)],
        )

    def learn(self, memory: Memory, day: Usage) -> None:
        """The day was sensed in the middle of the span that it stands for."""
        intervals, span_days, kept = np.array(day.intervals), day.repeats, len(memory.state)
        rates = self._ageing.fade(intervals, np.array(memory.faded))
        state, covariance = np.pad(memory.state, (0, len(self._prior) - kept)), self._prior.copy()
        covariance[:kept, :kept] = memory.covariance
        knee = _knee(rates, memory.faded)
        for half in range(2):
            days_worth = span_days / 2 * _factor(state, state[0])
            gained = _gained(state[0], days_worth * (rates + state[_KNEE] * knee), memory.faded)
            by_knee = days_worth * np.interp(state[0] + gained / 2, memory.faded, knee)
            moves, wander = np.eye(len(state)), np.zeros(len(state))
            moves[0, [_RATE, _TREND, _KNEE]] = gained, gained * _age(state[0]), by_knee
            # With a blind gauge, a knee that the model foresees would run on without end.
            state[0] = min(state[0] + gained, memory.faded[-1])
            wander[[0, _RATE, _TREND]] = 1e-6, _WANDER**2, _TREND_WANDER**2
            covariance = moves @ covariance @ moves.T + np.diag(wander * gained / 0.2)
            if half == 0:
                self._correct(state, covariance, day)
        memory.state, memory.covariance = state.tolist(), covariance.tolist()
        memory.days.append([span_days, day.cycles, *rates.tolist()])
        days, cycles, _ = memory.history[-1]
        memory.history.append((days + span_days, cycles + span_days * day.cycles, 1 - state[0]))
        # A parked day, or a rare one, says nothing of the level that most days need.
        most_days = max(each[0] for each in memory.days[-_RECENT_DAYS:])
        if day.cycles > _LEAST_CYCLES and span_days >= _RARE_SHARE * most_days:
            self._recommend_soc(memory, intervals)

    def _recommend_soc(self, memory: Memory, intervals: Floats) -> None:
        """Try the day at each charge level that leaves a reserve, up to the owner's own."""
        socs = intervals[:, -2:]
        memory.fullest_soc = fullest = max(memory.fullest_soc, float(socs.max()))
        least = min(fullest, np.ptp(socs) + _RESERVE_SOC)
        levels = np.linspace(fullest, least, 1 + math.ceil((fullest - least) / _LEVEL_STEP_SOC))
        lifted = np.array(Interval(0.0, 0.0, USUAL_SPAN_V, start_soc=1.0, end_soc=1.0))
        now = np.array([max(memory.state[0], 0.0)])
        wear = [self._ageing.fade(intervals + (to - socs.max()) * lifted, now)[0] for to in levels]
        worth_it = min(wear) < (1 - _WORTH_LOWERING) * wear[0]
        memory.recommended_soc = float(levels[np.argmin(wear)]) if worth_it else 1.0

    def health(self, memory: Memory) -> Health | None:
        days, cycles, soh = np.array(memory.history).T
        if not memory.days:
            return None
        forecast: Any = None
        # The history estimators need some history; until then the model of ageing stands in.
        if self._rul_estimator == "fade" and len(soh) >= 2 * FEWEST_POINTS:
            fade = forecast_fade(cycles[1:], soh[1:], self._end_of_life)
            forecast = fade.interval_cycles and (fade.rul_cycles, fade.interval_cycles)
        elif self._rul_estimator == "mts-bilstm" and days[-1] >= 10 * HISTORY_EVERY_DAYS:
            forecast = self._network.forecast(*evenly(days, cycles, soh), self._end_of_life)
        rul, interval = forecast or self._by_stress(memory)
        return Health(float(soh[-1]), rul, interval, float(cycles[-1]), memory.recommended_soc)

    def _correct(self, state: Floats, covariance: Floats, day: Usage) -> None:
        """By each of the day's measurements in turn, all linearised at the prediction."""
        expected = state.copy()
        for miss, slopes, noise in self._measurements(expected, day):
            surprise, shared = miss - slopes @ (state - expected), covariance @ slopes
            variance = slopes @ shared + noise
            variance *= max(1.0, float(surprise**2 / variance) / _SURPRISE**2)
            state += shared * surprise / variance
            covariance -= np.outer(shared, shared) / variance
        state[0] = min(max(state[0], -_FIRST_FADE / 2), _FADED[-1])
        state[_KNEE] = max(state[_KNEE], -1.0)

    def _measurements(self, state: Floats, day: Usage) -> Iterator[tuple[float, Floats, float]]:
        """How far each is from what the state gives, its slopes by that, and its variance."""
        soh, errors = 1 - state[0], state[_OF_THE_GAUGE:]
        if self._ocv_curves:
            for miss, by_soh, by_errors, noise in self._ocv_curves.misses(day, soh):
                slopes = np.r_[-by_soh, 0.0, by_soh * soh**2, 0.0, 0.0, by_errors]
                yield miss - by_errors @ errors - slopes[_BIAS] * state[_BIAS], slopes, noise
        elif self._capacity and (window := charge_window(np.array(day.intervals))) is not None:
            named = float(self._capacity.run(window[None].astype(np.float32))[0, 0])
            # The less a network has learnt, the nearer to the mean of its training it stays.
            rmse = self._models.card.capacity_rmse
            heeded = max(1 - (rmse / _TRAINED_SPREAD) ** 2, _LEAST_HEEDED)
            expected = _TRAINED_SOH + heeded * (soh - _TRAINED_SOH) + state[_BIAS]
            # Its error on like days is much the same, so each day counts for less.
            yield named - expected, np.array([-heeded, 0.0, 1.0, 0.0, 0.0]), (2 * rmse) ** 2

    def _by_stress(self, memory: Memory) -> tuple[float, tuple[float, float]]:
        """Live the last year again and again, season by season."""
        days, size = np.array(memory.days), _OF_THE_GAUGE
        year = np.repeat(days[:, 1:], days[:, 0].astype(int), axis=0)[-_YEAR_DAYS:]
        state, covariance = (
            np.pad(each, (0, size))[(slice(size),) * np.ndim(each)]
            for each in (memory.state, memory.covariance)
        )
        knees = _knee(year[:, 1:], memory.faded)
        year[:, 1:] += state[_KNEE] * knees
        weeks = [part.sum(axis=0) for part in np.array_split(year, 1 + len(year) // 7)]
        faded, most, cycles = state[0], 1 - self._end_of_life, 0.0
        room = max(most - faded, 1e-4)
        for week in weeks * (_LONGEST_DAYS // len(year)):
            gained = _gained(faded, _factor(state, faded) * week[1:], memory.faded)
            cycles += float(week[0]) * min(1.0, max(most - faded, 0.0) / gained)
            if (faded := faded + gained) >= most:
                break
        halfway, daily = most - room / 2, year[:, 1:].mean(axis=0)
        in_the_knee = np.interp(halfway, memory.faded, knees.mean(axis=0) / daily)
        slopes = np.array([1 / room, 1.0, 0.0, _age(halfway), in_the_knee])
        unseen_seasons = 0.2 * (1 - len(year) / _YEAR_DAYS)
        # A model that has needed no trend is trusted further, and one that has needed much, less.
        misfit = (state[_TREND] ** 2 + covariance[_TREND, _TREND]) / _TREND_SPREAD**2
        covariance *= float(np.clip(misfit, *_MISFITS)) ** 2
        variance = slopes @ covariance @ slopes + (_LEAST_SOH_ERROR / room) ** 2
        variance = min(variance, 1.0) + _LEAST_SPREAD**2 + unseen_seasons**2
        spread = math.exp(Z_90 * math.sqrt(variance + _WANDER**2 * room / 0.2 / 3))
        # Near the end, the uncertainty of the health itself outweighs any share of what is left.
        level = math.sqrt(covariance[0, 0] + _LEAST_SOH_ERROR**2)
        a_day = _gained(most, _factor(state, most) * daily, memory.faded)
        at_most = (most - state[0] + Z_90 * level) * float(year[:, 0].mean()) / a_day
        return cycles, (cycles / spread, max(cycles * spread, at_most * (room < 3 * level)))

    def _open(self, name: str) -> Graph:
        """By its path, so that weights in further files are taken from beside it."""
        try:
            return Graph(self._models.folder / name)
        except Exception as error:  # ONNX Runtime's errors have no base class of their own.
            raise PredictorInputError(f"life.models: cannot read {name}: {error}") from error


def evenly(days: Floats, cycles: Floats, soh: Floats) -> tuple[Floats, Floats]:
    """The history as MTS-BiLSTM reads it: at even steps that end today."""
    at = np.r_[0.0, np.arange(days[-1], 0, -HISTORY_EVERY_DAYS)[::-1]]
    return np.asarray(np.interp(at, days, cycles)), np.asarray(np.interp(at, days, soh))


def _age(faded: float) -> float:
    now, usual = ((f + _FIRST_FADE) / (f + _EARLY_FADE) for f in (max(faded, 0.0), _USUAL_FADE))
    return math.log(now / usual)


def _knee(rates: Floats, at: list[float]) -> Floats:
    """The part of the rates at each age that grows with age, from how far they rise in the end."""
    rise = rates[..., -1:] - rates.min(axis=-1, keepdims=True)
    grown = (np.array(at) / at[-1]) ** _KNEE_POWER
    return np.asarray(np.minimum(rise * grown, _MOST_IN_A_KNEE * rates))


def _factor(state: Floats, faded: float) -> float:
    """How many times as fast as the model says the pack wears, at that fade."""
    return math.exp(min(max(state[_RATE] + state[_TREND] * _age(faded), -6.0), 6.0))


def _gained(faded: float, gains: Floats, at: list[float]) -> float:
    """The fade over a time that would cost `gains` at each age, by the midpoint rule.

    The reciprocal is nearly straight in a film's thickness.
    """
    slowness = 1 / gains
    halfway = faded + 0.5 / float(np.interp(faded, at, slowness))
    return 1 / float(np.interp(halfway, at, slowness))
