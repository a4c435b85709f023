"""The electrical half of a circuit fit: every table at once, against every record at once.

Resistances are looked up at the measured temperature, which keeps this apart from the thermal half.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from plant_models.cell.circuit_tables import MOST_LEADS
from plant_models.fitting.trace import Floats, Trace, hat_weights
from plant_models.lag import lagged

OCV_SOC = np.r_[0, 0.005, 0.01, 0.02, 0.03, 0.045, 0.06, 0.08, np.arange(4, 40) / 40]
OCV_SOC = np.r_[OCV_SOC, 0.985, 0.99, 0.995, 1]
SOC = np.array([0, 0.04, 0.08, 0.12, 0.16, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1])
TEMPERATURE_C = np.array([-30.0, -20, -10, 0, 10, 20, 30, 45, 60])
_ELEMENTS = 3
_FIRST_TIME_CONSTANTS_S = (1.0, 50.0)
# Of their logarithms. Left free, the slow pair grows to hours and stands in for lost capacity.
_TIME_CONSTANT_SPREAD = 0.04
# About 20 kJ/mol: how the resistances go on where no record says otherwise.
_LOG_OHM_PER_K = -0.027
# Errors count in units of this, and less than squarely beyond it: cut-offs are cliffs.
_TYPICAL_ERROR_V = 0.02
# A record counts as this many independent readings, however densely it was logged.
_READINGS_A_RECORD = 400
_PASSES, _MOST_ITERATIONS = 3, 30
_USUAL_OFFSET_C, _NOTABLE_SOC = 3e-4, 0.05
_USUAL_GAP_V, _USUAL_PASSING_SOC = 0.01, 0.05
_USUAL_LEAD_H, _USUAL_LEAD_TAU_S = 0.03, 1000.0
_CLOSE_V, _FLAT_V = 0.003, 0.2
_BMS_SOC_ERROR = 0.005


class Circuit(NamedTuple):
    """`log_ohm` is [element, temperature, SOC], and `log_knee_a` [element, temperature].

    `offsets_c` is each record's error in current, as a C-rate: over a slow test it adds up.
    `log_gap_v` is half the hysteresis, as [temperature, SOC] in a list of one or none, as are the
    rest of the fields of `Hysteresis`.
    """

    ocv_v: Floats
    log_ohm: Floats
    log_knee_a: Floats
    log_tau_s: Floats
    initial_socs: Floats
    offsets_c: Floats
    log_gap_v: Floats
    log_passing_soc: Floats
    log_lead_h: Floats
    log_lead_tau_s: Floats

    def packed(self) -> Floats:
        return np.concatenate([part.ravel() for part in self])

    def unpacked(self, numbers: Floats) -> "Circuit":
        parts = np.split(numbers, np.cumsum([part.size for part in self])[:-1])
        return Circuit(*(new.reshape(old.shape) for new, old in zip(parts, self, strict=True)))


@dataclass(frozen=True, slots=True)
class Record:
    """A trace, with the number under which its initial SOC is fitted."""

    trace: Trace
    number: int
    capacity_ah: float

    def soc(self, circuit: Circuit) -> Floats:
        loaded_h = np.cumsum(self.trace.step_s * (self.trace.current_a != 0)) / 3600
        used = self.trace.discharged_ah / self.capacity_ah
        used = used - circuit.offsets_c[self.number] * loaded_h
        return np.asarray(circuit.initial_socs[self.number] - used)

    def seems_offset(self, circuit: Circuit) -> bool:
        as_logged = circuit._replace(offsets_c=0 * circuit.offsets_c)
        return bool(abs(self.soc(circuit)[-1] - self.soc(as_logged)[-1]) > _NOTABLE_SOC)

    def overpotential_v(self, circuit: Circuit) -> Floats:
        drops_v, _, *weights = self._settled_drops(circuit)
        lagging_v = sum(self._lag(circuit, n, drop) for n, drop in enumerate(drops_v))
        return np.asarray(lagging_v - self._hysteresis_v(circuit, *weights))

    def error_v(self, circuit: Circuit) -> Floats:
        ocv_v = hat_weights(self._surface_soc(circuit), OCV_SOC, extend=True) @ circuit.ocv_v
        return np.nan_to_num(ocv_v - self.overpotential_v(circuit) - self.trace.voltage_v)

    def jacobian(self, circuit: Circuit, error_v: Floats) -> tuple[Floats, Floats]:
        """Return the columns that this record touches, and their places among the unknowns."""
        drops_v, bends, by_warmth, by_soc = self._settled_drops(circuit)
        places = circuit.unpacked(np.arange(circuit.packed().size, dtype=float))
        warm, held = by_warmth.any(axis=0), by_soc.any(axis=0)
        corners = (by_warmth[:, warm, None] * by_soc[:, None, held]).reshape(len(error_v), -1)
        columns = [hat_weights(self._surface_soc(circuit), OCV_SOC, extend=True)]
        where = [places.ocv_v]
        for n, (drop_v, bend) in enumerate(zip(drops_v, bends, strict=True)):
            direct = drop_v[:, None] * np.hstack([corners, bend[:, None] * by_warmth[:, warm]])
            columns.append(-self._lag(circuit, n, direct))
            where += [places.log_ohm[n][warm][:, held].ravel(), places.log_knee_a[n][warm]]
        for table in places.log_gap_v:
            columns.append(self._hysteresis_v(circuit, by_warmth, by_soc)[:, None] * corners)
            where.append(table[warm][:, held].ravel())
        own = places.initial_socs[self.number], places.offsets_c[self.number]
        slow = (
            *places.log_passing_soc,
            *places.log_lead_tau_s,
            *places.log_lead_h[..., warm].ravel(),
        )
        for place in (*places.log_tau_s, *slow, *own):
            nudged = circuit.packed()
            nudged[int(place)] += 1e-5
            columns.append((self.error_v(circuit.unpacked(nudged)) - error_v)[:, None] / 1e-5)
            where.append(np.array([place]))
        return np.hstack(columns), np.concatenate(where)

    def weights(self) -> Floats:
        """By time, up to a point: a long rest says little, and the first voltage fixes the SOC."""
        weights = np.sqrt(self.trace.step_s.clip(max=10)) * np.isfinite(self.trace.voltage_v)
        swing = np.ptp(self.trace.discharged_ah) / self.capacity_ah
        weights *= _READINGS_A_RECORD * min(1.0, 0.02 + 2 * swing) / weights.sum()
        if self.trace.logged_soc is None:
            rested = abs(self.trace.current_a[0]) < 0.1 * self.capacity_ah
            weights[self.trace.settled_row] = weights.sum() * (10 if rested else 1)
        return np.asarray(weights)

    def _settled_drops(self, circuit: Circuit) -> tuple[Floats, Floats, Floats, Floats]:
        """Each element's steady voltage, its slope in the knee's log, and the table weights."""
        by_warmth = hat_weights(self.trace.cell_c, TEMPERATURE_C)
        by_soc = hat_weights(self.soc(circuit), SOC)
        ohm = np.exp(((by_warmth @ circuit.log_ohm) * by_soc).sum(axis=2))
        past_knee = np.abs(self.trace.current_a) * np.exp(-circuit.log_knee_a @ by_warmth.T) + 1e-6
        asinh = np.arcsinh(past_knee)
        drops_v = ohm * self.trace.current_a * asinh / past_knee
        return drops_v, 1 - past_knee / np.hypot(1, past_knee) / asinh, by_warmth, by_soc

    def _surface_soc(self, circuit: Circuit) -> Floats:
        if not circuit.log_lead_h.size:
            return self.soc(circuit)
        trace, tau_s = self.trace, float(np.exp(circuit.log_lead_tau_s[0]))
        c_rate = lagged(trace.current_a / self.capacity_ah, trace.step_s, tau_s)
        soc = self.soc(circuit)
        for log_lead_h, most in zip(circuit.log_lead_h[0], MOST_LEADS, strict=True):
            lead_h = np.exp(np.interp(trace.cell_c, TEMPERATURE_C, log_lead_h))
            soc = soc - most * np.tanh(np.maximum(lead_h * c_rate / most, 0))
        return soc

    def _hysteresis_v(self, circuit: Circuit, by_warmth: Floats, by_soc: Floats) -> Floats:
        if not circuit.log_gap_v.size:
            return np.zeros(len(by_soc))
        current_a, passing_soc = self.trace.current_a, float(np.exp(circuit.log_passing_soc[0]))
        moved = np.abs(current_a) * self.trace.step_s / 3600 / self.capacity_ah
        first = 2 * min(1.0, max(0.0, circuit.initial_socs[self.number])) - 1
        branch = lagged(-np.sign(current_a), moved, passing_soc, first)
        return np.asarray(branch * np.exp(((by_warmth @ circuit.log_gap_v[0]) * by_soc).sum(1)))

    def _lag(self, circuit: Circuit, element: int, drop_v: Floats) -> Floats:
        if element == 0:
            return drop_v
        return lagged(drop_v, self.trace.step_s, float(np.exp(circuit.log_tau_s[element - 1])))


def fit_voltage(
    traces: Sequence[Trace], show: Callable[[float], None]
) -> tuple[Circuit, list[Record]]:
    """Hysteresis is kept only where the records, replayed as logged, are the closer for it.

    It can also mimic a tester's offset, so it is not tried where a plain circuit is close.
    """
    count = 1 + _shows_both_branches(traces)

    def fit(branched: int) -> tuple[Circuit, list[Record]]:
        return _fit(traces, branched, lambda share: show((branched + share) / count))

    def misfit(circuit: Circuit, records: list[Record], *, as_logged: bool = False) -> float:
        circuit = circuit._replace(offsets_c=circuit.offsets_c * (not as_logged))
        return float(np.mean([np.sqrt(np.mean(each.error_v(circuit) ** 2)) for each in records]))

    plain = fit(0)
    # On a sloping curve it soaks up the drift between records, and then foretells others worse.
    slopes = np.ptp(np.interp([0.25, 0.75], OCV_SOC, plain[0].ocv_v)) > _FLAT_V
    if count == 1 or slopes or misfit(*plain) < _CLOSE_V:
        return plain
    return min(plain, fit(1), key=lambda each: misfit(*each, as_logged=True))


def fit_voltage_on_logged_soc(
    traces: Sequence[Trace], capacity_ah: float, show: Callable[[float], None]
) -> tuple[Circuit, list[Record]]:
    """No record of a car runs from full to empty, so its BMS places each on the SOC axis."""
    records = [Record(trace, n, capacity_ah) for n, trace in enumerate(traces)]
    ohm, starts = _step_ohm(traces), np.array([trace.logged_soc for trace in traces], float)
    circuit = _usual_circuit(traces, ohm, np.zeros(len(OCV_SOC)), starts, capacity_ah, 0)
    socs = np.concatenate([record.soc(circuit) for record in records])
    unloaded_v = np.concatenate([trace.voltage_v + ohm * trace.current_a for trace in traces])
    known = np.isfinite(unloaded_v)
    slope_v, empty_v = np.polyfit(socs[known], unloaded_v[known], 1)
    circuit = circuit._replace(ocv_v=empty_v + slope_v * OCV_SOC)
    for iteration, better in enumerate(_descend(circuit, records, [False] * len(records)), 1):
        circuit = better
        show(iteration / _MOST_ITERATIONS)
    return circuit, records


def _fit(
    traces: Sequence[Trace], branched: int, show: Callable[[float], None]
) -> tuple[Circuit, list[Record]]:
    """SOC 1 and 0 are the fullest and the emptiest that the cell was in any record."""
    circuit, capacity_ah = _first_guess(traces, branched)
    highest_v = max(np.nanmax(trace.voltage_v) for trace in traces)
    # Each pass places the records against each other, and so corrects the next one's SOC scale.
    for done in range(_PASSES):
        records = [Record(trace, n, capacity_ah) for n, trace in enumerate(traces)]
        socs = np.concatenate([record.soc(circuit) for record in records])
        # A record that opens under load can seem fuller than any voltage seen allows.
        full = np.interp(highest_v, np.maximum.accumulate(circuit.ocv_v), OCV_SOC, right=np.inf)
        low, span = socs.min(), min(socs.max(), full) - socs.min()
        capacity_ah *= float(span)
        circuit = circuit._replace(
            ocv_v=hat_weights(low + span * OCV_SOC, OCV_SOC, extend=True) @ circuit.ocv_v,
            initial_socs=(circuit.initial_socs - low) / span,
            offsets_c=circuit.offsets_c / span,
        )
        records = [Record(trace, n, capacity_ah) for n, trace in enumerate(traces)]
        # Small offsets and hysteresis can stand in for each other, and a replay has no offsets.
        offset = [not (done and branched) or record.seems_offset(circuit) for record in records]
        circuit = circuit._replace(offsets_c=circuit.offsets_c * offset)
        for iteration, better in enumerate(_descend(circuit, records, offset), start=1):
            circuit = better
            show((done + iteration / _MOST_ITERATIONS) / _PASSES)
    return circuit, records


def _step_ohm(traces: Sequence[Trace]) -> float:
    jumps_a = np.concatenate([np.diff(trace.current_a) for trace in traces])
    jumps_v = np.nan_to_num(np.concatenate([np.diff(trace.voltage_v) for trace in traces]))
    return max(-float(jumps_v @ jumps_a / (jumps_a @ jumps_a)), 1e-6)


def _first_guess(traces: Sequence[Trace], branched: int) -> tuple[Circuit, float]:
    ohm = _step_ohm(traces)
    widest = max(traces, key=lambda trace: float(np.ptp(trace.discharged_ah)))
    capacity_ah = float(np.ptp(widest.discharged_ah))
    known = np.isfinite(widest.voltage_v)
    soc = (widest.discharged_ah.max() - widest.discharged_ah)[known] / capacity_ah
    unloaded_v = (widest.voltage_v + ohm * widest.current_a)[known]
    ocv_v = np.maximum.accumulate(np.interp(OCV_SOC, np.sort(soc), unloaded_v[np.argsort(soc)]))
    ocv_v += 1e-3 * OCV_SOC
    first_v = [trace.voltage_v[0] + ohm * trace.current_a[0] for trace in traces]
    initial_socs = np.interp(first_v, ocv_v, OCV_SOC)
    return _usual_circuit(traces, ohm, ocv_v, initial_socs, capacity_ah, branched), capacity_ah


def _usual_circuit(
    traces: Sequence[Trace],
    ohm: float,
    ocv_v: Floats,
    initial_socs: Floats,
    capacity_ah: float,
    branched: int,
) -> Circuit:
    usual_c = np.median(np.concatenate([trace.cell_c for trace in traces]))
    by_warmth = _LOG_OHM_PER_K * (TEMPERATURE_C - usual_c)
    log_ohm = np.log([0.7 * ohm, 0.4 * ohm, 0.5 * ohm])[:, None, None] + by_warmth[:, None]
    return Circuit(
        ocv_v,
        np.broadcast_to(log_ohm, (_ELEMENTS, len(TEMPERATURE_C), len(SOC))).copy(),
        np.full((_ELEMENTS, len(TEMPERATURE_C)), np.log(3 * capacity_ah)),
        np.log(_FIRST_TIME_CONSTANTS_S),
        initial_socs,
        np.zeros(len(traces)),
        np.full((branched, len(TEMPERATURE_C), len(SOC)), np.log(_USUAL_GAP_V)),
        np.full(branched, np.log(_USUAL_PASSING_SOC)),
        np.full((branched, 2, len(TEMPERATURE_C)), np.log(_USUAL_LEAD_H)),
        np.full(branched, np.log(_USUAL_LEAD_TAU_S)),
    )


def _shows_both_branches(traces: Sequence[Trace]) -> bool:
    """With one branch alone, hysteresis cannot be told from the voltage curve."""
    outs_ah = [sign * trace.discharged_ah for trace in traces for sign in (1, -1)]
    longest_ah = [(out_ah - np.minimum.accumulate(out_ah)).max() for out_ah in outs_ah]
    return bool(min(max(longest_ah[::2]), max(longest_ah[1::2])) > max(longest_ah) / 2)


def _prior(start: Circuit, records: Sequence[Record], offset: list[bool]) -> tuple[Floats, Floats]:
    """Return the precision and the mean of a prior: smooth tables with a usual Arrhenius slope."""

    def differences(count: int, order: int) -> Floats:
        return np.diff(np.eye(count), order, axis=0)

    warmths, socs = len(TEMPERATURE_C), len(SOC)
    per_10_k = 10 * differences(warmths, 1) / np.diff(TEMPERATURE_C)[:, None]
    table = np.vstack(
        [
            np.kron(per_10_k, np.eye(socs)) / 0.6,
            np.kron(np.diff(per_10_k, axis=0), np.eye(socs)) / 0.4,
            np.kron(per_10_k, differences(socs, 1)) / 0.25,
            np.kron(np.eye(warmths), differences(socs, 1)) / 0.8,
            np.kron(np.eye(warmths), differences(socs, 2)) / 0.6,
            np.eye(warmths * socs) / 20,
        ]
    )
    knee = np.vstack([differences(warmths, 1) / 0.5, np.eye(warmths) / 2])
    slopes = differences(len(OCV_SOC), 1) / np.diff(OCV_SOC)[:, None]
    # The curve may bend ever more sharply towards empty.
    bends = np.diff(slopes, axis=0) / (0.5 + 0.05 / OCV_SOC[1:-1, None] ** 1.5)
    widest = int(np.argmax([np.ptp(record.trace.discharged_ah) for record in records]))
    # Holding the widest record still keeps the whole SOC axis from sliding.
    anchors = np.diag(np.where(np.arange(len(records)) == widest, 1e4, 2.0))
    if records[0].trace.logged_soc is not None:
        anchors = np.eye(len(records)) / _BMS_SOC_ERROR
    offsets = np.diag(np.where(offset, 1.0, 1e3)) / _USUAL_OFFSET_C
    elements = *[table] * _ELEMENTS, *[knee] * _ELEMENTS, np.eye(2) / _TIME_CONSTANT_SPREAD
    hysteresis = [table, np.eye(1), knee, knee, np.eye(1)] * len(start.log_gap_v)
    rows = block_diag(bends, *elements, anchors, offsets, *hysteresis)
    usual = start._replace(
        ocv_v=0 * start.ocv_v,
        log_ohm=start.log_ohm.mean(axis=(1, 2), keepdims=True)
        + _LOG_OHM_PER_K * (TEMPERATURE_C - TEMPERATURE_C.mean())[:, None] * np.ones(socs),
        log_knee_a=np.full_like(start.log_knee_a, np.log(3 * records[0].capacity_ah)),
        log_tau_s=np.log(_FIRST_TIME_CONSTANTS_S),
        offsets_c=0 * start.offsets_c,
        log_gap_v=np.full_like(start.log_gap_v, np.log(_USUAL_GAP_V)),
        log_passing_soc=np.full_like(start.log_passing_soc, np.log(_USUAL_PASSING_SOC)),
        log_lead_h=np.full_like(start.log_lead_h, np.log(_USUAL_LEAD_H)),
        log_lead_tau_s=np.full_like(start.log_lead_tau_s, np.log(_USUAL_LEAD_TAU_S)),
    )
    return rows.T @ rows, usual.packed()


def _descend(circuit: Circuit, records: Sequence[Record], offset: list[bool]) -> Iterator[Circuit]:
    """Levenberg-Marquardt, summed record by record: SciPy's needs the whole Jacobian."""
    stiffness, usual = _prior(circuit, records, offset)
    weights = [record.weights() for record in records]

    def cost(tried: Circuit) -> float:
        off = tried.packed() - usual
        errors = (record.error_v(tried) / _TYPICAL_ERROR_V for record in records)
        misfit = sum(w @ (2 * np.hypot(1, e) - 2) for w, e in zip(weights, errors, strict=True))
        return float(misfit + off @ stiffness @ off)

    damping, best = 1e-3, cost(circuit)
    for _ in range(_MOST_ITERATIONS):
        curvature, gradient = stiffness.copy(), stiffness @ (circuit.packed() - usual)
        for record, weight in zip(records, weights, strict=True):
            error_v = record.error_v(circuit)
            columns, places = record.jacobian(circuit, error_v)
            at = places.astype(int)
            root = np.sqrt(weight / np.hypot(1, error_v / _TYPICAL_ERROR_V)) / _TYPICAL_ERROR_V
            columns *= root[:, None]
            curvature[np.ix_(at, at)] += columns.T @ columns
            gradient[at] += columns.T @ (root * error_v)
        while damping < 1e4:
            step = np.linalg.solve(curvature + damping * np.diag(np.diag(curvature)), -gradient)
            tried = circuit.unpacked(circuit.packed() + step / max(1.0, np.abs(step).max()))
            if (reached := cost(tried)) < best:
                break
            damping *= 5
        else:
            return
        settled = reached > best * (1 - 1e-4)
        circuit, best, damping = tried, reached, damping / 8
        yield circuit
        if settled:
            return
