"""The current that meets a demand, for a source that is locally a voltage behind a resistance."""

import math

from plant_models.pack.limits import CurrentWindow
from plant_models.protocols import Demand, Limit


def current_for(
    demand: Demand,
    source_v: float,
    resistance_ohm: float,
    window: CurrentWindow,
    min_voltage_v: float,
    max_voltage_v: float,
) -> tuple[float, Limit | None]:
    """Return the current, and the limit that cut it short if one did."""
    limit = None
    current_a = demand.current_a
    if current_a is None:
        discriminant = source_v * source_v - 4 * resistance_ohm * demand.power_w
        if discriminant >= 0 and source_v > 0:
            current_a = 2 * demand.power_w / (source_v + math.sqrt(discriminant))
        else:
            # More than the source can give at any current.
            current_a, limit = max(0.0, source_v) / (2 * resistance_ohm), Limit.LOW_VOLTAGE
    if current_a > 0:
        if current_a > window.discharge_a:
            current_a, limit = window.discharge_a, window.discharge_limit
        if source_v - resistance_ohm * current_a < min_voltage_v:
            return max(0.0, (source_v - min_voltage_v) / resistance_ohm), Limit.LOW_VOLTAGE
    elif current_a < 0:
        if -current_a > window.charge_a:
            current_a, limit = 0.0 - window.charge_a, window.charge_limit
        if source_v - resistance_ohm * current_a > max_voltage_v:
            return min(0.0, (source_v - max_voltage_v) / resistance_ohm), Limit.HIGH_VOLTAGE
    return current_a, limit
