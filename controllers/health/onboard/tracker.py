"""Health over a whole life. A model of ageing predicts each day, and a measurement corrects it."""

import math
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
_FIRST_UNCERTAINTY = 0.003
# Of the logarithm of the multiplier, over a fade of 20 %.
_WANDER = 0.15
_LEAST_SPREAD = 0.05
_TRAINED_SOH, _TRAINED_SPREAD, _LEAST_HEEDED = 0.91, 0.065, 0.02
# The error in health that a lasting error of the rest voltages may cause, and the shift of the
# day's SOCs that makes it another one.
_BIAS_PER_V, _NEW_BIAS_SOC = 10.0, 5.0
_LEVEL_STEP_SOC, _RESERVE_SOC = 0.1, 0.15
# A lower charge costs range, so it must spare this share of the wear.
_WORTH_LOWERING = 0.02
_YEAR_DAYS, _LONGEST_DAYS = 365, 100 * 365


class Memory(BaseModel):
    """What a tracker keeps.

    `state` is the fade, the logarithm of its rate over the model's, and the gauge's bias.
    """

    state: list[float]
    covariance: list[list[float]]
    # For each sensed day: the days it stands for, its cycles, and its fade at each of `faded`.
    days: list[list[float]] = []
    # The default is the first release's, whose checkpoints do not state it.
    faded: list[float] = [0.0, 0.05, 0.1, 0.2, 0.4]
    # After each: the days and the cycles so far, and the health.
    history: list[tuple[float, float, float]]
    # The lowest and the highest on the last sensed day, and the highest ever.
    socs: list[float] = []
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
        self._bias = (
            _BIAS_PER_V * ocv_curves.tolerance_v if ocv_curves else models.card.capacity_rmse
        )
        if rul_estimator == "mts-bilstm":
            self._network = HistoryNetwork(self._open(RUL_NETWORK), models.card.rul_reach)

    def start(self, soh: float) -> Memory:
        """The health is known at first, so the early days show the gauge's bias."""
        return Memory(
            state=[1 - soh, 0.0, 0.0],
            covariance=(
                np.diag([_FIRST_UNCERTAINTY, self._ageing.spread, self._bias]) ** 2
            ).tolist(),
            faded=_FADED,
            history=[(0.0, 0.0, soh)],
        )

    def learn(self, memory: Memory, day: Usage) -> None:
        """The day was sensed in the middle of the span that it stands for."""
        intervals, span_days = np.array(day.intervals), day.repeats
        rates = self._ageing.fade(intervals, np.array(memory.faded))
        # The first release kept no bias.
        state, covariance = (
            np.pad(each, (0, 3 - len(each))) for each in (memory.state, memory.covariance)
        )
        socs = np.quantile(intervals[:, -2:], [0, 1])
        shift, memory.socs = np.abs(socs - (memory.socs or socs)).sum(), socs.tolist()
        covariance[2, 2] += self._bias**2 * shift / _NEW_BIAS_SOC
        for half in range(2):
            gained = _gained(state[0], span_days / 2 * math.exp(state[1]) * rates, memory.faded)
            # With a blind gauge, a knee that the model foresees would run on without end.
            state[0] = min(state[0] + gained, memory.faded[-1])
            moves = np.eye(3)
            moves[0, 1] = gained
            wander = np.diag([1e-6, _WANDER**2, 0.0]) * gained / 0.2
            covariance = moves @ covariance @ moves.T + wander
            # An error of the SOC matters less as a day's swing grows with age.
            gauge = np.array([-1.0, 0.0, (1 - state[0]) ** 2])
            expected, variance = 1 + gauge @ state, gauge @ covariance @ gauge
            if half == 0 and (seen := self._measure(day, expected, variance)):
                gain = covariance @ gauge / variance
                state += gain * (seen[0] - expected)
                covariance -= np.outer(gain, gain) * max(variance - seen[1], 0.0)
        memory.state, memory.covariance = state.tolist(), covariance.tolist()
        memory.days.append([span_days, day.cycles, *rates.tolist()])
        days, cycles, _ = memory.history[-1]
        memory.history.append((days + span_days, cycles + span_days * day.cycles, 1 - state[0]))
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

    def _measure(self, day: Usage, soh: float, variance: float) -> tuple[float, float] | None:
        """Return the gauged health's mean and variance, given the prediction and the day."""
        grid = soh + math.sqrt(variance) * np.linspace(-5, 5, 401)
        if self._ocv_curves:
            misfit = self._ocv_curves.misfit(day.rests, grid)
        elif self._capacity and (window := charge_window(np.array(day.intervals))) is not None:
            named = float(self._capacity.run(window[None].astype(np.float32))[0, 0])
            # The less a network has learnt, the nearer to the mean of its training it stays.
            rmse = self._models.card.capacity_rmse
            heeded = max(1 - (rmse / _TRAINED_SPREAD) ** 2, _LEAST_HEEDED)
            # Its error on like days is much the same, so each day counts for less.
            misfit = ((_TRAINED_SOH + heeded * (grid - _TRAINED_SOH) - named) / (2 * rmse)) ** 2
        else:
            return None
        misfit = misfit + (grid - soh) ** 2 / variance
        weights = np.exp(-0.5 * (misfit - misfit.min()))
        mean = float(np.average(grid, weights=weights))
        return mean, float(np.average((grid - mean) ** 2, weights=weights)) + 1e-9

    def _by_stress(self, memory: Memory) -> tuple[float, tuple[float, float]]:
        """Live the last year again and again, season by season."""
        days = np.array(memory.days)
        year = np.repeat(days[:, 1:], days[:, 0].astype(int), axis=0)[-_YEAR_DAYS:]
        weeks = [part.sum(axis=0) for part in np.array_split(year, 1 + len(year) // 7)]
        faded, most, cycles = memory.state[0], 1 - self._end_of_life, 0.0
        room = max(most - faded, 0.0)
        for week in weeks * (_LONGEST_DAYS // len(year)):
            gained = _gained(faded, math.exp(memory.state[1]) * week[1:], memory.faded)
            cycles += float(week[0]) * min(1.0, max(most - faded, 0.0) / gained)
            if (faded := faded + gained) >= most:
                break
        (level, shared), (_, rate) = np.array(memory.covariance)[:2, :2]
        unseen_seasons = 0.2 * (1 - len(year) / _YEAR_DAYS)
        variance = rate + _LEAST_SPREAD**2 + unseen_seasons**2
        variance += min((level + 2 * shared * room) / max(room, 1e-4) ** 2, 1.0)
        spread = math.exp(Z_90 * math.sqrt(max(variance, _LEAST_SPREAD**2)))
        # Near the end, the uncertainty of the health itself outweighs any share of what is left.
        at_most = (most - memory.state[0] + Z_90 * math.sqrt(level)) * float(week[0]) / gained
        return cycles, (cycles / spread, max(cycles * spread, at_most))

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


def _gained(faded: float, gains: Floats, at: list[float]) -> float:
    """The fade over a time that would cost `gains` at each age, by the midpoint rule.

    The reciprocal is nearly straight in a film's thickness.
    """
    slowness = 1 / gains
    halfway = faded + 0.5 / float(np.interp(faded, at, slowness))
    return 1 / float(np.interp(halfway, at, slowness))
