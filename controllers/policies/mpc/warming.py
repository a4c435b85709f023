"""When to heat, for the sake of a fast charge."""

from collections.abc import Callable
from typing import Any

import numpy as np

from controllers.protocols import Observation, RouteSegment
from controllers.route import soc_at
from controllers.temperature.observer.observer import Observer
from controllers.temperature.observer.roll_out import Outcome
from controllers.thermal_model import ThermalLoad, ThermalState

_FARTHEST_S, _LONGEST_CHARGE_S = 5400.0, 7200.0
_STEP_S = 60.0
# The spells of heating that are tried, as starts and lengths in steps.
_STARTS = np.r_[0, 1, 2, 4, 7, np.arange(10, 100, 4)]
_LENGTHS = np.r_[0, 1, 2, 4, np.arange(6, 40, 3), np.arange(40, 130, 6)]
_CLEAR_OF_LIMIT_K = 8.0
WARMING_ENDS_S = np.arange(_STEP_S, _FARTHEST_S + 1, _STEP_S).tolist()


def best_heating_s(
    seen: Observation,
    charge: RouteSegment,
    observer: Observer,
    drive: Callable[[], tuple[Outcome, Any]],
    weight: float,
) -> tuple[float, float]:
    """Try every spell of heating through to the end of the charge, and return the best one's ends.

    A second of charging costs `weight` seconds of heating. Heat only leaks away, so one unbroken
    spell at full power is as good as any schedule. `drive` rolls out the way to the charger.
    """
    limit, target_soc, wait_s = seen.charge_map, charge.charge_to_soc, charge.start_s - seen.time_s
    soc, now_c = soc_at(seen, charge.start_s), observer.temperature_c
    if limit is None or target_soc is None or not soc < target_soc or wait_s > _FARTHEST_S:
        return 0.0, 0.0
    offered = min(charge.charger_c_rate, limit.most_c_rate)
    if limit.c_rate(target_soc, now_c) >= offered or now_c > seen.limit_c - _CLEAR_OF_LIMIT_K:
        return 0.0, 0.0
    starts, lengths = (each.ravel() for each in np.meshgrid(_STARTS, _LENGTHS))
    state: Any = ThermalState(*np.multiply.outer(observer.hottest, np.ones(len(starts))))
    socs, cost_s = np.full(len(starts), soc), np.zeros(len(starts))
    waiting, thermal, unheated = round(max(0.0, wait_s) / _STEP_S), observer.model, drive()[0]
    for step in range(waiting + int(_LONGEST_CHARGE_S / _STEP_S)):
        # The share of this step for which the plan still matters.
        share, w_per_c2 = np.ones(len(starts)), observer.loss_w_per_c2(state.cells_c)
        if step < waiting:
            lost_w = (
                unheated.lost_w[step] * w_per_c2 / observer.loss_w_per_c2(unheated.hottest_c[step])
            )
        else:
            c_rate: Any = limit.c_rates(socs, state.cells_c).clip(1e-3, offered)
            share = np.clip((target_soc - socs) * 3600 / c_rate / _STEP_S, 0, 1)
            socs += c_rate * _STEP_S / 3600
            cost_s += weight * share * _STEP_S
            lost_w = w_per_c2 * c_rate**2
            if not share.any():
                break
        heating: Any = 1.0 * ((starts <= step) & (step < starts + lengths))
        cost_s += heating * share * _STEP_S
        load = ThermalLoad(lost_w, 0.0, observer.ambient_c, 0.0, heating)
        state = thermal.step(state, load, _STEP_S, np.minimum, np.maximum)
    best = cost_s.argmin()
    start_s = seen.time_s + _STEP_S * float(starts[best])
    return start_s, start_s + _STEP_S * float(lengths[best])
