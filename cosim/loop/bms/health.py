"""Health in the loop: what is sensed of the pack's use, and the estimators that are told of it."""

import math
from dataclasses import replace
from typing import Any, Protocol

from controllers.averaging import Averager, Means
from controllers.configuration import Configuration
from controllers.estimators import Interval, RulPredictor, SohEstimator, Usage
from controllers.plain_numbers import as_number
from controllers.plans import Plan, Rule
from controllers.protocols import Health, Rating, Sample
from cosim.foundations.errors import ComponentError
from cosim.loop.guards import guarded
from cosim.loop.part import Part
from cosim.loop.signals import BMS_SOC, HEALTH, HEALTH_FIGURES, PLAN, SAMPLE
from plant_models.compiler import in_python

_INTERVAL_S, _FIRST_INTERVAL_S = 60.0, 1e-3
_HIGHEST_SOH = 1.5


class HealthModel(Protocol):
    def start(self, rating: Rating, bms: Configuration) -> None: ...

    def observe(self, means: Means, sample: Sample, usual: Rule | None) -> None: ...

    def update(self, usage: Usage) -> Health: ...


class HealthSlots:
    """The user's estimators, which revise our own estimates in a drive and in a life alike."""

    def __init__(
        self, soh: SohEstimator | None, rul: RulPredictor | None, end_of_life: float
    ) -> None:
        self._soh, self._rul, self._end_of_life = soh, rul, end_of_life
        self._said_soh: float | None = None
        self._said_rul: list[float] | None = None
        self.users = tuple(each for each in (soh, rul) if each)
        self.labels = {
            slot: type(each).__name__ for slot, each in (("soh", soh), ("rul", rul)) if each
        }

    def start(self, rating: Rating, stored_soh: float) -> None:
        if self._soh:
            guarded("SOH estimator", self.labels["soh"], self._soh.start, rating, stored_soh)
        if self._rul:
            guarded("RUL predictor", self.labels["rul"], self._rul.start, rating, self._end_of_life)

    def revised(self, ours: Health, usage: Usage) -> Health:
        if self._soh:
            blame = "SOH estimator", self.labels["soh"]
            soh = guarded(*blame, as_number, guarded(*blame, self._soh.update, usage))
            if not 0 < soh <= _HIGHEST_SOH:
                raise ComponentError(f"{' '.join(blame)} gave {soh:g}; it must give 0 to 1")
            self._said_soh = soh
        if self._rul:
            blame = "RUL predictor", self.labels["rul"]
            said = guarded(*blame, self._rul.predict, usage, self._said_soh or ours.soh)
            self._said_rul = guarded(*blame, _with_interval, said)
        return self.as_last_revised(ours)

    def as_last_revised(self, ours: Health) -> Health:
        health = ours
        if soh := self._said_soh:
            # Our forecast of the wear stands, and is applied to the health that is left.
            left = max(soh - self._end_of_life, 0.0) / max(ours.soh - self._end_of_life, 1e-6)
            low, high = (left * end for end in ours.rul_interval_cycles)
            rul_cycles = left * ours.rul_cycles
            health = replace(ours, soh=soh, rul_cycles=rul_cycles, rul_interval_cycles=(low, high))
        if self._said_rul:
            cycles, low, high = self._said_rul
            health = replace(health, rul_cycles=cycles, rul_interval_cycles=(low, high))
        return health


def _with_interval(said: Any) -> list[float]:
    given = said if isinstance(said, tuple | list) else [said, None, None]
    if len(given) != 3:
        raise TypeError(f"{said!r} is neither the cycles left nor those and an interval's two ends")
    return [math.nan if each is None else max(as_number(each), 0.0) for each in given]


class HealthMonitor(Part):
    """Averages the readings a minute at a time, and has the `model` renew the health from each.

    With no model it holds the `stored` health, as through a day of a life.
    """

    inputs, outputs, in_bms = (SAMPLE, BMS_SOC, PLAN), (HEALTH, *HEALTH_FIGURES), True
    compiles = True

    def __init__(
        self,
        rating: Rating,
        period_s: float,
        model: HealthModel | None,
        slots: HealthSlots,
        stored: Health | None,
    ) -> None:
        self._rating, self.period_s, self._model, self.slots = rating, period_s, model, slots
        self.held = (model, *slots.users) if model else ()
        self._intervals: list[Interval] = []
        self._block, self._start_soc, self._soc = Averager(), math.nan, math.nan
        self._usual: Rule | None = None
        self.initial = self._published(stored)

    def step(self, time_s: float, sample: Sample, soc: float, plan: Plan) -> tuple[Any, ...] | None:
        block = self._block
        is_whole = math.isfinite(sample.voltage_v + sample.current_a + sample.temperature_c)
        if is_whole and time_s - block.start_s >= _INTERVAL_S:
            in_python()
            return self._end_interval(time_s, replace(sample, soc=soc), plan)
        self._note(plan)
        if is_whole:
            block.add(sample)
            self._soc = soc
        return None

    def _note(self, plan: Plan) -> None:
        """The last entry of a plan is taken to be how the controller usually acts."""
        if plan and isinstance(plan[-1][1], Rule):
            self._usual = plan[-1][1]

    def _end_interval(self, time_s: float, sample: Sample, plan: Plan) -> tuple[Any, ...] | None:
        if not self._block.has_started:
            # The first reading is an interval of its own, so that the health is known at once.
            self._block.restart(time_s - _FIRST_INTERVAL_S)
            self._start_soc = sample.soc
        self._note(plan)
        self._block.add(sample)
        self._soc = sample.soc
        self._intervals += self.unfinished
        means, self._start_soc = self._block.take(), sample.soc
        if not self._model:
            return None
        self._model.observe(means, sample, self._usual)
        ours = self._model.update(usage := Usage(self._intervals[-1:]))
        return self._published(self.slots.revised(ours, usage))

    @property
    def intervals(self) -> list[Interval]:
        """All the time since the first reading."""
        return self._intervals[1:] + self.unfinished

    @property
    def unfinished(self) -> list[Interval]:
        """The interval that the estimators have yet to be told of, if there is one."""
        if not self._block.span_s > 0:
            return []
        means, rated_ah = self._block.means, self._rating.capacity_ah
        cell_v = means.voltage_v / self._rating.cells_in_series
        rates = means.current_a / rated_ah, means.squared_a2 / rated_ah**2
        levels = means.temperature_c, cell_v, *rates, means.magnitude_a / rated_ah
        return [Interval(means.span_s / 3600, *levels, self._start_soc, self._soc)]

    def _published(self, health: Health | None) -> tuple[Any, ...]:
        self.health = health
        figures = (health.soh, health.rul_cycles, *health.rul_interval_cycles) if health else ()
        return (health, *(figures or [math.nan] * len(HEALTH_FIGURES)))
