"""A table of storage and cycling tests, with a row for each check-up."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from cosim.foundations.errors import InputError
from cosim.foundations.files.ageing.checks import same_names
from cosim.foundations.files.signals import UNREAD
from cosim.foundations.files.spelled_numbers import EMPTY, filled, numbers
from cosim.foundations.files.table import Column, Table, listed
from cosim.foundations.text_table import counted
from plant_models.fitting.ageing_tests import AgeingTest, Cycling

# Matched against a header's words in lower case, joined by single spaces.
_HEADERS = {
    "test": r"(test|condition|cell)( name| id)?",
    "temperature_c": r"((storage|test|chamber|ambient) )?temp(erature)?( (deg ?)?[ck])?",
    "storage_soc": r"(storage )?(soc|state of charge)",
    "days": r"(storage )?((time|age) )?(days?|d)",
    "charge_c_rate": r"charge (c )?rate( c)?",
    "discharge_c_rate": r"discharge (c )?rate( c)?",
    "top_soc": r"(top|max|upper) soc",
    "bottom_soc": r"(bottom|min|lower) soc",
    "top_v": r"(top|max|upper) (v|voltage( v)?)",
    "bottom_v": r"(bottom|min|lower) (v|voltage( v)?)",
    "cycles": r"cycles?( number| count)?",
    "capacity_ah": r"(discharge )?capacity( m?ah)?",
    "resistance_mohm": r"resistance( m?ohms?| m)?",
}
_STORAGE, _CYCLING = ("storage_soc", "days"), ("charge_c_rate", "discharge_c_rate", "cycles")
_CONDITIONS = ("temperature_c", "storage_soc", *Cycling._fields)
_RANGES = {
    "temperature_c": (-60, 120),
    **dict.fromkeys(("storage_soc", "top_soc", "bottom_soc"), (0, 1)),
    **dict.fromkeys(("charge_c_rate", "discharge_c_rate"), (0.01, 30)),
    **dict.fromkeys(("top_v", "bottom_v"), (1, 5)),
    **dict.fromkeys(("days", "cycles"), (0, 1e6)),
}
_MOST_GAIN = 0.2


def is_of_tests(table: Table) -> bool:
    roles = _columns(table)
    by_condition = {"storage_soc", "days"} <= set(roles) or "charge_c_rate" in roles
    # A car's log may have a column "charge_rate" too, but little else of a test's.
    needed = _needed(roles)
    return (
        by_condition and 2 * len(roles.keys() & needed) >= len(needed) and not table.has("voltage")
    )


def _needed(columns: dict[str, Column]) -> tuple[str, ...]:
    return (
        "temperature_c",
        "capacity_ah",
        *(_CYCLING if columns.keys() & _CYCLING[:2] else _STORAGE),
    )


def tests(table: Table) -> list[AgeingTest]:
    columns = _columns(table)
    if missing := [role for role in _needed(columns) if role not in columns]:
        raise InputError(
            f"{table.where} is a table of ageing tests that lacks {listed(missing)}. Its columns "
            f"are {listed(table.headers)}. Add or rename them."
        )
    names = columns.pop("test", None)
    rows = pd.DataFrame({role: _values(table, role, each) for role, each in columns.items()})
    rows = rows.reindex(columns=list(_HEADERS)[1:]).dropna(how="all")
    # A spreadsheet often names a test, and gives its conditions, on its first row only.
    if names is None:
        labels = rows[list(_CONDITIONS)].apply(_described, axis=1)
    else:
        labels = pd.Series(names.values).where(filled(names)).ffill().fillna(table.stem)
    notes = list(table.notes)
    if unread := [c.header for c in table.columns if c not in (names, *columns.values())]:
        notes.append(UNREAD + listed(unread, 8))
    parts = rows.groupby(same_names(labels, notes), sort=False)
    return [_test(table, str(name), part, notes) for name, part in parts]


def _columns(table: Table) -> dict[str, Column]:
    found: dict[str, Column] = {}
    for column in table.columns:
        words = " ".join(re.findall("[a-z]+", column.header.lower()))
        for role, pattern in _HEADERS.items():
            if re.fullmatch(pattern, words):
                found.setdefault(role, column)
    return found


def _values(table: Table, role: str, column: Column) -> np.ndarray:
    values = numbers(column, table.decimal)
    for row in np.flatnonzero(np.isnan(values) & filled(column)):
        if str(column.values[row]).strip().lower() not in EMPTY:
            raise _bad_cell(table, column, int(row), "is not a number")
    highest = np.nanmax(values, initial=0)
    if role.endswith("soc") and (highest > 1.5 or "%" in column.header):
        values = values / 100
    elif role == "temperature_c" and np.nanmin(values, initial=np.inf) > 200:
        values = values - 273.15
    elif role.endswith("c_rate"):
        values = np.abs(values)
    low, high = _RANGES.get(role, (1e-9, np.inf))
    if (outside := (values < low) | (values > high)).any():
        wanted = f"is outside {low:g} to {high:g}" if role in _RANGES else "is not above 0"
        raise _bad_cell(table, column, int(outside.argmax()), wanted)
    return values


def _bad_cell(table: Table, column: Column, row: int, problem: str) -> InputError:
    return InputError(
        f"{table.where}, {table.place(row)}: {str(column.values[row])[:40]!r} under "
        f"{column.header!r} {problem}. Correct it, or delete the row."
    )


def _described(conditions: "pd.Series[float]") -> str:
    return ", ".join(f"{role} {value:g}" for role, value in conditions.dropna().items())


def _test(table: Table, name: str, rows: pd.DataFrame, shared_notes: list[str]) -> AgeingTest:
    def refuse(problem: str) -> InputError:
        return InputError(f"{table.where}, {table.place(rows.index[0])}: test {name!r} {problem}.")

    if changing := [role for role in _CONDITIONS if rows[role].nunique() > 1]:
        raise refuse(f"changes its {listed(changing)}. Give each condition its own name")
    given = rows.bfill().iloc[0].dropna().to_dict()
    cycled = "charge_c_rate" in given
    needed = ("temperature_c", *(_CYCLING if cycled else _STORAGE))
    if missing := [role for role in needed if role not in given]:
        raise refuse(f"gives no {listed(missing)}. Fill it in")
    cycling = Cycling(**{k: given[k] for k in Cycling._fields if k in given}) if cycled else None
    if cycling and (cycling.top_soc <= cycling.bottom_soc or cycling.top_v <= cycling.bottom_v):
        raise refuse("has the top of its window below the bottom. Swap them")
    whole = rows.dropna(subset=[needed[-1], "capacity_ah"])
    means = whole.groupby(needed[-1]).mean()
    if len(means) < 2:
        raise refuse("has no second check-up. Add one, or delete the test")
    ages, capacity_ah = means.index.to_numpy(float), means["capacity_ah"].to_numpy()
    if capacity_ah.max() > (1 + _MOST_GAIN) * capacity_ah[0]:
        raise refuse("gains capacity far beyond its first. Check that row")

    def notes() -> Iterator[str]:
        if len(whole) < len(rows):
            yield f"dropped {counted(len(rows) - len(whole), 'row')} with no age or capacity"
        if len(means) < len(whole):
            yield f"averaged {counted(len(whole) - len(means), 'repeated check-up')}"
        if ages[0]:
            yield f"the first check-up, at {ages[0]:g} {needed[-1]}, is taken as the new cell"

    return AgeingTest(
        name,
        given["temperature_c"],
        None if cycled else given["storage_soc"],
        cycling,
        ages - ages[0],
        capacity_ah,
        means["resistance_mohm"].to_numpy(),
        (*notes(), *shared_notes),
    )
