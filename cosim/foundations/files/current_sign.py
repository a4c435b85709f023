"""Which sign of current discharges, told by the voltage and by every other witness."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from cosim.foundations.files.headers import fit
from cosim.foundations.files.options import option
from cosim.foundations.files.reconcile import Answer, Check, Question, Weight, reconcile
from cosim.foundations.files.records import Floats, running_integral
from cosim.foundations.files.signals import Signals
from cosim.foundations.files.spelled_numbers import numbers
from cosim.foundations.files.table import Column
from cosim.foundations.files.timeline import Rows

_NOISE_A = 1e-3
# A hybrid's battery ends about where it began, so a smaller net flow says nothing.
_CLEAR_NET = 0.1
_BLOCKS = 30
# A cold cell's voltage recovers by less than this share as the cell warms itself.
_FAR_SHARE = 0.1
_CONVINCING, _FEWEST_SOC_STEPS = 0.5, 3
_DISCHARGING = re.compile(r"^d$|dch|disch|dis$|entlad", re.IGNORECASE)
_CHARGING = re.compile(r"^c$|charg|cha$|chr?g|laden", re.IGNORECASE)
_SIGNS = Answer("positive", 1.0), Answer("negative", -1.0)
_UNSIGNED = "the current has no sign, since the voltage both rises and falls under it"
_ASK = (
    f"Say which sign discharges with {option('discharge_sign', 'positive or negative')}. If the "
    "file logs only the size of the current, name its column of charge and discharge states with "
    "--column mode=HEADER."
)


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
            signals.heard.add(column.header)
            return np.where(direction < 0, -current_a, current_a)
    return None


def _directions(column: Column) -> Floats:
    codes, states = pd.factorize(column.values)
    ways = [
        1.0 if _DISCHARGING.search(state) else -1.0 if _CHARGING.search(state) else 0.0
        for state in map(str.strip, states)
    ]
    return np.asarray(np.array(ways)[codes])


def discharging(
    signals: Signals,
    rows: Rows,
    time_s: Floats,
    load: Floats,
    voltage_v: Floats | None,
    told: str | None,
) -> Floats:
    """Return a current or a power with discharge positive, and note how its sign is known.

    `rows` are the table's rows that count, and `time_s` are their times.
    """
    own = load[rows]
    heard = {}
    for column, agreement in _witnesses(signals, rows, own):
        if abs(agreement) >= _CONVINCING:
            heard[repr(column.header)] = agreement
            signals.heard.add(column.header)
    checks = []
    if voltage_v is not None and own.any():
        volts = voltage_v[rows]
        if not heard and _flows_both_ways_unsigned(volts, own):
            if (directions := _directions_by_voltage(volts, own)) is not None:
                signals.notes.append("current has no sign: took its direction from the voltage")
                signed = np.abs(load)
                signed[rows] *= directions
                return signed + 0.0
            checks.append(Check("the voltage", Weight.LIMIT, ("sign",), lambda _: _UNSIGNED, _ASK))
        evidence = _answer_to_steps(volts, own)
        # A voltage also drifts as it relaxes, so that counts only where nothing else speaks.
        if abs(evidence) < _CONVINCING and not heard:
            evidence = _answer_to_charge(time_s, volts, own)
        heard = {"the voltage": -evidence} | heard if abs(evidence) >= _CONVINCING else heard
    if not heard and not told:
        net = np.trapezoid(own, time_s) / (np.trapezoid(np.abs(own), time_s) or 1.0)
        if np.abs(own).max() < _NOISE_A and abs(net) < _CONVINCING:
            signals.notes.append("no current flows: this is a rest")
            return load
        heard = _by_the_drive(signals, rows, own)
        if not heard and voltage_v is None and own.max() > 0 and abs(net) > _CLEAR_NET:
            heard = {"the net flow": float(net)}
    checks += [_sign_check(who, agreement) for who, agreement in heard.items()]
    answers = tuple(answer for answer in _SIGNS if told in (None, answer.label))
    doubt = "" if told else "nothing shows which sign of current discharges"
    question = Question(answers, doubt, _ASK, bool(told))
    sign, who = reconcile(signals.table.where, {"sign": question}, checks, signals.notes)["sign"]
    signals.notes += [f"discharge is {sign.label} in the file, as {who} shows"] * bool(who)
    return sign.factor * load + 0.0


def _sign_check(who: str, agreement: float) -> Check:
    said = f"{who} says {'positive' if agreement > 0 else 'negative'} for a discharge"
    return Check(who, Weight.WITNESS, ("sign",), lambda x: said * bool(x * agreement < 0), _ASK)


def _by_the_drive(signals: Signals, rows: Rows, load: Floats) -> dict[str, float]:
    """A car draws more from its battery as it speeds up than as it slows down."""
    for column in signals.candidates("speed")[:1]:
        gains = np.nan_to_num(np.diff(signals.loose_numbers(column)[rows] ** 2))
        if column.header not in signals.used.values() and np.ptp(gains) and np.ptp(load[1:]):
            agreement = float(np.corrcoef(gains, load[1:])[0, 1])
            return {repr(column.header): agreement} if abs(agreement) >= _CONVINCING else {}
    return {}


def _witnesses(signals: Signals, rows: Rows, current_a: Floats) -> Iterator[tuple[Column, float]]:
    """Columns that tell a discharge from a charge, each from -1 to 1 for a positive discharge."""

    def agreement(discharging: Floats) -> float:
        votes = np.nan_to_num(discharging) * (current_a[1:] + current_a[:-1])
        return float(votes.sum() / np.abs(votes).sum()) if votes.any() else 0.0

    def steps(column: Column) -> Floats:
        values = pd.Series(numbers(column, signals.table.decimal)).ffill().to_numpy()
        return np.diff(values[rows])

    for column in signals.candidates("mode"):
        if column.is_text:
            yield column, agreement(_directions(column)[rows][1:])
    for column in signals.candidates("soc")[:1]:
        # Signs alone, so that one leap of a BMS that corrects itself has one vote.
        if np.count_nonzero(falls := -np.sign(np.nan_to_num(steps(column)))) >= _FEWEST_SOC_STEPS:
            yield column, agreement(falls)
    given, taken = signals.candidates("charged"), signals.candidates("capacity")
    if given and taken and fit(taken[0].header, "counter") == 0:
        rising = steps(taken[0]).clip(min=0) - steps(given[0]).clip(min=0)
        yield taken[0], agreement(rising)


def _flows_both_ways_unsigned(voltage_v: Floats, current_a: Floats) -> bool:
    """A current of one sign that sometimes lifts the voltage and sometimes lowers it."""
    size_a = np.abs(current_a)
    if min(current_a.max(), -current_a.min()) > 0.01 * size_a.max() or len(size_a) < 6:
        return False
    share_v = voltage_v / (np.abs(voltage_v).max() or 1.0)
    windows_a = np.lib.stride_tricks.sliding_window_view(size_a / size_a.max(), 6)
    onsets = (windows_a[:, :3].max(axis=1) < 0.01) & (windows_a[:, 3:].min(axis=1) > 0.1)
    answers = (share_v[5:] - share_v[2:-3])[onsets]
    if min(np.sum(answers > 0.005), np.sum(answers < -0.005)) > 0.2 * onsets.sum():
        return True
    # Without rests, it shows as a voltage that travels far both ways under steady currents.
    steady = (np.abs(np.diff(size_a)) < 0.02 * size_a[1:]) & (size_a[1:] > 0.05 * size_a.max())
    # A leap is a charge that the file leaves out.
    steady &= np.abs(np.diff(share_v)) < _FAR_SHARE / 2
    spells = pd.Series(share_v).groupby(np.cumsum(~np.append(False, steady)))
    rise, fall = (share_v - spells.cummin()).max(), (spells.cummax() - share_v).max()
    return bool(min(rise, fall) > _FAR_SHARE)


def _directions_by_voltage(voltage_v: Floats, current_a: Floats) -> Floats | None:
    """1 or -1 for each row, if under each load between two rests the voltage keeps one course."""
    loaded = np.abs(current_a) > 0.01 * np.abs(current_a).max()
    directions = np.ones_like(current_a)
    for first, end in np.flatnonzero(np.diff(np.pad(loaded, 1))).reshape(-1, 2):
        course_v = voltage_v[max(first - 1, 0) : end]
        way = np.sign(course_v[-1] - course_v[0])
        turned_back_v = np.maximum.accumulate(way * course_v) - way * course_v
        if not way or turned_back_v.max() > 0.1 * np.ptp(course_v):
            return None
        directions[first:end] = -way
    return directions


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
