"""The capacity and the OCV of a plant, from rests on the way to empty and to full."""

import math
from typing import NamedTuple

import numpy as np

from cosim.foundations.errors import ComponentError
from cosim.workflows.bms_calibration.records import Record, rms
from cosim.workflows.bms_calibration.rig import LONG_STEP_S, ROOM_C, Rig
from plant_models.fitting.trace import Floats

# Closer together where the curve bends most.
_SOCS = np.round(np.r_[0:10:1, 10:98:2, 98:101:1] / 100, 2)
_REST_S = 600.0
_LEAST_SPAN = 0.1


class Ocv(NamedTuple):
    """One cell's curve. `span` is the SOCs that were reached."""

    socs: Floats
    voltage_v: Floats
    tolerance_v: float
    capacity_ah: float
    capacity_tolerance: float
    span: tuple[float, float]


def measure_ocv(rig: Rig) -> Ocv:
    """The mean of a discharge and a charge, in which hysteresis and slow relaxation cancel."""
    rests: dict[int, list[tuple[float, float]]] = {-1: [], 1: []}
    records = []
    for way, name in ((-1, "OCV test down to empty"), (1, "OCV test up to full")):
        with rig.test(name, 0.5, ROOM_C, LONG_STEP_S) as run:
            try:
                for going, end in ((way, (way + 1) / 2), (-way, 0.5)):
                    ahead = (going * (_SOCS - run.soc) > 1e-3) & (going * (_SOCS - end) <= 0)
                    for soc in _SOCS[ahead][::going].tolist():
                        arrived = run.move_to(soc)
                        run.hold(_REST_S)
                        rests[going].append((run.soc, run.state.voltage_v))
                        if not arrived:
                            break
                    # Where it turns, it lies on both branches.
                    rests[-going] += rests[going][-1:] * (going == way)
            finally:
                records.append(run.record())
    socs = [soc for branch in rests.values() for soc, _ in branch]
    span = max(0.0, min(socs, default=0.0)), min(1.0, max(socs, default=0.0))
    if span[1] - span[0] < _LEAST_SPAN:
        raise ComponentError(
            " ".join(["the plant's SOC hardly moved, so its OCV cannot be measured.", *rig.notes])
        )
    branches_v = np.array([_branch_v(branch) for branch in rests.values()])
    branches_v /= rig.rating.cells_in_series
    seen = np.isfinite(branches_v).any(axis=0)
    voltage_v = _extended(_SOCS[seen], np.nanmean(branches_v[:, seen], axis=0))
    gap_v = rms(np.diff(branches_v, axis=0)[0])
    return Ocv(_SOCS, voltage_v, 0.0 if math.isnan(gap_v) else gap_v / 2, *_capacity(records), span)


def _branch_v(rests: list[tuple[float, float]]) -> Floats:
    """NaN beyond the SOCs that it reached."""
    if not rests:
        return np.full(len(_SOCS), np.nan)
    socs, voltage_v = np.array(sorted(rests)).T
    reached = (socs[0] - 1e-3 < _SOCS) & (socs[-1] + 1e-3 > _SOCS)
    return np.where(reached, np.interp(_SOCS, socs, voltage_v), np.nan)


def _extended(socs: Floats, voltage_v: Floats) -> Floats:
    """Straight on, past where the plant would go."""
    low_v, *_, high_v = np.gradient(voltage_v, socs)
    beyond_v = low_v * np.minimum(_SOCS - socs[0], 0) + high_v * np.maximum(_SOCS - socs[-1], 0)
    return np.asarray(np.maximum(np.interp(_SOCS, socs, voltage_v) + beyond_v, voltage_v[0] / 2))


def _capacity(records: list[Record]) -> tuple[float, float]:
    """The charge for the whole of the plant's SOC, and how far a count strays from that SOC."""
    out_ah = np.concatenate([each.discharged_ah - each.discharged_ah.mean() for each in records])
    socs = np.concatenate([each.soc - each.soc.mean() for each in records])
    capacity_ah = float(-(out_ah @ socs) / (socs @ socs))
    return capacity_ah, rms(out_ah / capacity_ah + socs) / rms(socs)
