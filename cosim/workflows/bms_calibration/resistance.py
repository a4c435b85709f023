"""The BMS's equivalent circuit: fitting its resistances, and replaying a current through it."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import least_squares

from controllers.calibration import RELAXATIONS_S, OcvTable, ResistanceTable
from controllers.ratings import Rating
from cosim.workflows.bms_calibration.records import Record, rms
from plant_models.fitting.trace import Floats, hat_weights
from plant_models.lag import lagged

_TEMPERATURES_C = np.arange(-30.0, 61, 15)
# About 20 kJ/mol: how the resistances go on where no record says otherwise.
_LOG_PER_K = -0.027
# Of the logarithm, from one temperature of the table to the next.
_SLOPE_SPREAD, _UNSEEN_SPREAD, _BEND_SPREAD, _LEVEL_SPREAD = 1.0, 0.05, 0.15, 20.0
_LEAST_CROSSED_K = 4.0
_READINGS_A_RECORD, _TYPICAL_SHARE = 100, 0.1
_HALF_FULL_SPREAD = 0.25


def drop_v(record: Record, ocv: OcvTable, rating: Rating) -> Floats:
    """How far a cell's voltage lies below its OCV."""
    ocv_v = np.interp(record.soc, ocv.socs, ocv.voltage_v)
    return np.asarray(ocv_v - record.voltage_v / rating.cells_in_series)


def modelled_drop_v(record: Record, table: ResistanceTable, rating: Rating) -> Floats:
    v_per_c = np.ravel([table.ohmic_v_per_c, *table.rc_v_per_c])
    return np.asarray(_responses(record, np.array(table.temperatures_c), rating) @ v_per_c)


def fit_resistance(
    records: Sequence[Record], ocv: OcvTable, rating: Rating, ocv_error_v: float
) -> ResistanceTable:
    """Every temperature at once, since a test warms the cells. Half-full rows count most.

    A drop no larger than `ocv_error_v` counts for little: hysteresis would pass for a resistance.
    """
    count, elements = len(_TEMPERATURES_C), 1 + len(RELAXATIONS_S)
    blocks = []
    for record in records:
        seen_v = drop_v(record, ocv, rating)
        # What it shows before any current flows is the OCV's error, and no resistance.
        seen_v -= np.nan_to_num(seen_v[0]) * (record.current_a[0] == 0)
        weights = record.step_s.clip(max=10) * np.isfinite(seen_v)
        weights *= _READINGS_A_RECORD / weights.sum()
        weights /= 1 + ((record.soc - 0.5) / _HALF_FULL_SPREAD) ** 8
        root = np.sqrt(weights) / np.hypot(_TYPICAL_SHARE * rms(seen_v), ocv_error_v)
        rows = np.c_[_responses(record, _TEMPERATURES_C, rating), np.nan_to_num(seen_v)]
        blocks.append(np.linalg.qr(root[:, None] * rows, mode="r"))
    both = np.asarray(np.linalg.qr(np.vstack(blocks), mode="r"))
    responses, seen = both[:, :-1], both[:, -1]
    shape = np.tile(np.exp(_LOG_PER_K * _TEMPERATURES_C), elements)
    typical = responses @ shape
    usual = shape * max(float(typical @ seen / max(typical @ typical, 1e-30)), 1e-9)
    each = np.eye(count)
    seen_c = np.concatenate([record.cell_c for record in records])
    crossed = np.diff(_TEMPERATURES_C.clip(seen_c.min(), seen_c.max())) > _LEAST_CROSSED_K
    slopes = np.diff(each, axis=0) / np.where(crossed, _SLOPE_SPREAD, _UNSEEN_SPREAD)[:, None]
    bends = np.diff(each, 2, axis=0)[crossed[1:] & crossed[:-1]] / _BEND_SPREAD
    prior = np.kron(np.eye(elements), np.vstack([slopes, bends, each / _LEVEL_SPREAD]))

    def errors(logs: Floats) -> Floats:
        return np.concatenate([responses @ (usual * np.exp(logs)) - seen, prior @ logs])

    def jacobian(logs: Floats) -> Floats:
        return np.vstack([responses * usual * np.exp(logs), prior])

    found = least_squares(errors, np.zeros(len(usual)), jacobian, bounds=(-12, 6))
    ohmic, *pairs = (usual * np.exp(found.x)).reshape(elements, count).tolist()
    return ResistanceTable(
        temperatures_c=_TEMPERATURES_C.tolist(), ohmic_v_per_c=ohmic, rc_v_per_c=pairs
    )


def _responses(record: Record, temperatures_c: Floats, rating: Rating) -> Floats:
    """A column for each figure of the table: the drop that one volt for each C would give."""
    c_rates = hat_weights(record.cell_c, temperatures_c)
    c_rates *= (record.current_a / rating.capacity_ah)[:, None]
    return np.hstack([c_rates, *(lagged(c_rates, record.step_s, s) for s in RELAXATIONS_S)])
