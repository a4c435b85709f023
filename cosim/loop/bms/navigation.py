"""The route as a navigation system would preview it: mean powers, a minute at a time.

It knows the plan, the car's figures and the BMS's SOC, and never the plant. Like a real one, it
misjudges both the power and the time that the road ahead will take.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controllers.charge_map import ChargeMap
from controllers.protocols import Rating, RouteSegment
from controllers.route import MOST_SEGMENTS
from cosim.foundations.scenario.keys import Leg
from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.bms.limits import Limits
from cosim.loop.part import Part
from cosim.loop.route import Route, Trace, planned_powers
from cosim.loop.signals import BMS_SOC, LIMITS, PASS_NUMBER, ROUTE
from plant_models.compiler import in_python

_SEGMENT_S = 60.0
_FARTHEST_S = 7200.0
# Standard deviations, as shares: of a pass's power and pace, and of each minute's power.
_POWER_ERROR, _PACE_ERROR, _MINUTE_ERROR = 0.08, 0.06, 0.2
# It plans a charge for a pack that has warmed a little.
_WARMING_K, _CHARGING_STEP_SOC = 5.0, 0.05


class _Pass(NamedTuple):
    """`pieces` are the true seconds, and the expected mean and RMS power, of each segment."""

    leg: Leg
    pace: float
    pieces: list[tuple[float, ...]]


class Navigation(Part):
    """Unless the scenario asks for a preview, the route ahead stays empty."""

    inputs, outputs, initial, in_bms = (PASS_NUMBER, BMS_SOC, LIMITS), (ROUTE,), ((),), True
    compiles = True

    def __init__(
        self, scenario: Scenario, route: Route, rating: Rating, limit: ChargeMap, period_s: float
    ) -> None:
        self._map, self._rated_ah, self.period_s = limit, rating.capacity_ah, period_s
        self._one_c_w = rating.capacity_ah * rating.nominal_voltage_v
        self._whole_j = 3600 * self._one_c_w * scenario.plant.least_soh
        self._shown, self._began_s, self._planned_s = -1, 0.0, 0.0
        self._passes: list[_Pass] = []
        self._previews = scenario.controller.preview
        random = np.random.default_rng([scenario.bms.seed, 3])

        def factor(error: float, count: int) -> NDArray[np.float64]:
            return np.exp(scenario.bms.preview_error * error * random.standard_normal(count))

        for leg, trace in route.planned() if self._previews else ():
            driven = _driven(scenario, trace)
            for _ in range(leg.repeat):
                wrong = driven.copy()
                wrong[:, 1:] *= (factor(_POWER_ERROR, 1) * factor(_MINUTE_ERROR, len(driven)))[
                    :, None
                ]
                pace = float(factor(_PACE_ERROR, 1)[0]) if leg.cycle else 1.0
                self._passes.append(_Pass(leg, pace, [*map(tuple, wrong.tolist())]))

    def step(
        self, time_s: float, pass_number: int, soc: float, limits: Limits
    ) -> tuple[Sequence[RouteSegment]] | None:
        """The plan is made afresh each minute and at each leg, from where the car has got to."""
        is_fresh = self._shown == pass_number and time_s < self._planned_s + _SEGMENT_S
        if is_fresh or not self._previews:
            return None
        in_python()
        if self._shown != pass_number:
            self._shown, self._began_s = pass_number, time_s
        self._planned_s, at_s, segments = time_s, time_s, []
        for seconds, *rest in self._remaining(time_s - self._began_s, soc, limits.temperature_c):
            segments.append(RouteSegment(at_s, at_s + seconds, *rest))
            at_s += seconds
            if at_s > time_s + _FARTHEST_S or len(segments) == MOST_SEGMENTS:
                break
        return (tuple(segments),)

    def _remaining(self, done_s: float, soc: float, celsius: float) -> Iterator[tuple[float, ...]]:
        for leg, pace, pieces in self._passes[self._shown :]:
            if leg.charge_to_soc is not None:
                yield from self._charge(leg, soc, leg.charge_to_soc, celsius + _WARMING_K)
                soc = max(soc, leg.charge_to_soc)
            for seconds, mean_w, rms_w in pieces:
                left_s, done_s = seconds - done_s, max(0.0, done_s - seconds)
                if left_s > 0:
                    yield pace * left_s, mean_w, rms_w
                    soc -= pace * left_s * mean_w / self._whole_j
            done_s = 0.0

    def _charge(
        self, leg: Leg, soc: float, target_soc: float, celsius: float
    ) -> Iterator[tuple[float, ...]]:
        offered = min(leg.charger_c_rate(self._rated_ah), leg.charger_w / self._one_c_w)
        while (gained := min(_CHARGING_STEP_SOC, target_soc - soc)) > 1e-6:
            allowed = self._map.c_rate(soc + gained / 2, celsius)
            power_w = max(0.01, min(offered, allowed)) * self._one_c_w
            yield (
                gained * self._whole_j / power_w,
                -power_w,
                power_w,
                target_soc,
                offered,
                leg.charger_w,
            )
            soc += gained


def _driven(scenario: Scenario, trace: Trace) -> NDArray[np.float64]:
    powers_w, dt_s = planned_powers(scenario, trace), scenario.plant.period_s
    count = min(len(powers_w), math.ceil(len(powers_w) * dt_s / _SEGMENT_S))
    parts = np.array_split(powers_w, count) if count else []
    rows = [(len(part) * dt_s, part.mean(), math.sqrt(np.mean(part**2))) for part in parts]
    return np.reshape(rows, (-1, 3))
