"""Which sign of current discharges, told from how the voltage answers it."""

import re

import numpy as np
import pandas as pd

from cosim.foundations.errors import InputError
from cosim.foundations.files.records import Floats
from cosim.foundations.files.signals import Signals

_AT_REST_A = 1e-3
_BLOCKS = 30
_CONVINCING = 0.5
_DISCHARGING = re.compile(r"^d$|dch|dis|entlad", re.IGNORECASE)
_CHARGING = re.compile(r"^c$|cha|chg|laden", re.IGNORECASE)


def signed_by_mode(signals: Signals, current_a: Floats) -> Floats | None:
    """Maccor and others log a magnitude, and the direction in a column of states."""
    if np.nanmin(current_a) < 0:
        return None
    for column in signals.candidates("mode"):
        if not column.is_text:
            continue
        codes, states = pd.factorize(column.values)
        direction = np.array([_direction(state.strip()) for state in states])[codes]
        if np.any(current_a[direction < 0] > 0):
            signals.notes.append(f"current has no sign: took its direction from {column.header!r}")
            return np.where(direction < 0, -current_a, current_a)
    return None


def _direction(state: str) -> int:
    return 1 if _DISCHARGING.search(state) else -1 if _CHARGING.search(state) else 0


def discharge_sign(
    where: str, time_s: Floats, voltage_v: Floats, current_a: Floats, stated: str | None
) -> tuple[float, list[str]]:
    """Return the sign that the file gives a discharge, and a note on how it is known."""
    at_rest = np.abs(current_a).max() < _AT_REST_A
    evidence = 0.0 if at_rest else _answer_to_steps(voltage_v, current_a)
    if not at_rest and abs(evidence) < _CONVINCING:
        evidence = _answer_to_charge(time_s, voltage_v, current_a)
    found = None if abs(evidence) < _CONVINCING else "negative" if evidence > 0 else "positive"
    if stated:
        doubt = [f"discharge taken as {stated}, although the voltage says {found}"]
        return (1.0 if stated == "positive" else -1.0), doubt if found not in (None, stated) else []
    if at_rest:
        return 1.0, ["no current flows: this is a rest"]
    if found is None or _flows_both_ways_unsigned(voltage_v, current_a):
        raise InputError(
            f"{where}: the voltage does not show which sign of current discharges. Give "
            "--discharge-sign positive or --discharge-sign negative. If the file logs only the "
            "size of the current, name its column of charge and discharge states with "
            "--column mode=HEADER."
        )
    note = f"discharge is {found} in the file, as the voltage shows"
    return (1.0 if found == "positive" else -1.0), [note]


def _flows_both_ways_unsigned(voltage_v: Floats, current_a: Floats) -> bool:
    """A current of one sign that, switched on, sometimes lifts the voltage and sometimes not."""
    size_a = np.abs(current_a)
    if min(current_a.max(), -current_a.min()) > 0.01 * size_a.max() or len(size_a) < 6:
        return False
    windows_a = np.lib.stride_tricks.sliding_window_view(size_a / size_a.max(), 6)
    onsets = (windows_a[:, :3].max(axis=1) < 0.01) & (windows_a[:, 3:].min(axis=1) > 0.1)
    answers = (voltage_v[5:] - voltage_v[2:-3])[onsets] / np.abs(voltage_v).max()
    return bool(min(np.sum(answers > 0.005), np.sum(answers < -0.005)) > 0.2 * onsets.sum())


def _answer_to_steps(voltage_v: Floats, current_a: Floats) -> float:
    """From -1 to 1: how steadily the voltage steps the same way as the current."""
    agreement = 0.0
    # The longer spans allow for a voltage logged a little late, and for a smooth current.
    for span in (1, 3, 10):
        rise_a, rise_v = (x[span:] - x[:-span] for x in (current_a, voltage_v))
        steps = np.abs(rise_a) > 0.1 * np.abs(current_a).max()
        if steps.any():
            agreement = float(np.sign(rise_v[steps]) @ rise_a[steps] / np.abs(rise_a[steps]).sum())
            if abs(agreement) >= _CONVINCING:
                break
    return agreement


def _answer_to_charge(time_s: Floats, voltage_v: Floats, current_a: Floats) -> float:
    """From -1 to 1: how steadily the voltage drifts the way the current's integral does."""
    edges_s = np.linspace(time_s[0], time_s[-1], _BLOCKS + 1)
    moved = np.diff(np.interp(edges_s, time_s, throughput_ah(time_s, current_a)))
    drift = np.diff(np.interp(edges_s, time_s, voltage_v)) * moved
    return float(drift.sum() / np.abs(drift).sum()) if drift.any() else 0.0


def throughput_ah(time_s: Floats, current_a: Floats) -> Floats:
    """The running integral of the current, from zero."""
    steps_ah = np.diff(time_s) * (current_a[1:] + current_a[:-1]) / 7200
    return np.append(0.0, np.cumsum(steps_ah))
