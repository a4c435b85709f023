"""From an OCV and records to a calibration, and how well that foretells other records."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from controllers.calibration import Calibration, OcvTable, Tolerances
from controllers.ratings import Rating
from cosim.workflows.bms_calibration.records import Record, Replay, rms
from cosim.workflows.bms_calibration.resistance import drop_v, fit_resistance, modelled_drop_v
from cosim.workflows.bms_calibration.thermal_fit import Expected, ThermalFit, fit_thermal
from cosim.workflows.bms_calibration.thermal_replay import (
    ENTROPIC_SOCS,
    Blocks,
    in_blocks,
    replayed,
)

# About that of today's cells, with nothing around them.
USUAL_J_K_WH = 3.9

# However close the fit, it was made under other conditions than a drive's.
_LEAST = Tolerances(
    capacity=0.005, ocv_v=0.001, resistance=0.02, entropic=0.05, heat_capacity=0.02, cooling=0.02
)
_LEAST_CHANGE_K, _POOR_SHARE = 0.2, 0.7


def fitted(
    rating: Rating,
    capacity_ah: float,
    ocv: OcvTable,
    ocv_error_v: float,
    pulses: Sequence[Record],
    records: Sequence[Record],
    expected: Expected,
    show: Callable[[float], None],
) -> tuple[Calibration, ThermalFit | None]:
    """There is a thermal fit only if the cells make heat and their temperature moves."""
    resistance, fit = fit_resistance(pulses, ocv, rating, max(ocv_error_v, _LEAST.ocv_v)), None
    measured = [record for record in records if record.has_temperature]
    moves = any(np.ptp(record.cell_c) > _LEAST_CHANGE_K for record in measured)
    if moves and any(np.nanstd(record.voltage_v) > 1e-6 for record in measured):
        fit = fit_thermal(_blocks(measured, ocv, rating), expected, show)
        entropic_v = np.interp(ocv.socs, ENTROPIC_SOCS, fit.entropic_v)
        ocv = ocv.model_copy(update={"entropic_v": entropic_v.tolist()})
    thermal = fit.model if fit else None
    return Calibration(
        rating=rating, capacity_ah=capacity_ah, ocv=ocv, resistance=resistance, thermal=thermal
    ), fit


def replay(calibration: Calibration, record: Record, lag_s: float = 0.0) -> Replay:
    """As in the BMS, the heat is the current times the measured voltage's distance from the OCV."""
    ocv, rating = calibration.ocv, calibration.rating
    series = rating.cells_in_series
    ocv_v = series * np.interp(record.soc, ocv.socs, ocv.voltage_v)
    voltage_v = ocv_v - series * modelled_drop_v(record, calibration.resistance, rating)
    cells_c = coolant_c = np.full(len(ocv_v), np.nan)
    if calibration.thermal and record.has_temperature:
        blocks = _blocks([record], ocv, rating)
        entropic_v = np.interp(ENTROPIC_SOCS, ocv.socs, ocv.entropic_v)[:, None]
        cells_c, coolant_c = (
            np.interp(record.time_s, record.time_s[0] + blocks.step_s.cumsum(), each.ravel())
            for each in replayed(blocks, calibration.thermal.model_dump(), entropic_v, lag_s)
        )
    return Replay(record, series, ocv_v, voltage_v, cells_c, coolant_c)


def scores(replays: Sequence[Replay]) -> dict[str, float]:
    """Voltages are a cell's. Beside each error is that of no model: the OCV, or no change."""
    to_mv = 1000 / replays[0].cells_in_series

    def over_all(error: Callable[[Replay], Any]) -> float:
        return rms(np.concatenate([_evenly(each.record, error(each)) for each in replays]))

    return {
        "voltage_rmse_mv": to_mv * over_all(lambda each: each.voltage_v - each.record.voltage_v),
        "ocv_alone_rmse_mv": to_mv * over_all(lambda each: each.ocv_v - each.record.voltage_v),
        "temperature_rmse_k": over_all(lambda each: each.temperature_c - each.record.temperature_c),
        "held_temperature_rmse_k": over_all(
            lambda each: each.record.cell_c[0] - each.record.temperature_c
        ),
    }


def poor_fits(score: dict[str, float]) -> Iterator[str]:
    for what, error, whole in (
        ("voltage", "voltage_rmse_mv", "ocv_alone_rmse_mv"),
        ("temperature", "temperature_rmse_k", "held_temperature_rmse_k"),
    ):
        if score[error] > _POOR_SHARE * score[whole] + 0.01:
            yield f"The BMS's model follows the {what} poorly. Look at the report before using it."


def tolerances(
    score: dict[str, float], fit: ThermalFit | None, capacity: float, ocv_v: float
) -> Tolerances:
    """A tolerance comes from the spread in the fit, and from the share that a replay missed."""

    def share(error: str, whole: str) -> float:
        return float(np.nan_to_num(score[error] / max(score[whole], 1e-9)))

    found = {"capacity": capacity, "ocv_v": ocv_v}
    found["resistance"] = share("voltage_rmse_mv", "ocv_alone_rmse_mv")
    found |= dict.fromkeys(("entropic", "heat_capacity", "cooling"), 1.0)
    if fit:
        missed, spreads = share("temperature_rmse_k", "held_temperature_rmse_k"), fit.spreads
        cooling = spreads["chiller_w" if fit.model.chiller_w else "cells_to_air_w_k"]
        heavier = "cells_j_k" if fit.model.cells_j_k > fit.model.coolant_j_k else "coolant_j_k"
        found["entropic"] = math.hypot(spreads["entropic"], missed)
        found["heat_capacity"] = math.hypot(spreads[heavier], missed)
        found["cooling"] = math.hypot(cooling, missed)
    return Tolerances(**{k: min(1.0, max(x, getattr(_LEAST, k))) for k, x in found.items()})


def _blocks(records: Sequence[Record], ocv: OcvTable, rating: Rating) -> Blocks:
    series = rating.cells_in_series
    losses_w = [series * each.current_a * drop_v(each, ocv, rating) for each in records]
    return in_blocks(records, losses_w, series)


def _evenly(record: Record, error: Any) -> Any:
    """Once a second, so that an error counts by how long it lasts."""
    seconds = np.arange(record.time_s[0], record.time_s[-1])
    return error[np.searchsorted(record.time_s, seconds)]
