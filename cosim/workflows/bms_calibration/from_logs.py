"""A calibration from the logs of a cell, a pack or a car."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from controllers.calibration import Calibration, OcvTable
from controllers.ratings import Rating
from controllers.thermal_model import ThermalModel
from cosim.foundations.errors import InputError
from cosim.foundations.files.fingerprint import fingerprint, short_name
from cosim.foundations.files.records import Log
from cosim.foundations.progress import progress_bar
from cosim.foundations.scenario.scenario import Scenario
from cosim.foundations.text_table import counted
from cosim.workflows.bms_calibration.fitting import (
    USUAL_J_K_WH,
    fitted,
    poor_fits,
    replay,
    scores,
    tolerances,
)
from cosim.workflows.bms_calibration.records import Calibrated, Record, Replay, rms
from cosim.workflows.bms_calibration.thermal_fit import Expected, Figure, ThermalFit
from cosim.workflows.calibration.fitting import CellTraces, FitRequest, cell_traces, read_request
from cosim.workflows.calibration.road_logs import is_of_a_pack
from plant_models.cell.circuit_tables import CircuitTables
from plant_models.fitting.circuit import fit_circuit
from plant_models.fitting.coverage import limits_of_validity
from plant_models.fitting.trace import Floats, Trace

_METHOD = (
    "The capacity and the OCV are those of the equivalent circuit that `cosim fit` finds. The "
    "BMS's own resistances and thermal model were then fitted to the same logs."
)
_ONE_LOG_IN = 4
_PACK_AIR_TAU_S, _CELL_AIR_TAU_S = 20_000.0, 500.0
_PACK_LAG, _CELL_LAG = Figure(30.0, 1.0, 1.0, 300.0), Figure(5.0, 1.0, 0.5, 120.0)
_OCV_ERROR_V, _USUAL_ERROR_K, _COARSE_K = 0.01, 0.15, 0.2
# A cell's logs show its capacity on the day, and another cell's differs.
_CELL_CAPACITY_TOLERANCE = 0.02
_WELL_KNOWN, _ASSUMED_COOLING_TOLERANCE = 0.5, 0.2


class _Fit(NamedTuple):
    calibration: Calibration
    thermal: ThermalFit | None
    circuit: CircuitTables
    records: list[Record]


def calibrate_logs(request: FitRequest, scenario: Scenario) -> Calibrated:
    """The file is fitted to every log. Its score comes from a fit that left some out."""
    logs, tests = read_request(request)
    if tests:
        raise InputError("--log takes logs of voltage and current. `cosim fit` takes ageing tests.")
    of_a_pack = any(is_of_a_pack(log) for log, _ in logs)
    logged = request if of_a_pack else replace(request, series=None, parallel=None)
    cells = cell_traces(logged, logs)
    with progress_bar("Fitting") as show:
        whole = _fit(cells, logged, scenario, show)
    replays, scored_on = _held_out(cells, logged, scenario)
    if not replays:
        scored_on = "the fitted logs, which are too few to hold one out"
        replays = _replays(whole, whole.records)
    score, calibration = scores(replays), whole.calibration
    ocv_v = _resting_error_v(replays) / cells.series
    found = tolerances(score, whole.thermal, _capacity_tolerance(cells), ocv_v)
    calibration = calibration.model_copy(
        update={"tolerances": found, "thermometer_lag_s": whole.thermal and whole.thermal.lag_s}
    )
    assumptions = [*poor_fits(score), *_assumptions(cells, whole)]
    if not of_a_pack and (request.series or request.parallel):
        calibration = _as_pack(calibration, request.series or 1, request.parallel or 1, scenario)
        assumptions += [
            "The logs are of one cell, so the pack's cooling and its loss to the air are taken "
            f"from the scenario {scenario.name}."
        ] * bool(calibration.thermal)
    notes = [*cells.remarks, limits_of_validity(cells.traces)]
    provenance = {"data": [fingerprint(path) for path in request.logs]}
    return Calibrated(
        calibration,
        short_name(request.logs[0]) if len(request.logs) == 1 else counted(len(logs), "log"),
        _METHOD,
        scored_on,
        replays,
        "Logs do not show the anode, so the file has no charge map. Give your own as "
        "limits.charge_map.",
        notes + [f"{log.name}: {note}" for log, _ in cells.logs for note in log.notes],
        assumptions,
        provenance,
    )


def _held_out(
    cells: CellTraces, request: FitRequest, scenario: Scenario
) -> tuple[list[Replay], str]:
    """Every fourth log, but never the one that spans most charge."""
    order = sorted(range(len(cells.logs)), key=lambda n: cells.logs[n][0].name)
    order.remove(int(np.argmax([np.ptp(trace.discharged_ah) for trace in cells.traces])))
    left_out = order[min(_ONE_LOG_IN, len(order)) // 2 :: _ONE_LOG_IN]
    if left_out:
        rest = [pair for n, pair in enumerate(cells.logs) if n not in left_out]
        request = replace(request, series=cells.series)
        # The rest may not identify the cell.
        with suppress(InputError), progress_bar("Fitting again, to score") as show:
            fit = _fit(cell_traces(request, rest), request, scenario, show)
            records = [_record(cells, n, fit.circuit) for n in left_out]
            said = f"{len(left_out)} of {counted(len(cells.logs), 'log')}, by a fit to the others"
            return _replays(fit, records), said
    return [], ""


def _replays(fit: _Fit, records: Sequence[Record]) -> list[Replay]:
    lag_s = fit.thermal.lag_s if fit.thermal else 0.0
    return [replay(fit.calibration, record, lag_s) for record in records]


def _fit(
    cells: CellTraces, request: FitRequest, scenario: Scenario, show: Callable[[float], None]
) -> _Fit:
    given_j_k = request.heat_capacity
    circuit = fit_circuit(
        cells.traces, request.rated_ah, given_j_k, lambda done: show(0.8 * done), cells.logged_ah
    ).circuit
    assert circuit is not None
    rated_ah = cells.parallel * circuit.nominal_capacity_ah
    nominal_v = cells.series * float(np.trapezoid(circuit.ocv_v, circuit.ocv_soc))
    power_w = scenario.limits.discharge_c_rate * rated_ah * nominal_v
    rating = Rating(rated_ah, nominal_v, power_w, cells.series)
    entropic_v = [0.0] * len(circuit.ocv_v)
    ocv = OcvTable(socs=circuit.ocv_soc, voltage_v=circuit.ocv_v, entropic_v=entropic_v)
    records = [_record(cells, n, circuit) for n in range(len(cells.logs))]
    j_k = USUAL_J_K_WH * rated_ah * nominal_v
    # A pack's casing and plates come on top of its cells, so it may well be more.
    heat_capacity = Figure(j_k, 0.7, j_k / 3, j_k * 10)
    if given_j_k:
        j_k = given_j_k * cells.series * cells.parallel
        heat_capacity = Figure(j_k, 0.01, 0.98 * j_k, 1.02 * j_k)
    tau_s, lag = (_PACK_AIR_TAU_S, _PACK_LAG) if cells.series > 1 else (_CELL_AIR_TAU_S, _CELL_LAG)
    may_lead = cells.series > 1 and not given_j_k
    resolution_k = _resolution_k(cells)
    error_k = _USUAL_ERROR_K + resolution_k / 4
    expected = Expected(heat_capacity, tau_s, error_k, lag, resolution_k, may_lead)
    capacity_ah = cells.parallel * circuit.capacity_ah
    calibration, thermal = fitted(
        rating,
        capacity_ah,
        ocv,
        _OCV_ERROR_V,
        records,
        records,
        expected,
        lambda done: show(0.8 + 0.2 * done),
    )
    return _Fit(calibration, thermal, circuit, records)


def _record(cells: CellTraces, number: int, circuit: CircuitTables) -> Record:
    log, trace = cells.logs[number][0], cells.traces[number]

    def beside(signal: Floats | None) -> Floats:
        if signal is None:
            return np.full(len(trace.time_s), np.nan)
        return np.asarray(np.interp(trace.time_s, log.time_s, signal))

    pack = trace.shared_by(1 / cells.series, 1 / cells.parallel)
    return Record(
        *(log.name, pack.time_s, pack.current_a, pack.voltage_v, pack.temperature_c),
        pack.ambient_c,
        soc=_first_soc(trace, circuit) - trace.discharged_ah / circuit.capacity_ah,
        coolant_c=beside(log.coolant_c),
        cooling=_as_share(beside(log.cooling)),
        heating=_as_share(beside(log.heating)),
    )


def _as_share(command: Floats) -> Floats:
    """A command that was logged in per cent, or in watts, counts from its highest value."""
    return np.asarray(command.clip(min=0) / max(1.0, float(np.nan_to_num(command).max())))


def _first_soc(trace: Trace, circuit: CircuitTables) -> float:
    if trace.logged_soc is not None:
        return trace.logged_soc
    row = trace.settled_row
    ohms = np.median(circuit.resistance_ohm[0], axis=1)
    ohm = np.interp(trace.cell_c[row], circuit.temperature_c, ohms)
    soc = np.interp(
        trace.voltage_v[row] + ohm * trace.current_a[row], circuit.ocv_v, circuit.ocv_soc
    )
    # On a flat curve the voltage says little, but the record must fit between empty and full.
    used = trace.discharged_ah / circuit.capacity_ah
    return float(min(max(soc, used.max()), 1 + used.min()))


def _resolution_k(cells: CellTraces) -> float:
    """The thermometer's usual step, where that is coarse."""
    read = [log.temperature_c for log, _ in cells.logs if log.temperature_c is not None]
    steps_k = np.abs(np.concatenate([[], *map(np.diff, read)]))
    if not (moved := steps_k > 0).any() or moved.mean() > 0.5:
        return 0.0
    # Resampling leaves odd readings between the steps, so it is the held ones that count.
    held = np.unique(np.concatenate([each[1:][np.diff(each) == 0] for each in read]))
    step_k = float(np.median(np.diff(held))) if len(held) > 1 else 0.0
    return min(step_k, 2.0) if step_k > _COARSE_K else 0.0


def _capacity_tolerance(cells: CellTraces) -> float:
    """Of a car: how far the count of charge strays from the logged SOC, over what that moved."""
    if not cells.logged_ah:
        return _CELL_CAPACITY_TOLERANCE
    pairs = [
        (_logged_soc(log, trace), trace.discharged_ah / cells.logged_ah)
        for (log, _), trace in zip(cells.logs, cells.traces, strict=True)
    ]
    strayed = np.concatenate([soc + used - np.mean(soc + used) for soc, used in pairs])
    return rms(strayed) / rms(np.concatenate([soc - soc.mean() for soc, _ in pairs]))


def _logged_soc(log: Log, trace: Trace) -> Floats:
    assert log.soc is not None
    return np.asarray(np.interp(trace.time_s, log.time_s, log.soc))


def _resting_error_v(replays: Sequence[Replay]) -> float:
    """Where the current is lightest, and the resistances matter least.

    It is scaled from the median, since the last moments of a discharge are a cliff.
    """
    errors_v = []
    for each in replays:
        load_a = np.abs(each.record.current_a)
        errors_v.append(
            (each.voltage_v - each.record.voltage_v)[load_a <= np.quantile(load_a, 0.1)]
        )
    return 1.48 * float(np.nanmedian(np.abs(np.concatenate(errors_v))))


def _as_pack(cell: Calibration, series: int, parallel: int, scenario: Scenario) -> Calibration:
    one, thermal = cell.rating, None
    rating = Rating(
        parallel * one.capacity_ah,
        series * one.nominal_voltage_v,
        series * parallel * one.power_w,
        series,
    )
    if cell.thermal:
        circuit = scenario.cooling.model_dump(include=set(ThermalModel.model_fields))
        circuit["cells_j_k"] = series * parallel * cell.thermal.cells_j_k
        circuit["cells_to_air_w_k"] = scenario.cooling.pack_to_air_w_k
        thermal = cell.thermal.model_copy(update=circuit)
    update = {"rating": rating, "capacity_ah": parallel * cell.capacity_ah, "thermal": thermal}
    within = cell.tolerances.model_copy(update={"cooling": _ASSUMED_COOLING_TOLERANCE})
    return cell.model_copy(update=update | {"tolerances": within})


def _assumptions(cells: CellTraces, fit: _Fit) -> Iterator[str]:
    if fit.thermal is None:
        yield "No log has a temperature that moves, so the file has no thermal figures."
        return
    if cells.series == 1:
        return
    if any(log.ambient_c is None and given_c is None for log, given_c in cells.logs):
        yield (
            "With no ambient logged, each log's first temperature stands in, so the loss to the "
            "air describes these logs and not the pack. Give --ambient."
        )
    elif fit.thermal.spreads["cells_to_air_w_k"] > _WELL_KNOWN:
        yield "The logs hardly show the loss to the air. Add a log of parking."
    if fit.thermal.has_two_masses and not any(record.has_coolant for record in fit.records):
        yield (
            "No coolant is logged, yet the temperature moves as two masses do. So cells_j_k is the "
            "part that the thermometer sits on, and coolant_j_k is the rest of the pack."
        )
    if not (fit.thermal.model.chiller_w or fit.thermal.model.heater_w):
        yield (
            "No cooling or heating command acts in the logs, so the file has no chiller and no "
            "heater. Whatever ran is folded into the other thermal figures."
        )
