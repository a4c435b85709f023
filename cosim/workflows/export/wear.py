"""Health in an exported BMS: the loop's model of wear as a table, read once a minute."""

import math
from itertools import product

import numpy as np

from controllers.averaging import Averager
from controllers.estimators import Interval
from controllers.protocols import Health, Rating, Sample
from controllers.tables import place
from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.signals import HEALTH_FIGURES
from cosim.workflows.health.twin import known_ageing

_TEMPERATURES_C = (-20.0, 0.0, 15.0, 25.0, 40.0, 60.0)
_SOCS, _C_RATES = (0.1, 0.3, 0.5, 0.7, 0.9), (-3.0, -1.5, -0.5, 0.0, 0.5, 3.0)
_INTERVAL_S = 60.0
# The table cannot follow how deep a cycle has gone, so each is taken to have come this far.
_USUAL_DEPTH = 0.2


class WearCounter:
    """The remaining life is that at the end of its export's drive, scaled by the health left."""

    def __init__(self, scenario: Scenario, rating: Rating, forecast: Health | None) -> None:
        self.soh, self._end_of_life = scenario.plant.least_soh, scenario.life.end_of_life
        self._rated_ah, self._block = rating.capacity_ah, Averager()
        fade = known_ageing(scenario, built_in=scenario.has_built_in_pack, exact=True).model.fade
        points, faded = product(_TEMPERATURES_C, _SOCS, _C_RATES), np.array([1 - self.soh])
        fades = [fade(_minute(*point, rating), faded)[0] for point in points]
        self._fades = np.reshape(fades, (len(_TEMPERATURES_C), len(_SOCS), -1)).tolist()
        self._cycles_a_share = [math.nan] * 3
        if forecast and forecast.soh > self._end_of_life:
            cycles = forecast.rul_cycles, *forecast.rul_interval_cycles
            self._cycles_a_share = [each / (forecast.soh - self._end_of_life) for each in cycles]
        self.outputs = HEALTH_FIGURES[: 1 if math.isnan(self._cycles_a_share[0]) else None]

    @property
    def health(self) -> Health:
        cycles, low, high = (
            max(0.0, self.soh - self._end_of_life) * x for x in self._cycles_a_share
        )
        return Health(self.soh, cycles, (low, high))

    def observe(self, sample: Sample, soc: float) -> None:
        if not math.isfinite(sample.voltage_v + sample.current_a + sample.temperature_c):
            return
        if not self._block.has_started:
            self._block.restart(sample.time_s)
        self._block.add(sample)
        if self._block.span_s >= _INTERVAL_S:
            means = self._block.take()
            c_rate = math.copysign(means.magnitude_a / self._rated_ah, means.current_a)
            layer, warmer = place(means.temperature_c, _TEMPERATURES_C)
            cold, warm = (self._fade(each, soc, c_rate) for each in (layer, layer + 1))
            self.soh -= cold * (warm / cold) ** warmer * means.span_s / _INTERVAL_S

    def _fade(self, layer: int, soc: float, c_rate: float) -> float:
        (row, fuller), (column, higher) = place(soc, _SOCS), place(c_rate, _C_RATES)
        rows = (self._fades[layer][each] for each in (row, row + 1))
        low, high = (own[column] + higher * (own[column + 1] - own[column]) for own in rows)
        return float(low + fuller * (high - low))


def _minute(celsius: float, soc: float, c_rate: float, rating: Rating) -> np.ndarray:
    """After an interval of no length, which tells the depth."""
    hours, cell_v = _INTERVAL_S / 3600, rating.nominal_voltage_v / rating.cells_in_series
    ends = soc + c_rate * hours / 2, soc - c_rate * hours / 2
    turned_soc = soc + math.copysign(_USUAL_DEPTH, c_rate)
    before = Interval(0.0, celsius, cell_v, start_soc=turned_soc, end_soc=ends[0])
    return np.array(
        [before, Interval(hours, celsius, cell_v, c_rate, c_rate**2, abs(c_rate), *ends)]
    )
