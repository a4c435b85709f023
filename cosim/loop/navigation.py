"""The route as a navigation system would preview it: mean powers, a minute at a time.

It knows the plan, the car's figures and the SOC that the BMS has stored, and never the plant.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from controllers.protocols import Rating, Stretch
from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.route import Phase, Route, Trace
from plant_models.vehicle.vehicle import Driveline

_STRETCH_S = 60.0
# A long plan is shown this far ahead of each leg's end.
_FARTHEST_S = 7200.0

# The seconds, the mean power and the RMS power of each stretch.
_Pass = list[tuple[float, float, float]]


class Navigation:
    def __init__(self, scenario: Scenario, route: Route, rating: Rating) -> None:
        self._route, self._shown = route, 0
        self._stretches: list[Stretch] = []
        self._passes: list[_Pass] = []
        one_c_w = rating.capacity_ah * rating.nominal_voltage_v
        whole_j, soc = 3600 * one_c_w * scenario.plant.least_soh, scenario.plant.initial_soc
        for leg, trace in route.planned():
            stretches = _driven(scenario, trace)
            for _ in range(leg.repeat):
                if leg.charge_to_soc is not None:
                    c_rate = min(leg.charge_c_rate, scenario.limits.charge_c_rate)
                    power_w = min(c_rate * one_c_w, leg.charger_w)
                    charge_s = max(leg.charge_to_soc - soc, 0.0) * whole_j / power_w
                    stretches = [(charge_s, -power_w, power_w)]
                soc -= sum(seconds * mean_w for seconds, mean_w, _ in stretches) / whole_j
                self._passes.append(stretches)

    def ahead(self, time_s: float) -> Sequence[Stretch]:
        """The plan is timed afresh whenever a leg begins, since a charge takes what it takes."""
        if self._shown != self._route.passes:
            self._shown, self._stretches = self._route.passes, []
            last_s = math.inf
            for stretches in self._passes[self._shown - 1 :]:
                for seconds, *powers_w in stretches:
                    self._stretches.append(Stretch(time_s, time_s + seconds, *powers_w))
                    time_s += seconds
                last_s = min(last_s, time_s + _FARTHEST_S)
                if time_s > last_s:
                    break
        return self._stretches


def planned_powers(scenario: Scenario, trace: Trace) -> NDArray[np.float64]:
    """The power at the terminals over each step, from the car's figures."""
    if trace.phase is not Phase.DRIVE or not trace.speeds_ms.size:
        return np.zeros(len(trace.speeds_ms))
    driveline, dt_s = Driveline(scenario.vehicle), scenario.plant.period_s
    speed_ms, powers_w = float(trace.speeds_ms[0]), []
    for waypoint in trace.waypoints():
        speed_ms, motor_w, _ = driveline.follow(speed_ms, waypoint.speed_ms, waypoint.grade, dt_s)
        powers_w.append(motor_w + scenario.vehicle.auxiliary_w)
    return np.array(powers_w)


def _driven(scenario: Scenario, trace: Trace) -> _Pass:
    powers_w, dt_s = planned_powers(scenario, trace), scenario.plant.period_s
    if not powers_w.size:
        return []
    count = min(len(powers_w), math.ceil(len(powers_w) * dt_s / _STRETCH_S))
    return [
        (len(part) * dt_s, float(part.mean()), math.sqrt(np.mean(part**2)))
        for part in np.array_split(powers_w, count)
    ]
