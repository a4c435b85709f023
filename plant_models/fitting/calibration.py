"""Calibrating a few thermal and transport parameters of a PyBaMM set."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import least_squares

from plant_models.cell.cell_file import Adjustments, CellFile
from plant_models.cell.protocol import CellSpec
from plant_models.cell.stepper_cache import load_fast_cell
from plant_models.fitting.coverage import require_identifiable
from plant_models.fitting.replay import replay_cell
from plant_models.fitting.trace import Floats, Trace

_TYPICAL_ERROR_V, _TYPICAL_ERROR_K = 0.03, 1.0
_READINGS_A_RECORD = 100
_USUAL_TAU_S = 500.0
_MOST_EVALUATIONS = 25
# Of the logarithm of each factor; the unknowns are in standard deviations.
_SPREADS = {"electrode_area_factor": 0.1, "heat_capacity_factor": 0.5}
_SPREAD_J_MOL, _SPREAD_V_K = 20_000.0, 3e-4


def calibrate(traces: Sequence[Trace], base: str, show: Callable[[float], None]) -> CellFile:
    """The SPMe is fitted; SPM and DFN then use the same parameters."""
    require_identifiable(traces, circuit=False, thermal=True)
    cell = load_fast_cell(CellSpec("SPMe", base, tunable=True))
    rated_ah = cell.facts.nominal_capacity_ah
    traces = [trace.thinned(0.03 * rated_ah, 60.0) for trace in traces]
    weights = [_weights(trace, rated_ah) for trace in traces]

    def unpacked(numbers: Floats) -> tuple[dict[str, float], float]:
        values = {}
        for name, number in zip(Adjustments.model_fields, numbers[1:], strict=True):
            if name.endswith("_j_mol"):
                values[name] = _SPREAD_J_MOL * float(number)
            elif name.endswith("_v_k"):
                values[name] = _SPREAD_V_K * float(number)
            elif name.endswith("_ohm"):
                values[name] = 0.01 / rated_ah * float(np.exp(number))
            else:
                values[name] = float(np.exp(_SPREADS.get(name, 1.0) * number))
        return values, cell.facts.heat_capacity_j_k / _USUAL_TAU_S * float(np.exp(numbers[0]))

    start = np.zeros(1 + len(Adjustments.model_fields))
    calls = itertools.count(1)

    def errors(numbers: Floats) -> Floats:
        values, chamber_w_k = unpacked(numbers)
        cell.tune(list(values.values()))
        parts = [numbers]
        for trace, weight in zip(traces, weights, strict=True):
            model = replay_cell(cell, trace, chamber_w_k)
            for error in (
                (model.voltage_v - trace.voltage_v) / _TYPICAL_ERROR_V,
                (model.temperature_c - trace.temperature_c) / _TYPICAL_ERROR_K,
            ):
                # Less than square for large errors, or the cliff at cut-off would rule the fit.
                parts.append(weight * np.nan_to_num(error / np.hypot(1, error / 3) ** 0.5))
        show(min(0.99, next(calls) / (_MOST_EVALUATIONS * len(start))))
        return np.concatenate(parts)

    def slopes(numbers: Floats) -> Floats:
        """A wide difference, because adaptive sub-steps make the errors slightly rough."""
        here = errors(numbers)
        return (
            np.column_stack([errors(numbers + d) - here for d in 0.01 * np.eye(len(start))]) / 0.01
        )

    found = least_squares(errors, start, slopes, max_nfev=_MOST_EVALUATIONS, ftol=2e-3)
    values, chamber_w_k = unpacked(found.x)
    rounded = {name: float(f"{value:.4g}") for name, value in values.items()}
    return CellFile(
        chamber_w_k=float(f"{chamber_w_k:.4g}"), base=base, adjustments=Adjustments(**rounded)
    )


def _weights(trace: Trace, rated_ah: float) -> Floats:
    """Each record counts alike, and within it the charge moved far more than the time spent."""
    weights = trace.step_s * (0.02 * rated_ah + np.abs(trace.current_a))
    return np.sqrt(weights * float(_READINGS_A_RECORD / weights.sum()))
