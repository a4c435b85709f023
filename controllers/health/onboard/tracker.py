"""Health over a whole life. The stress model predicts each day, and a measurement corrects it."""

import math
from typing import Any

import numpy as np
from pydantic import BaseModel

from controllers.errors import PredictorInputError
from controllers.graph import Graph
from controllers.health.linear import Floats
from controllers.health.onboard.calibrated import CAPACITY_NETWORK, RUL_NETWORK, LifeModels
from controllers.health.onboard.gauge import RestVoltages, SensedDay, charge_window
from controllers.health.rul.fade import FEWEST_POINTS, forecast_fade
from controllers.health.rul.from_history import HistoryNetwork
from controllers.protocols import Health

HISTORY_EVERY_DAYS = 15

_FADED = np.array([0.0, 0.05, 0.1, 0.2, 0.4])
_FIRST_DOUBT = 0.003
# Of the logarithm of the multiplier, over a fade of 20 %.
_WANDER = 0.15
_LEAST_SPREAD = 0.05
_YEAR_DAYS, _LONGEST_DAYS = 365, 100 * 365
_Z_90 = 1.645


class Memory(BaseModel):
    """What a tracker keeps. `state` is the fade, and the logarithm of its rate over the model's."""

    state: list[float]
    covariance: list[list[float]]
    # For each sensed day: the days it stands for, its cycles, and its fade at each of `_FADED`.
    days: list[list[float]] = []
    # After each: the days and the cycles so far, and the health.
    history: list[tuple[float, float, float]]

    @classmethod
    def new(cls, soh: float, spread: float) -> "Memory":
        covariance = [[_FIRST_DOUBT**2, 0.0], [0.0, spread**2]]
        return cls(state=[1 - soh, 0.0], covariance=covariance, history=[(0.0, 0.0, soh)])


class LifeTracker:
    """With `rest_voltages` the measurement is theirs; without, it is the capacity network's."""

    def __init__(
        self,
        models: LifeModels,
        rest_voltages: RestVoltages | None,
        rul_estimator: str,
        end_of_life: float,
    ) -> None:
        self._models, self._rest_voltages = models, rest_voltages
        self._rul_estimator, self._end_of_life = rul_estimator, end_of_life
        self._capacity = None if rest_voltages else Graph(self._read(CAPACITY_NETWORK))
        if rul_estimator == "mts-bilstm":
            self._network = HistoryNetwork(self._read(RUL_NETWORK), models.card.rul_reach)

    def learn(self, memory: Memory, day: SensedDay, span_days: int) -> None:
        """The day was sensed in the middle of the span that it stands for."""
        rates = self._models.stress.fade(day.spells, _FADED)
        state, covariance = np.array(memory.state), np.array(memory.covariance)
        for half in range(2):
            gained = span_days / 2 * math.exp(state[1]) * _rate_at(state[0], rates)
            state[0] += gained
            moves = np.array([[1.0, gained], [0.0, 1.0]])
            covariance = moves @ covariance @ moves.T + np.diag([1e-6, _WANDER**2]) * gained / 0.2
            if half == 0 and (seen := self._measure(day, 1 - state[0], covariance[0, 0])):
                gain = covariance[0] / covariance[0, 0]
                state += gain * (1 - seen[0] - state[0])
                covariance -= np.outer(gain, gain) * max(covariance[0, 0] - seen[1], 0.0)
        memory.state, memory.covariance = state.tolist(), covariance.tolist()
        memory.days.append([span_days, day.cycles, *rates.tolist()])
        days, cycles, _ = memory.history[-1]
        memory.history.append((days + span_days, cycles + span_days * day.cycles, 1 - state[0]))

    def health(self, memory: Memory) -> Health | None:
        days, cycles, soh = np.array(memory.history).T
        if not memory.days:
            return None
        forecast: Any = None
        # The history estimators need some history; until then the stress model stands in.
        if self._rul_estimator == "fade" and len(soh) >= 2 * FEWEST_POINTS:
            fade = forecast_fade(cycles[1:], soh[1:], self._end_of_life)
            forecast = fade.interval_cycles and (fade.rul_cycles, fade.interval_cycles)
        elif self._rul_estimator == "mts-bilstm" and days[-1] >= 10 * HISTORY_EVERY_DAYS:
            forecast = self._network.forecast(*evenly(days, cycles, soh), self._end_of_life)
        rul, interval = forecast or self._by_stress(memory)
        return Health(float(soh[-1]), rul, interval, float(cycles[-1]))

    def _measure(self, day: SensedDay, soh: float, variance: float) -> tuple[float, float] | None:
        """Return the health's mean and variance, given both the prediction and the day."""
        grid = soh + math.sqrt(variance) * np.linspace(-5, 5, 101)
        if self._rest_voltages:
            misfit = self._rest_voltages.misfit(day.rests, grid)
        elif self._capacity and (window := charge_window(day.spells)) is not None:
            named = float(self._capacity.run(window[None].astype(np.float32))[0, 0])
            # Its error on like days is much the same, so each day counts for less.
            misfit = ((grid - named) / (2 * self._models.card.capacity_rmse)) ** 2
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
            gained = math.exp(memory.state[1]) * _rate_at(faded, week[1:])
            cycles += float(week[0]) * min(1.0, max(most - faded, 0.0) / gained)
            if (faded := faded + gained) >= most:
                break
        (level, shared), (_, rate) = memory.covariance
        unseen_seasons = 0.2 * (1 - len(year) / _YEAR_DAYS)
        variance = rate + _LEAST_SPREAD**2 + unseen_seasons**2
        variance += min((level + 2 * shared * room) / max(room, 1e-4) ** 2, 1.0)
        spread = math.exp(_Z_90 * math.sqrt(max(variance, _LEAST_SPREAD**2)))
        return cycles, (cycles / spread, cycles * spread)

    def _read(self, name: str) -> bytes:
        try:
            return (self._models.folder / name).read_bytes()
        except OSError as error:
            raise PredictorInputError(
                f"life.models: cannot read {name}: {error.strerror}."
            ) from error


def evenly(days: Floats, cycles: Floats, soh: Floats) -> tuple[Floats, Floats]:
    """The history as MTS-BiLSTM reads it: at even steps that end today."""
    at = np.r_[0.0, np.arange(days[-1], 0, -HISTORY_EVERY_DAYS)[::-1]]
    return np.asarray(np.interp(at, days, cycles)), np.asarray(np.interp(at, days, soh))


def _rate_at(faded: float, rates: Floats) -> float:
    """The reciprocal is nearly straight in the film's thickness."""
    return 1 / float(np.interp(faded, _FADED, 1 / rates))
