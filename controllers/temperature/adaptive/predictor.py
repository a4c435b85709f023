"""The adaptive model as a predictor."""

import math
from collections import deque

from controllers.protocols import HORIZONS_S, Command, Forecast, Rating, Sample
from controllers.temperature.adaptive.identifier import Identifier
from controllers.temperature.adaptive.load import LoadHistory
from controllers.temperature.adaptive.model import (
    Causes,
    ThermalModel,
    ThermalState,
    advance_lags,
)
from controllers.temperature.training_range import RangeWatch

# Readings are averaged over blocks this long: cheaper, and the same at any sampling rate.
_BLOCK_S = 4.95
_STEPS_END_S = (20, 60, 140, 220, 300)
_REMEMBERED_BLOCKS = 60
# After a longer silence the past says nothing.
_LONGEST_GAP_S = 1800.0
# What the data behind the constants of this package covered.
_TUNED_ON = {"cell_voltage_v": (2.5, 4.2), "c_rate": (-3.3, 7.0), "temperature_c": (-15.0, 60.0)}


class AdaptivePredictor:
    """Forecasts hold the present commands, and a load like the recent one.

    With `recall`, a load that repeats an earlier stretch is expected to go on as that did.
    """

    identifier: Identifier
    history: LoadHistory
    state: ThermalState
    causes: Causes

    def __init__(self, *, recall: bool = True) -> None:
        self._recall = recall
        self.start(Rating(1.0, 3.7, 3.7))

    def start(self, rating: Rating) -> None:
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
            sums[5] += 1
            sums[6] += celsius
            sums[7] += sample.time_s
        if sample.time_s - self.updated_s >= _BLOCK_S:
            self._update(sample.time_s)
            self._watch.check(sample)

    def forecast(self) -> Forecast | None:
        if self.newest is None:
            return None
        forecast, repeats = self._roll_out(self.newest.command), self.history.repeats
        if not repeats.trust:
            return forecast
        with repeats.forgotten():
            plain = self._roll_out(self.newest.command)
        return Forecast(forecast.temperature_c, without_recall_c=plain.temperature_c)

    def what_if(self, command: Command) -> Forecast | None:
        """Forecast with this command held from now on.

        Power that derating has been withholding is unknown, so lifting it adds no heat here.
        """
        return self._roll_out(command) if self.newest else None

    def heat_share(self, derate: float) -> float:
        """The share of the recent heat that would have been made under this derating."""
        assert self.newest is not None
        if derate >= 1:
            return 1.0
        most_c = derate * self._rating.power_w / self.newest.voltage_v / self._rating.capacity_ah
        made = sum(squared * step_s for squared, step_s in self._blocks)
        capped = sum(min(squared, most_c**2) * step_s for squared, step_s in self._blocks)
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
        self.causes, after = advance_lags(
            self.state, load, cooling / step_s, heating / step_s, step_s, self._origin_c
        )
        reading = (celsius / count, now_s - read_s / count) if count else (math.nan, 0.0)
        self.identifier.update(self.causes, step_s, *reading)
        self.state = ThermalState(self.identifier.temperature_c, *after[1:])

    def _roll_out(self, command: Command) -> Forecast:
        assert self.newest is not None
        model, state, forecast_c = self.model, self.state, {}
        heat_share = self.heat_share(command.derate)
        stale_s = self.newest.time_s - self.updated_s
        at_s = -stale_s
        for end_s in _STEPS_END_S:
            load = self.history.expected(stale_s + at_s, stale_s + end_s)
            if heat_share < 1:
                load = load.scaled(heat_share)
            state = model.step(state, load, command.cooling, command.heating, end_s - at_s)
            at_s = end_s
            if end_s in HORIZONS_S:
                forecast_c[end_s] = state.temperature_c
        return Forecast(forecast_c)
