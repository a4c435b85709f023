"""Whether to heat now, for the sake of a fast charge."""

from typing import Any

import numpy as np

from controllers.protocols import Observation, RouteSegment
from controllers.route import soc_at
from controllers.temperature.adaptive.model import ThermalState
from controllers.temperature.adaptive.predictor import AdaptivePredictor

_FARTHEST_S, _LONGEST_CHARGE_S = 5400.0, 7200.0
_STEP_S = 60.0
# The spells of heating that are tried, as starts and lengths in steps.
_STARTS = np.r_[0, 1, 2, 4, 7, np.arange(10, 100, 4)]
_LENGTHS = np.r_[0, 1, 2, 4, np.arange(6, 40, 3), np.arange(40, 130, 6)]
# A cold cell's resistance falls by about this share for each kelvin that it warms.
_HEAT_FALL_PER_K = 0.02
_CLEAR_OF_LIMIT_K = 8.0


def should_heat(
    seen: Observation, charge: RouteSegment, model: AdaptivePredictor, weight: float
) -> bool:
    """Try every spell of heating through to the end of the charge, and see if the best starts now.

    A second of charging costs `weight` seconds of heating. Heat only leaks away, so one unbroken
    spell at full power is as good as any schedule.
    """
    limit, target_soc, wait_s = seen.charge_map, charge.charge_to_soc, charge.start_s - seen.time_s
    soc, now_c = soc_at(seen, charge.start_s), model.state.temperature_c
    if limit is None or target_soc is None or not soc < target_soc or wait_s > _FARTHEST_S:
        return False
    offered = min(charge.charger_c_rate, limit.most_c_rate)
    if limit.c_rate(target_soc, now_c) >= offered or now_c > seen.limit_c - _CLEAR_OF_LIMIT_K:
        return False
    starts, lengths = (each.ravel() for each in np.meshgrid(_STARTS, _LENGTHS))
    state = ThermalState(*np.multiply.outer(model.state, np.ones(len(starts))))
    socs, cost_s = np.full(len(starts), soc), np.zeros(len(starts))
    waiting, thermal = round(max(0.0, wait_s) / _STEP_S), model.model
    for step in range(waiting + int(_LONGEST_CHARGE_S / _STEP_S)):
        # The share of this step for which the plan still matters.
        share = np.ones(len(starts))
        if step < waiting:
            load = model.expected(step * _STEP_S, (step + 1) * _STEP_S)
        else:
            c_rate: Any = limit.c_rates(socs, np.asarray(state[0])).clip(1e-3, offered)
            share = np.clip((target_soc - socs) * 3600 / c_rate / _STEP_S, 0, 1)
            socs += c_rate * _STEP_S / 3600
            cost_s += weight * share * _STEP_S
            load = model.history.previewed(-c_rate, c_rate**2, ahead_s=np.inf)
            if not share.any():
                break
        heating = 1.0 * ((starts <= step) & (step < starts + lengths))
        cost_s += heating * share * _STEP_S
        load = load.scaled(np.exp(_HEAT_FALL_PER_K * np.clip(now_c - state[0], -60, 20)))
        state = thermal.step(state, load, 0.0, heating, _STEP_S, np.minimum)
    best = cost_s.argmin()
    return bool(starts[best] == 0 and lengths[best] > 0)
