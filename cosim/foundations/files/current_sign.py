"""Which sign of current discharges, told by the voltage and by every other witness."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from cosim.foundations.errors import InputError
from cosim.foundations.files.headers import fit
from cosim.foundations.files.options import option
from cosim.foundations.files.records import Floats, running_integral
from cosim.foundations.files.signals import Signals
from cosim.foundations.files.spelled_numbers import numbers
from cosim.foundations.files.table import Column
from cosim.foundations.files.timeline import Rows

_AT_REST_A = 1e-3
_BLOCKS = 30
_CONVINCING, _FEWEST_SOC_STEPS = 0.5, 3
_DISCHARGING = re.compile(r"^d$|dch|disch|dis$|entlad", re.IGNORECASE)
_CHARGING = re.compile(r"^c$|charg|cha$|chr?g|laden", re.IGNORECASE)


def signed_by_mode(signals: Signals, current_a: Floats) -> Floats | None:
    """Maccor and others log a magnitude, and the direction in a column of states."""
    if np.nanmin(current_a) < 0:
        return None
    for column in signals.candidates("mode"):
        if not column.is_text:
            continue
        direction = _directions(column)
        if np.any(current_a[direction < 0] > 0):
            signals.notes.append(f"current has no sign: took its direction from {column.header!r}")
            return np.where(direction < 0, -current_a, current_a)
    return None


def _directions(column: Column) -> Floats:
    codes, states = pd.factorize(column.values)
    ways = [
        1.0 if _DISCHARGING.search(state) else -1.0 if _CHARGING.search(state) else 0.0
        for state in map(str.strip, states)
    ]
    return np.asarray(np.array(ways)[codes])


def discharge_sign(
    signals: Signals,
    rows: Rows,
    time_s: Floats,
    current_a: Floats,
    voltage_v: Floats | None,
    stated: str | None,
) -> float:
    """Return the sign that the file gives a discharge, and note how it is known.

    The arrays are of the table's `rows`. Without a voltage, the current may also be a power.
    """
    heard = {who: x for who, x in _witnesses(signals, rows, current_a) if abs(x) >= _CONVINCING}
    unsigned = False
    if voltage_v is not None and current_a.any():
        unsigned = not heard and _flows_both_ways_unsigned(voltage_v, current_a)
        evidence = _answer_to_steps(voltage_v, current_a)
        # A voltage also drifts as it relaxes, so that counts only where nothing else speaks.
        if abs(evidence) < _CONVINCING and not heard:
            evidence = _answer_to_charge(time_s, voltage_v, current_a)
        heard = {"the voltage": -evidence} | heard if abs(evidence) >= _CONVINCING else heard
    found = {("positive" if x > 0 else "negative"): who for who, x in reversed(heard.items())}
    if stated:
        for sign in found.keys() - {stated}:
            signals.notes.append(f"discharge taken as {stated}, although {found[sign]} says {sign}")
        return 1.0 if stated == "positive" else -1.0
    if not found and np.abs(current_a).max() < _AT_REST_A:
        signals.notes.append("no current flows: this is a rest")
        return 1.0
    if not found and voltage_v is None and current_a.max() > 0:
        found = {"positive" if np.trapezoid(current_a, time_s) > 0 else "negative": "the net flow"}
    if len(found) != 1 or unsigned:
        cause = " and ".join(f"{who} says {sign}" for sign, who in found.items())
        raise InputError(
            f"{signals.table.where}: "
            f"{cause + ' for' if len(found) > 1 else 'nothing shows'} which sign of current "
            f"discharges. Say it with {option('discharge_sign', 'positive or negative')}. If the "
            "file logs only the size of the current, name its column of charge and discharge "
            "states with --column mode=HEADER."
        )
    ((sign, who),) = found.items()
    signals.notes.append(f"discharge is {sign} in the file, as {who} shows")
    return 1.0 if sign == "positive" else -1.0


def _witnesses(signals: Signals, rows: Rows, current_a: Floats) -> Iterator[tuple[str, float]]:
    """Columns that tell a discharge from a charge, each from -1 to 1 for a positive discharge."""

    def agreement(discharging: Floats) -> float:
        votes = np.nan_to_num(discharging) * (current_a[1:] + current_a[:-1])
        return float(votes.sum() / np.abs(votes).sum()) if votes.any() else 0.0

    def steps(column: Column) -> Floats:
        values = pd.Series(numbers(column, signals.table.decimal)).ffill().to_numpy()
        return np.diff(values[rows])

    for column in signals.candidates("mode"):
        if column.is_text:
            yield repr(column.header), agreement(_directions(column)[rows][1:])
    for column in signals.candidates("soc")[:1]:
        # Signs alone, so that one leap of a BMS that corrects itself has one vote.
        if np.count_nonzero(falls := -np.sign(np.nan_to_num(steps(column)))) >= _FEWEST_SOC_STEPS:
            yield repr(column.header), agreement(falls)
    given, taken = signals.candidates("charged"), signals.candidates("capacity")
    if given and taken and fit(taken[0].header, "counter") == 0:
        rising = steps(taken[0]).clip(min=0) - steps(given[0]).clip(min=0)
        yield repr(taken[0].header), agreement(rising)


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
    moved = np.diff(np.interp(edges_s, time_s, running_integral(time_s, current_a)))
    drift = np.diff(np.interp(edges_s, time_s, voltage_v)) * moved
    return float(drift.sum() / np.abs(drift).sum()) if drift.any() else 0.0
