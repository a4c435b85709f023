"""From a log to the trace that a model is stepped through."""

import numpy as np

from cosim.foundations.errors import InputError
from cosim.foundations.files.records import Floats, Log
from cosim.foundations.text_table import counted
from plant_models.fitting.trace import Trace

_GAP_S = 120.0
# As shares of the swing: less is not worth mending, and more is no error of sampling.
_DRIFTS, _PARTS = (0.002, 0.03), 20
# A sensor may disagree with the chamber's by this much, and with its mere setting by more.
_MOST_OFFSET_K, _MOST_OFFSET_FROM_SETTING_K = 1.0, 2.5


def trace_from(log: Log, ambient_c: float | None) -> tuple[Trace, list[str]]:
    """Return the trace, and notes on what had to be assumed."""
    ambient, notes = _ambient(log, ambient_c)
    temperature_c = (
        np.full(len(log.time_s), np.nan) if log.temperature_c is None else log.temperature_c
    )
    rows = np.column_stack([log.time_s, log.current_a, log.voltage_v, temperature_c, ambient])
    if log.counted_ah is not None:
        step_s = np.diff(log.time_s)
        counted_ah = np.diff(log.counted_ah)
        unlogged_ah = np.abs(counted_ah - log.current_a[1:] * step_s / 3600)
        gaps = np.flatnonzero((step_s > _GAP_S) & (unlogged_ah > 0.003 * np.ptp(log.counted_ah)))
        if not gaps.size and (missed_a := _missed_current_a(log, counted_ah)) is not None:
            rows[1:, 1] += missed_a
            notes.append("corrected the sampled current to the charge that the tester counted")
        # The tester moved charge and then rested; the model does too, and is not scored on it.
        filling = rows[gaps]
        filling[:, 0] += step_s[gaps] / 3
        filling[:, 1] = 3600 * counted_ah[gaps] / (step_s[gaps] / 3)
        filling[:, 2:4] = np.nan
        rows[gaps + 1, 1] = 0.0
        rows = np.insert(rows, gaps + 1, filling, axis=0)
        if gaps.size:
            notes.append(
                f"replayed the charge that the tester counted in {counted(gaps.size, 'gap')}"
            )
    time_s, current_a, voltage_v, cell_c, ambient = map(np.ascontiguousarray, rows.T)
    return Trace(log.name, time_s, current_a, voltage_v, cell_c, ambient), notes


def _missed_current_a(log: Log, counted_ah: Floats) -> Floats | None:
    """Samples of a lively current miss a little charge, which shows where the curve is steep."""
    step_h, current_a = np.diff(log.time_s) / 3600, log.current_a[1:]
    missed_ah, moved_ah = counted_ah - current_a * step_h, np.abs(current_a) * step_h
    swing_ah = np.ptp(np.cumsum(counted_ah))
    if not _DRIFTS[0] * swing_ah < np.abs(np.cumsum(missed_ah)).max() < _DRIFTS[1] * swing_ah:
        return None
    part = (np.cumsum(moved_ah) / moved_ah.sum() * _PARTS).astype(int).clip(max=_PARTS - 1)
    shares = np.bincount(part, missed_ah) / np.maximum(np.bincount(part, moved_ah), 1e-12)
    return np.asarray(shares[part] * np.abs(current_a))


def has_ambient(log: Log) -> bool:
    return log.temperature_c is not None or log.ambient_c is not None


def _ambient(log: Log, given_c: float | None) -> tuple[Floats, list[str]]:
    count = len(log.time_s)
    if given_c is not None:
        return np.full(count, given_c), []
    if log.temperature_c is None:
        if log.ambient_c is None:
            raise InputError(f"{log.name} has no temperature and no ambient. Give --ambient.")
        return log.ambient_c, []
    # Nothing measured under load may reach the model.
    loaded = np.abs(log.current_a) > 0.05 * np.abs(log.current_a).max()
    rested = max(int(loaded.argmax()) - 1, 0)
    rested_c = float(log.temperature_c[rested])
    if log.ambient_c is None:
        return np.full(count, rested_c), [f"ambient taken as the resting cell's {rested_c:.1f} °C"]
    offset_k = rested_c - float(log.ambient_c[rested])
    most_k = _MOST_OFFSET_K if "ambient" in log.columns else _MOST_OFFSET_FROM_SETTING_K
    if 0.05 < abs(offset_k) <= most_k:
        note = f"ambient shifted by {offset_k:+.1f} K, to what the cell's sensor read at rest"
        return log.ambient_c + offset_k, [note]
    return log.ambient_c, []
