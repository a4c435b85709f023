"""From measured records to a two-RC Thevenin cell with its thermal mass."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from plant_models.cell.cell_file import CellFile
from plant_models.cell.circuit_tables import CircuitTables, Hysteresis
from plant_models.cell.protocol import ZERO_C_IN_K
from plant_models.fitting.circuit_voltage import (
    OCV_SOC,
    SOC,
    TEMPERATURE_C,
    Circuit,
    Record,
    fit_voltage,
    fit_voltage_on_logged_soc,
)
from plant_models.fitting.coverage import warms, widest_swing_ah
from plant_models.fitting.trace import Floats, Trace, hat_weights
from plant_models.lag import lagged

_ENTROPY_SOC = np.linspace(0, 1, 11)
_USUAL_ENTROPIC_V_K = 2e-4
# Of a cylindrical cell in a stirred chamber: where the search starts.
_USUAL_J_K_AH, _USUAL_TAU_S = 15.0, 500.0
_PACK_TAU_S = 20_000.0
# A car's logs never reach the cut-off, so it is put this far under the empty cell's rest voltage.
_UNSEEN_SAG_V = 0.4


def fit_circuit(
    traces: Sequence[Trace],
    rated_ah: float | None,
    heat_capacity_j_k: float | None,
    show: Callable[[float], None],
    logged_ah: float | None = None,
) -> CellFile:
    """`logged_ah` is the capacity on the SOC axis of traces that have a logged SOC."""
    change_a = 0.03 * (logged_ah or widest_swing_ah(traces))
    thinned = [trace.thinned(change_a, 30.0) for trace in traces]
    if logged_ah:
        circuit, records = fit_voltage_on_logged_soc(thinned, logged_ah, show)
    else:
        circuit, records = fit_voltage(thinned, show)
    heat_j_k, chamber_w_k, entropic_v_k = _fit_heat(circuit, records, heat_capacity_j_k)
    voltages_v = np.concatenate([trace.voltage_v for trace in traces])
    ocv_v = rising(circuit.ocv_v)
    # The fit may place a record's start a little past full, where no replay could begin.
    top = max(1.0, float(circuit.initial_socs.max()))
    top_v = hat_weights(np.array([top]), OCV_SOC, extend=True) @ ocv_v
    ocv_soc, ocv_v = np.r_[OCV_SOC[:-1] / top, 1.0], np.r_[ocv_v[:-1], top_v]
    lowest_v = float(np.nanmin(voltages_v))
    if logged_ah:
        lowest_v = min(lowest_v, ocv_v[0] - _UNSEEN_SAG_V)
    tables = CircuitTables(
        nominal_capacity_ah=rated_ah or _rounded(records[0].capacity_ah, 3),
        capacity_ah=_rounded(top * records[0].capacity_ah),
        # A tester overshoots its limits a little.
        min_voltage_v=round(lowest_v * 20) / 20,
        max_voltage_v=max(round(float(np.nanmax(voltages_v)) * 20) / 20, _rounded(ocv_v[-1], 7)),
        heat_capacity_j_k=_rounded(heat_j_k),
        ocv_soc=_rounded(ocv_soc),
        ocv_v=_rounded(ocv_v, 7),
        entropic_v_k=_rounded(np.interp(OCV_SOC, _ENTROPY_SOC, entropic_v_k), 3),
        soc=_rounded(SOC / top),
        temperature_c=TEMPERATURE_C.tolist(),
        time_constants_s=_rounded(np.exp(circuit.log_tau_s)),
        resistance_ohm=_rounded(np.exp(circuit.log_ohm)),
        knee_a=_rounded(np.exp(circuit.log_knee_a)),
        hysteresis=_hysteresis(circuit),
    )
    provenance = {"corrections": list(_corrections(circuit, records))}
    return CellFile(chamber_w_k=_rounded(chamber_w_k), circuit=tables, provenance=provenance)


def rising(ocv_v: Floats) -> Floats:
    """PyBaMM looks the entropic change up by voltage, so the curve must rise throughout.

    It is mended from the middle outwards, since a stray end would otherwise flatten all the rest.
    """
    middle = int(np.searchsorted(OCV_SOC, 0.5))
    lower_v = np.minimum.accumulate(ocv_v[middle::-1])[:0:-1]
    mended_v: Floats = np.r_[lower_v, np.maximum.accumulate(ocv_v[middle:])]
    return mended_v + 1e-5 * np.arange(len(OCV_SOC))


def _hysteresis(circuit: Circuit) -> Hysteresis | None:
    if not circuit.log_gap_v.size:
        return None
    gap_v, passing_soc = (
        _rounded(np.exp(x[0])) for x in (circuit.log_gap_v, circuit.log_passing_soc)
    )
    lead_h, tau_s = (_rounded(np.exp(x[0])) for x in (circuit.log_lead_h, circuit.log_lead_tau_s))
    return Hysteresis(half_gap_v=gap_v, passing_soc=passing_soc, lead_h=lead_h, lead_tau_s=tau_s)


def _corrections(circuit: Circuit, records: Sequence[Record]) -> Iterator[str]:
    for record, offset_c in zip(records, circuit.offsets_c, strict=True):
        if record.seems_offset(circuit):
            offset_ma = 1000 * offset_c * record.capacity_ah
            yield (
                f"{record.trace.name}: its current seems {offset_ma:+.2g} mA off. The fit allows "
                "for that; a replay takes the current as logged."
            )


def _fit_heat(
    circuit: Circuit, records: Sequence[Record], given_j_k: float | None
) -> tuple[float, float, Floats]:
    """Return the heat capacity, the heat transfer to the chamber and the entropic coefficients."""
    usual_j_k = given_j_k or _USUAL_J_K_AH * records[0].capacity_ah
    in_a_pack = records[0].trace.logged_soc is not None
    usual_tau_s = _PACK_TAU_S if in_a_pack else _USUAL_TAU_S
    # In whole degrees, a trip on which nothing moved is evidence too.
    warmed = [record for record in records if in_a_pack or warms(record.trace)]
    sources = [
        (
            record.trace,
            record.trace.current_a * record.overpotential_v(circuit),
            -(record.trace.current_a * (record.trace.cell_c + ZERO_C_IN_K))[:, None]
            * hat_weights(record.soc(circuit), _ENTROPY_SOC),
            np.sqrt(record.weights()),
        )
        for record in warmed
    ]

    def unpacked(numbers: Floats) -> tuple[float, float, Floats]:
        heat_j_k = given_j_k or usual_j_k * float(np.exp(numbers[0]))
        chamber_w_k = usual_j_k / usual_tau_s * float(np.exp(numbers[1]))
        return heat_j_k, chamber_w_k, _USUAL_ENTROPIC_V_K * numbers[2:]

    def errors(numbers: Floats) -> Floats:
        heat_j_k, chamber_w_k, entropic_v_k = unpacked(numbers)
        parts = [numbers, np.diff(numbers[2:])]
        for trace, lost_w, reversible, weight in sources:
            steady_c = trace.ambient_c + (lost_w + reversible @ entropic_v_k) / chamber_w_k
            model_c = lagged(steady_c, trace.step_s, heat_j_k / chamber_w_k, trace.cell_c[0])
            parts.append(weight * np.nan_to_num(model_c - trace.temperature_c) / 0.5)
        return np.concatenate(parts)

    return unpacked(least_squares(errors, np.zeros(2 + len(_ENTROPY_SOC))).x)


def _rounded(values: Any, digits: int = 5) -> Any:
    return np.vectorize(lambda value: float(f"{value:.{digits}g}"))(values).tolist()
