"""The route as a navigation system would preview it: mean powers, a minute at a time.

It knows the plan, the car's figures and the BMS's SOC, and never the plant. Like a real one, it
misjudges both the power and the time that the road ahead will take.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controllers.protocols import Rating, Stretch
from cosim.foundations.scenario.keys import Leg
from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.current_limits import CurrentLimits
from cosim.loop.route import Phase, Route, Trace
from plant_models.vehicle.vehicle import Driveline

_STRETCH_S = 60.0
_FARTHEST_S = 7200.0
# Standard deviations, as shares: of a pass's power and pace, and of each minute's power.
_POWER_ERROR, _PACE_ERROR, _MINUTE_ERROR = 0.08, 0.06, 0.2
# It plans a charge for a pack that has warmed a little.
_WARMING_K, _CHARGING_STEP_SOC = 5.0, 0.05


class _Pass(NamedTuple):
    """`pieces` are the true seconds, and the expected mean and RMS power, of each stretch."""

    leg: Leg
    pace: float
    pieces: list[tuple[float, ...]]


class Navigation:
    def __init__(
        self, scenario: Scenario, route: Route, rating: Rating, limits: CurrentLimits
    ) -> None:
        self._route, self._limits = route, limits
        self._one_c_w = rating.capacity_ah * rating.nominal_voltage_v
        self._whole_j = 3600 * self._one_c_w * scenario.plant.least_soh
        self._shown, self._began_s, self._planned_s = 0, 0.0, 0.0
        self._stretches: list[Stretch] = []
        self._passes: list[_Pass] = []
        random = np.random.default_rng([scenario.bms.seed, 3])

        def factor(error: float, count: int) -> NDArray[np.float64]:
            return np.exp(scenario.bms.preview_error * error * random.standard_normal(count))

        for leg, trace in route.planned():
            driven = _driven(scenario, trace)
            for _ in range(leg.repeat):
                wrong = driven.copy()
                wrong[:, 1:] *= (factor(_POWER_ERROR, 1) * factor(_MINUTE_ERROR, len(driven)))[
                    :, None
                ]
                pace = float(factor(_PACE_ERROR, 1)[0]) if leg.cycle else 1.0
                self._passes.append(_Pass(leg, pace, [*map(tuple, wrong.tolist())]))

    def ahead(self, time_s: float) -> Sequence[Stretch]:
        """The plan is made afresh each minute and at each leg, from where the car has got to."""
        if self._shown != self._route.passes:
            self._shown, self._began_s = self._route.passes, time_s
        elif time_s < self._planned_s + _STRETCH_S:
            return self._stretches
        self._planned_s, self._stretches = time_s, []
        at_s = time_s
        for seconds, *rest in self._remaining(time_s - self._began_s):
            self._stretches.append(Stretch(at_s, at_s + seconds, *rest))
            at_s += seconds
            if at_s > time_s + _FARTHEST_S:
                break
        return self._stretches

    def _remaining(self, done_s: float) -> Iterator[tuple[float, ...]]:
        soc = self._limits.soc
        for leg, pace, pieces in self._passes[self._shown - 1 :]:
            if leg.charge_to_soc is not None:
                yield from self._charge(leg, soc, leg.charge_to_soc)
                soc = max(soc, leg.charge_to_soc)
            for seconds, mean_w, rms_w in pieces:
                left_s, done_s = seconds - done_s, max(0.0, done_s - seconds)
                if left_s > 0:
                    yield pace * left_s, mean_w, rms_w
                    soc -= pace * left_s * mean_w / self._whole_j
            done_s = 0.0

    def _charge(self, leg: Leg, soc: float, target_soc: float) -> Iterator[tuple[float, ...]]:
        offered = min(leg.charge_c_rate, leg.charger_w / self._one_c_w)
        celsius = self._limits.temperature_c + _WARMING_K
        while (gained := min(_CHARGING_STEP_SOC, target_soc - soc)) > 1e-6:
            allowed = self._limits.charge_map.c_rate(soc + gained / 2, celsius)
            power_w = max(0.01, min(offered, allowed)) * self._one_c_w
            yield gained * self._whole_j / power_w, -power_w, power_w, target_soc, offered
            soc += gained


def planned_powers(scenario: Scenario, trace: Trace) -> NDArray[np.float64]:
    """The power at the terminals over each step, from the car's figures."""
    if trace.loads_w is not None:
        return trace.loads_w
    if trace.phase is not Phase.DRIVE or not trace.speeds_ms.size:
        return np.zeros(len(trace.speeds_ms))
    driveline, dt_s = Driveline(scenario.vehicle), scenario.plant.period_s
    speed_ms, powers_w = float(trace.speeds_ms[0]), []
    for waypoint in trace.waypoints():
        speed_ms, motor_w, _ = driveline.follow(speed_ms, waypoint.speed_ms, waypoint.grade, dt_s)
        powers_w.append(motor_w + scenario.vehicle.auxiliary_w)
    return np.array(powers_w)


def _driven(scenario: Scenario, trace: Trace) -> NDArray[np.float64]:
    powers_w, dt_s = planned_powers(scenario, trace), scenario.plant.period_s
    count = min(len(powers_w), math.ceil(len(powers_w) * dt_s / _STRETCH_S))
    parts = np.array_split(powers_w, count) if count else []
    rows = [(len(part) * dt_s, part.mean(), math.sqrt(np.mean(part**2))) for part in parts]
    return np.reshape(rows, (-1, 3))
