"""The time axis: which of a table's clocks to go by, checked against the others."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from cosim.foundations.errors import InputError
from cosim.foundations.files.headers import parse_header
from cosim.foundations.files.options import column_option
from cosim.foundations.files.reconcile import Answer, Check, Question, Weight, reconcile
from cosim.foundations.files.records import Floats
from cosim.foundations.files.signals import Signals
from cosim.foundations.files.spelled_numbers import filled
from cosim.foundations.files.stamps import Basis, seconds
from cosim.foundations.files.table import IN_STEPS, Column, Table, WrongKindError
from cosim.foundations.files.timeline import usual_step
from cosim.foundations.files.units import FACTORS

_DATE_WORDS = {"date", "datetime", "datum", "timestamp", "stamp", "dpt", "absolute"}
# Dates are slow to read, so a second clock is read at this many rows.
_COMPARED_ROWS, _MOST_CLOCKS = 60, 8
_UNITS = ("s", "ms", "us", "ns", "min", "h", "d")
_SAME = 0.05


@dataclass(frozen=True, slots=True)
class _Clock:
    column: Column
    time_s: Floats
    basis: Basis
    notes: list[str]


def read_time_s(signals: Signals) -> Floats:
    """Take the best-named time column that runs forward; a step's own clock keeps restarting."""
    clock = _best_named(signals)
    is_in_order = _runs_forward(clock.time_s) or _runs_forward(clock.time_s[::-1])
    if not signals.is_named("time") and is_in_order:
        clock = _cross_checked(signals, clock)
    column, time_s = clock.column, clock.time_s
    signals.notes += clock.notes
    signals.used["time"] = column.header
    if clock.basis is Basis.GUESSED:
        signals.question_the_clock(column.header, time_s)
    if _restarts_with_steps(signals.table, column, time_s):
        signals.notes.append(f"{column.header!r} restarts with each step: joined end to end")
        time_s = _joined(time_s)
    signals.time_s = time_s
    return time_s


def started_at_s(signals: Signals) -> float | None:
    """When the test began by the calendar, to put files in order."""
    for column in signals.candidates("time"):
        with suppress(InputError):
            if _DATE_WORDS & set(parse_header(column.header).words):
                return float(np.nanmin(_read(signals, column).time_s))
    return None


def _read(signals: Signals, column: Column, rows: slice = slice(None)) -> _Clock:
    columns = tuple(Column(each.header, each.values[rows]) for each in signals.table.columns)
    apart = Signals(replace(signals.table, columns=columns, notes=()), signals.options)
    apart.heard = signals.heard
    return _Clock(column, *seconds(apart, Column(column.header, column.values[rows])), apart.notes)


def _best_named(signals: Signals) -> _Clock:
    tried, failures = [], []
    for column in signals.candidates("time"):
        try:
            tried.append(_refused_if_no_clock(signals, _read(signals, column)))
        except InputError as error:
            failures.append(error)
            continue
        if _runs_forward(tried[-1].time_s):
            return tried[-1]
    if not tried:
        raise failures[0]
    return max(tried, key=lambda clock: np.unique(clock.time_s).size)


def _refused_if_no_clock(signals: Signals, clock: _Clock) -> _Clock:
    """A stop's duration goes up and down among a few values. `T1` is a probe, unless it counts."""
    header, time_s = clock.column.header, clock.time_s[~np.isnan(clock.time_s)]
    steps_s, cause = np.diff(time_s), ""
    if signals.is_named("time") or not steps_s.any():
        return clock
    if np.sum(steps_s < 0) > max(2, 0.3 * np.count_nonzero(steps_s)) < np.sum(steps_s > 0) and (
        np.unique(time_s).size < time_s.size / 2
    ):
        cause = "goes up and down"
    elif clock.basis is Basis.GUESSED and re.fullmatch(r"T[ _]?\d*|t[ _]?\d+", header):
        counts = _runs_forward(time_s) and abs(time_s[0]) <= 2 * usual_step(time_s)
        cause = "" if counts or time_s.min() > 400 else "reads like a temperature"
    if cause:
        raise WrongKindError(
            f"{signals.table.where} has no time column: {header!r} {cause}, so it is no clock. "
            f"Add a column with each row's time, or name it with {column_option('time')}."
        )
    return clock


def _cross_checked(signals: Signals, clock: _Clock) -> _Clock:
    """A clock of evident unit settles another's, and an elapsed time is preferred to the wall's."""
    rows = slice(None, None, max(1, signals.table.rows // _COMPARED_ROWS))
    for column in signals.candidates("time")[:_MOST_CLOCKS]:
        if column is clock.column or filled(column).sum() < 0.9 * np.isfinite(clock.time_s).sum():
            continue
        try:
            other = _read(signals, column, rows)
        except InputError:
            continue
        if (pace := _pace(clock.time_s[rows], other.time_s)) is None:
            continue
        if clock.basis is Basis.WALL and other.basis is not Basis.WALL and _unit_of(1 / pace):
            other = _read(signals, column)
            if _runs_forward(other.time_s) and usual_step(other.time_s) / pace < 1.5 * usual_step(
                clock.time_s
            ):
                return _set_by(signals, other, clock, 1 / pace)
        elif clock.basis in (Basis.STATED, Basis.GUESSED) and (
            other.basis in (Basis.WALL, Basis.EVIDENT)
            or (other.basis is Basis.STATED and clock.basis is Basis.GUESSED and _unit_of(pace))
        ):
            return _set_by(signals, clock, other, pace)
    return clock


def _pace(own_s: Floats, other_s: Floats) -> float | None:
    """The other clock's seconds to one of this one's, if the two mostly keep step."""
    known = ~np.isnan(own_s + other_s)
    own_s, other_s = own_s[known], other_s[known]
    if own_s.size and own_s[-1] < own_s[0]:
        own_s, other_s = own_s[::-1], other_s[::-1]
    # Spans of a tenth of the record let a clock in whole minutes have its say.
    span = max(1, len(own_s) // 10)
    own, other = own_s[span:] - own_s[:-span], other_s[span:] - other_s[:-span]
    if np.sum(own > 0) < 2:
        return None
    paces = other[own > 0] / own[own > 0]
    pace = float(np.median(paces))
    return pace if pace > 0 and np.mean(np.abs(paces / pace - 1) < _SAME) > 0.6 else None


def _unit_of(pace: float) -> str | None:
    return next((u for u in _UNITS if abs(pace / FACTORS["time"][u] - 1) < _SAME), None)


def _set_by(signals: Signals, clock: _Clock, witness: _Clock, pace: float) -> _Clock:
    """A second clock overrules even the unit that a header states."""
    own, other = clock.column.header, witness.column.header
    signals.heard.add(other)
    as_read = FACTORS["time"][signals.stated_unit(clock.column, "time") or "s"]
    told = bool(signals.options.time_unit)
    others = (Answer(u, FACTORS["time"][u] / as_read, 1) for u in (() if told else _UNITS))
    question = Question((Answer("", 1.0), *others), told=told)

    def objection(time: float) -> str:
        said = f"its clocks disagree: {other!r} runs {pace / time:.4g} times as fast as {own!r}"
        return said * (abs(pace / time - 1) >= _SAME)

    remedy = f"Choose one with {column_option('time')}."
    check, notes = Check(repr(other), Weight.WITNESS, ("time",), objection, remedy), [*clock.notes]
    answer, _ = reconcile(signals.table.where, {"time": question}, [check], notes)["time"]
    if answer.label:
        said = "states no unit" if clock.basis is Basis.GUESSED else "states the wrong unit"
        notes.append(f"{own!r} {said}: read as {answer.label}, as {other!r} shows")
    return _Clock(clock.column, clock.time_s * answer.factor, Basis.EVIDENT, notes)


def _restarts(time_s: Floats) -> int:
    """Falls to under half that last. A lone zero between two good stamps is a stray."""
    known_s = time_s[~np.isnan(time_s)]
    known_s = known_s - known_s.min()
    after_s = np.append(known_s[2:], 0.0)
    return int(np.sum((known_s[1:] < 0.5 * known_s[:-1]) & (after_s < known_s[:-1])))


def _runs_forward(time_s: Floats) -> bool:
    steps_s = np.diff(time_s[~np.isnan(time_s)])
    return bool(steps_s.size and np.mean(steps_s > 0) > 0.5 and not _restarts(time_s))


def _restarts_with_steps(table: Table, column: Column, time_s: Floats) -> bool:
    if "step" in parse_header(column.header).words:
        return True
    restarts = _restarts(time_s)
    steps = (c.values for c in table.columns if parse_header(c.header).words[:1] == ("step",))
    return bool(restarts) and (
        IN_STEPS in table.facts
        or any(0 < 0.8 * np.sum(step[1:] != step[:-1]) <= restarts for step in steps)
    )


def _joined(time_s: Floats) -> Floats:
    known = ~np.isnan(time_s)
    steps_s = np.diff(time_s[known], prepend=0)
    joined_s = time_s.copy()
    joined_s[known] = np.cumsum(np.where(steps_s < 0, time_s[known], steps_s))
    return joined_s
