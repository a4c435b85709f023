"""Whether a set of records identifies a model, and what it leaves to assumption."""

from collections.abc import Sequence

import numpy as np

from plant_models.fitted_range import FittedRange
from plant_models.fitting.trace import Trace

_LEAST_VOLTAGE_SPAN_V = 0.4
_LEAST_WARMING_K = 0.8
_STEP_C_RATE, _FEWEST_STEPS = 0.2, 6


def widest_swing_ah(traces: Sequence[Trace]) -> float:
    return max(float(np.ptp(trace.discharged_ah)) for trace in traces)


def warms(trace: Trace) -> bool:
    loaded = np.abs(trace.current_a) > 0.1 * np.abs(trace.current_a).max()
    return bool(loaded.any() and np.ptp(trace.cell_c[loaded.argmax() :]) > _LEAST_WARMING_K)


def what_is_missing(traces: Sequence[Trace], *, circuit: bool, thermal: bool) -> list[str]:
    """A circuit is learnt from nothing, so it needs more than a calibration does."""
    swing_ah, missing = widest_swing_ah(traces), []
    widest = max(traces, key=lambda trace: float(np.ptp(trace.discharged_ah)))
    peak_a = max(float(np.abs(trace.current_a).max()) for trace in traces)
    span_v = np.nanmax(widest.voltage_v) - np.nanmin(widest.voltage_v)
    # Less than three minutes at the highest current is a pulse or two, and no sweep of SOC.
    swept = swing_ah > peak_a / 20 and span_v > _LEAST_VOLTAGE_SPAN_V
    if circuit and not swept:
        missing.append(
            "a record that runs from full to empty, such as a slow discharge, for the "
            "open-circuit voltage and the capacity"
        )
    elif circuit and not _separates_resistance(traces, swing_ah):
        missing.append(
            "pulses, a drive cycle or a second discharge at 0.3C or more, for the resistances"
        )
    elif not peak_a > 0:
        missing.append("a record in which current flows")
    if thermal and not any(map(warms, traces)):
        missing.append(
            f"a record in which the load warms the cell by {_LEAST_WARMING_K} K or more, for the "
            "thermal mass" + " (or give --heat-capacity)" * circuit
        )
    return missing


def limits_of_validity(traces: Sequence[Trace]) -> str:
    cell_c = np.concatenate([trace.cell_c for trace in traces])
    current_a = np.concatenate([trace.current_a for trace in traces])
    most_a = current_a.max(), abs(min(current_a.min(), 0))
    return FittedRange(cell_c.min(), cell_c.max(), *most_a).sentence()


def _separates_resistance(traces: Sequence[Trace], capacity_ah: float) -> bool:
    jumps = (np.abs(np.diff(trace.current_a)) > _STEP_C_RATE * capacity_ah for trace in traces)
    if sum(int(jumped.sum()) for jumped in jumps) >= _FEWEST_STEPS:
        return True
    rates = [
        float(trace.current_a.max()) / capacity_ah
        for trace in traces
        if np.ptp(trace.discharged_ah) > capacity_ah / 2
    ]
    return max(rates) > 0.3 and max(rates) > 1.5 * min(rates)
