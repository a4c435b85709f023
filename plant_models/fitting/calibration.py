"""Calibrating a few thermal and transport parameters of a PyBaMM set."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import least_squares

from plant_models.cell.cell_file import Adjustments, CellFile
from plant_models.cell.protocol import CellSpec
from plant_models.cell.stepper_cache import load_fast_cell
from plant_models.fitting.cool_down import cool_down_s
from plant_models.fitting.replay import replay_cell
from plant_models.fitting.trace import Floats, Trace
from plant_models.lag import lagged

_TYPICAL_ERROR_V, _TYPICAL_ERROR_K = 0.03, 1.0
_TYPICAL_REFUSAL_S = 10.0
_READINGS_A_RECORD = 100
_FRESH_S, _FRESH_SHARE = 10.0, 0.25
_USUAL_TAU_S = 500.0
_PASSES, _MOST_EVALUATIONS = 2, 20
# Usual for ions that cross an electrode's film.
_FILM_J_MOL = 50_000.0
_GENEROUS = (
    *(f"{part}_diffusivity_factor" for part in ("electrolyte", "negative", "positive")),
    "electrolyte_activity_factor",
)
# Of the logarithm of each factor; the unknowns are in standard deviations.
_SPREADS = {
    "electrode_area_factor": 0.1,
    "positive_capacity_factor": 0.03,
    "heat_capacity_factor": 0.25,
    "exchange_current_factor": 0.3,
}
# Of the rest, by the end of their names.
_LINEAR_SPREADS = {"_j_mol": 20_000.0, "_v_k": 3e-4, "_slope": 2.0}


def calibrate(traces: Sequence[Trace], base: str, show: Callable[[float], None]) -> CellFile:
    """The SPMe is fitted; SPM and DFN then use the same parameters."""
    cell = load_fast_cell(CellSpec("SPMe", base, tunable=True))
    rated_ah = cell.facts.nominal_capacity_ah
    # Each place in a chamber has its own draught, which must not be blamed on the cell.
    taus_s = np.array([cool_down_s(trace) for trace in traces])
    usual_s = np.nanmean(taus_s) if np.isfinite(taus_s).any() else 1.0
    draughts = np.nan_to_num(usual_s / taus_s, nan=1.0).tolist()
    traces = [trace.thinned(0.03 * rated_ah, 60.0) for trace in traces]
    weights = [_weights(trace, rated_ah) for trace in traces]

    def unpacked(numbers: Floats) -> tuple[dict[str, float], float]:
        values = {}
        for name, number in zip(Adjustments.model_fields, numbers[1:], strict=True):
            if name == "film_j_mol":
                values[name] = _FILM_J_MOL * float(np.exp(0.1 * number))
            elif ending := next(filter(name.endswith, _LINEAR_SPREADS), None):
                values[name] = _LINEAR_SPREADS[ending] * float(number)
            elif name.endswith("_ohm"):
                values[name] = 0.01 / rated_ah * float(np.exp(number))
            else:
                values[name] = float(np.exp(_SPREADS.get(name, 1.0) * number))
        return values, cell.facts.heat_capacity_j_k / _USUAL_TAU_S * float(np.exp(numbers[0]))

    # From the side on which nothing runs dry: past that cliff the errors show no way back.
    start = np.array([0.0, *(float(name in _GENEROUS) for name in Adjustments.model_fields)])
    calls = itertools.count(1)

    def errors(numbers: Floats) -> Floats:
        values, chamber_w_k = unpacked(numbers)
        cell.tune(list(values.values()))
        parts = [numbers]
        for trace, weight, draught in zip(traces, weights, draughts, strict=True):
            model = replay_cell(cell, trace, draught * chamber_w_k)
            parts.append(np.array([model.refused_s / _TYPICAL_REFUSAL_S]))
            for error in (
                (model.voltage_v - trace.voltage_v) / _TYPICAL_ERROR_V,
                (model.temperature_c - trace.temperature_c) / _TYPICAL_ERROR_K,
            ):
                # Less than square for large errors, or the cliff at cut-off would rule the fit.
                parts.append(weight * np.nan_to_num(error / np.hypot(1, error / 3) ** 0.5))
        show(min(0.99, next(calls) / (_PASSES * _MOST_EVALUATIONS * len(start))))
        return np.concatenate(parts)

    def slopes(numbers: Floats) -> Floats:
        """A wide difference, because adaptive sub-steps make the errors slightly rough."""
        here = errors(numbers)
        return (
            np.column_stack([errors(numbers + d) - here for d in 0.01 * np.eye(len(start))]) / 0.01
        )

    # A second pass, since a step over a cliff shrinks the trust region for good.
    for _ in range(_PASSES):
        start = least_squares(errors, start, slopes, max_nfev=_MOST_EVALUATIONS, ftol=2e-3).x
    values, chamber_w_k = unpacked(start)
    rounded = {name: float(f"{value:.4g}") for name, value in values.items()}
    return CellFile(
        chamber_w_k=float(f"{chamber_w_k:.4g}"), base=base, adjustments=Adjustments(**rounded)
    )


def _weights(trace: Trace, rated_ah: float) -> Floats:
    """Each record counts alike, and within it the charge moved far more than the time spent.

    A drive is made of changes of load, so the seconds after each rise get a share of their own.
    """
    moved = trace.step_s * (0.02 * rated_ah + np.abs(trace.current_a))
    changes_a = np.diff(np.abs(trace.current_a), prepend=abs(trace.current_a[0])).clip(0)
    fresh = trace.step_s * lagged(changes_a / trace.step_s.clip(1e-3), trace.step_s, _FRESH_S)
    weights = (1 - _FRESH_SHARE) * moved / moved.sum() + _FRESH_SHARE * fresh / (fresh.sum() or 1)
    return np.asarray(np.sqrt(weights * _READINGS_A_RECORD))
