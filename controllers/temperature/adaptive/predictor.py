"""The adaptive model as a predictor."""

import math
from collections import deque
from collections.abc import Sequence

from controllers.protocols import HORIZONS_S, Command, Forecast, Rating, RouteSegment, Sample
from controllers.route import previewed
from controllers.temperature.adaptive.identifier import Identifier
from controllers.temperature.adaptive.load import LoadHistory
from controllers.temperature.adaptive.model import (
    Causes,
    Load,
    ThermalModel,
    ThermalState,
    advance_lags,
)
from controllers.temperature.adaptive.thermometer import Thermometer
from controllers.temperature.training_range import RangeWatch

# Readings are averaged over blocks this long: cheaper, and the same at any sampling rate.
_BLOCK_S = 4.95
_STEPS_END_S = (20, 60, 140, 220, 300, 450, 600, 750, 900, 1200, 1500)
_REMEMBERED_BLOCKS = 60
# After a longer silence the past says nothing.
_LONGEST_GAP_S = 1800.0
# What the data behind the constants of this package covered.
_TUNED_ON = {"cell_voltage_v": (2.5, 4.2), "c_rate": (-3.3, 7.0), "temperature_c": (-15.0, 60.0)}


class AdaptivePredictor:
    """Forecasts hold the present commands, and the route's load or else one like the recent one.

    With `recall`, a load that repeats an earlier stretch is expected to go on as that did.
    """

    identifier: Identifier
    history: LoadHistory
    state: ThermalState
    causes: Causes
    thermometer: Thermometer

    def __init__(self, *, recall: bool = True) -> None:
        self._recall = recall
        self.set_horizons(HORIZONS_S)
        self.start(Rating(1.0, 3.7, 3.7))

    def set_horizons(self, horizons_s: Sequence[int]) -> None:
        self._horizons_s = frozenset(horizons_s)
        self._ends_s = sorted({*horizons_s, *(s for s in _STEPS_END_S if s < max(horizons_s))})

    def preview(self, route: Sequence[RouteSegment]) -> None:
        self.route = route

    def start(self, rating: Rating) -> None:
        self.route = ()
        self._rating, self._watch = rating, RangeWatch(_TUNED_ON, rating)
        self.newest: Sample | None = None
        self.updated_s = -math.inf
        # The mean square C-rate and the length of each recent block.
        self._blocks: deque[tuple[float, float]] = deque(maxlen=_REMEMBERED_BLOCKS)

    @property
    def warnings(self) -> list[str]:
        return self._watch.warnings

    @property
    def model(self) -> ThermalModel:
        return ThermalModel(self.identifier.gains, self._origin_c)

    def observe(self, sample: Sample) -> None:
        """With a NaN temperature the model runs on, uncorrected."""
        before, celsius = self.newest, sample.temperature_c
        if not math.isfinite(sample.voltage_v + sample.current_a):
            return
        if before is None or sample.time_s - before.time_s > _LONGEST_GAP_S:
            if math.isfinite(celsius):
                self._begin(sample)
            return
        step_s = sample.time_s - before.time_s
        if step_s <= 0:
            return
        self.newest, sums = sample, self._sums
        sums[0] += step_s * sample.voltage_v
        sums[1] += step_s * sample.current_a
        sums[2] += step_s * sample.current_a * sample.current_a
        sums[3] += step_s * sample.command.cooling
        sums[4] += step_s * sample.command.heating
        if math.isfinite(celsius):
            self.thermometer.add(celsius)
            sums[5] += 1
            sums[6] += celsius
            sums[7] += sample.time_s
        if sample.time_s - self.updated_s >= _BLOCK_S:
            self._update(sample.time_s)
            self._watch.check(sample)

    def forecast(self) -> Forecast | None:
        if self.newest is None:
            return None
        command, repeats = self.newest.command, self.history.repeats
        held = self.model, command, self.heat_share(command.derate)
        forecast_c = self._roll_out(*held)
        if self.route or not repeats.trust:
            return Forecast(forecast_c)
        with repeats.forgotten():
            return Forecast(forecast_c, without_recall_c=self._roll_out(*held))

    def what_if(self, command: Command) -> Forecast | None:
        """Forecast with this command held from now on.

        Power that derating has been withholding is unknown, so lifting it adds no heat here.
        """
        if self.newest is None:
            return None
        return Forecast(self._roll_out(self.model, command, self.heat_share(command.derate)))

    def heat_share(self, derate: float) -> float:
        """The share of the recent heat that would have been made under this derating."""
        assert self.newest is not None
        if derate >= 1:
            return 1.0
        most_c = derate * self._rating.power_w / self.newest.voltage_v / self._rating.capacity_ah
        most, made, capped = most_c**2, 0.0, 0.0
        for squared, step_s in self._blocks:
            made += squared * step_s
            capped += (most if most < squared else squared) * step_s
        return capped / made if made > 0 else 1.0

    def _begin(self, sample: Sample) -> None:
        rating, celsius = self._rating, sample.temperature_c
        self.newest, self.updated_s, self._origin_c = sample, sample.time_s, celsius
        self.identifier = Identifier(rating, celsius)
        self.history = LoadHistory(
            sample.voltage_v / rating.cells_in_series,
            sample.current_a / rating.capacity_ah,
            recall=self._recall,
        )
        self.state = ThermalState(celsius, 0.0, celsius)
        self.thermometer, self._block_c, self._step_k = Thermometer(celsius), celsius, 0.0
        self.causes = Causes(*[0.0] * len(Causes._fields))
        self._sums = [0.0] * 8

    def _update(self, now_s: float) -> None:
        volts, amps, squares, cooling, heating, count, celsius, read_s = self._sums
        step_s, capacity_ah = now_s - self.updated_s, self._rating.capacity_ah
        self._sums, self.updated_s = [0.0] * 8, now_s
        squared = squares / step_s / capacity_ah**2
        self._blocks.append((squared, step_s))
        cell_v = volts / step_s / self._rating.cells_in_series
        load = self.history.add(step_s, cell_v, amps / step_s / capacity_ah, squared)
        causes, lags = advance_lags(
            self.state, load, cooling / step_s, heating / step_s, step_s, self._origin_c
        )
        self.causes = Causes(*causes)
        reading: tuple[float, ...] = (
            (celsius / count, now_s - read_s / count) if count else (math.nan, 0.0)
        )
        if step_k := self.thermometer.step_k:
            reading = self._coarse(step_k, *reading)
        self.identifier.update(self.causes, step_s, *reading)
        self.state = ThermalState(self.identifier.temperature_c, *lags)

    def _coarse(self, step_k: float, mean_c: float, age_s: float) -> tuple[float, ...]:
        """Only as it changes does a coarse reading show the temperature, which is then the edge."""
        if not self._step_k:
            self.identifier.widen(step_k)
        before_c, now_c = self._block_c, self.thermometer.reading_c
        self._block_c, self._step_k = now_c, step_k
        if now_c != before_c and math.isfinite(mean_c):
            return now_c - math.copysign(step_k / 2, now_c - before_c), age_s
        return mean_c, age_s, step_k / 2

    def expected(self, start_s: float, end_s: float) -> Load:
        """The mean load between two times after the newest reading."""
        assert self.newest is not None
        now_s, history = self.newest.time_s, self.history
        if not self.route:
            stale_s = now_s - self.updated_s
            return history.expected(stale_s + start_s, stale_s + end_s)
        mean_w, squared_w2 = previewed(self.route, now_s + start_s, now_s + end_s)
        one_c_w = self._rating.capacity_ah * self.newest.voltage_v
        return history.previewed(mean_w / one_c_w, squared_w2 / one_c_w**2, (start_s + end_s) / 2)

    def _roll_out(
        self, model: ThermalModel, command: Command, heat_share: float
    ) -> dict[int, float]:
        assert self.newest is not None
        state, forecast_c = self.state, {}
        at_s = self.updated_s - self.newest.time_s
        for end_s in self._ends_s:
            load = self.expected(at_s, end_s)
            if heat_share < 1:
                load = load.scaled(heat_share)
            state = model.step(state, load, command.cooling, command.heating, end_s - at_s)
            at_s = end_s
            if end_s in self._horizons_s:
                forecast_c[end_s] = state.temperature_c
        return forecast_c


def shifted(forecast: Forecast, held: Forecast, changed: Forecast) -> Forecast:
    """Move another predictor's forecast by what a change of command does to this model's."""
    shifts_k = {h: changed.temperature_c[h] - held.temperature_c[h] for h in forecast.temperature_c}
    return Forecast({h: forecast.temperature_c[h] + shift_k for h, shift_k in shifts_k.items()})
