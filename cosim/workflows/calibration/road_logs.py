"""A car's logs as records of one of its cells, on the SOC axis of its BMS."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cosim.foundations.errors import InputError
from cosim.foundations.files.records import Log
from cosim.foundations.text_table import counted
from plant_models.cell.cell_file import CellFile
from plant_models.fitting.trace import Trace

_HIGHEST_CELL_V, _USUAL_CELL_V = 5.0, 3.85
_SHORTEST_TRIP_S = 300.0
_LEAST_SOC_SWING = 0.05


class RoadLogs(NamedTuple):
    traces: list[Trace]
    capacity_ah: float
    remarks: list[str]


def is_of_a_pack(log: Log) -> bool:
    return bool(np.median(log.voltage_v) > _HIGHEST_CELL_V)


def cells_in_series(logs: Sequence[Log]) -> int:
    return round(float(np.median(np.concatenate([log.voltage_v for log in logs]))) / _USUAL_CELL_V)


def is_a_trip(log: Log) -> bool:
    return log.soc is not None and log.time_s[-1] >= _SHORTEST_TRIP_S


def on_logged_soc(logs: Sequence[Log], traces: Sequence[Trace]) -> RoadLogs:
    """The capacity is the charge that a point of the logged SOC stands for, over all the trips."""
    trips = [
        (trace, np.interp(trace.time_s, log.time_s, log.soc))
        for log, trace in zip(logs, traces, strict=True)
        if log.soc is not None and is_a_trip(log)
    ]
    if max(np.ptp(soc) for _, soc in trips) < _LEAST_SOC_SWING:
        raise InputError(
            f"no trip moves the SOC by {100 * _LEAST_SOC_SWING:.0f} points, so these logs show "
            "neither the capacity nor the voltage curve. Add longer trips."
        )
    out_ah = np.concatenate([t.discharged_ah - t.discharged_ah.mean() for t, _ in trips])
    # The SOC is the rounded one of the two, so it is what is regressed.
    capacity_ah = float(out_ah @ out_ah / -(out_ah @ np.concatenate([soc for _, soc in trips])))
    if not capacity_ah > 0:
        raise InputError("the SOC rises as the pack discharges. Check --column soc=HEADER.")
    placed = [
        replace(trace, logged_soc=float(np.mean(soc + trace.discharged_ah / capacity_ah)))
        for trace, soc in trips
    ]
    socs = np.concatenate([soc for _, soc in trips])
    remarks = [
        f"The SOC axis is the BMS's, on which a cell holds {capacity_ah:.4g} Ah. The logs cover "
        f"{100 * socs.min():.0f} to {100 * socs.max():.0f} %; the rest, and the cut-offs, are "
        "extrapolated.",
    ]
    if left := len(logs) - len(trips):
        remarks.append(f"Left out {counted(left, 'record')} with no SOC, or under five minutes.")
    return RoadLogs(placed, capacity_ah, remarks)


def thermal_remarks(
    cell: CellFile, cells: int, left_to_their_ambient: Sequence[Log], traces: Sequence[Trace]
) -> list[str]:
    assert cell.circuit is not None
    pack_j_k, pack_w_k = cells * cell.circuit.heat_capacity_j_k, cells * cell.chamber_w_k
    remarks = [
        f"The pack has {pack_j_k / 1000:.0f} kJ/K and loses {pack_w_k:.2g} W/K to the ambient "
        "(in a scenario, cooling.pack_to_air_w_k). Whatever cooling or heating ran is folded in."
    ]
    if any(log.ambient_c is None for log in left_to_their_ambient):
        remarks.append(
            "With no ambient logged, each trip's first temperature stands in, so those two figures "
            "describe these logs and not the car. Give --ambient."
        )
    elif max(trace.time_s[-1] for trace in traces) < 0.1 * pack_j_k / pack_w_k:
        remarks.append("The trips are too short to show that loss well. Add a log of parking.")
    return remarks
