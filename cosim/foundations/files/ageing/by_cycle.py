"""A table with a row for each cycle: its capacity, other figures, or both."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.foundations.errors import InputError
from cosim.foundations.files.ageing.checks import comparable, same_names
from cosim.foundations.files.headers import fit
from cosim.foundations.files.options import ReadOptions
from cosim.foundations.files.records import AgeingCell, AgeingCycle, Floats
from cosim.foundations.files.signals import Signals
from cosim.foundations.files.spelled_numbers import filled, numbers
from cosim.foundations.files.table import Column, Table, listed
from cosim.foundations.files.timeline import Mask, Rows
from cosim.foundations.text_table import counted

_AGEING_FIGURE = re.compile(r"(?<![a-z])(rul|soh)(?![a-z])", re.IGNORECASE)
_SUMMARY = re.compile(r"(grand |sub)?totals?|sum(me)?|mean|average|avg|gesamt", re.IGNORECASE)


def cells(tables: list[Table], options: ReadOptions) -> list[AgeingCell]:
    files = [table.file for table in tables]
    sheets = {table: table.part if files.count(table.file) > 1 else "" for table in tables}
    # Rows are taken as cycles only where no table numbers its own.
    for by_row in (False, True):
        found = {table: _cells(table, options, sheets[table], by_row) for table in tables}
        if read := [cell for each in found.values() for cell in each]:
            if others := [sheets[table] or table.stem for table in tables if not found[table]]:
                note = f"passed over {counted(len(others), 'other table')}: {listed(others, 5)}"
                read[0] = replace(read[0], notes=(*read[0].notes, note))
            return read
    return []


def has_a_row_per_cycle(signals: Signals) -> bool:
    cycles = [column.values for column in signals.candidates("cycle") if not column.is_text]
    return bool(cycles and np.mean(np.diff(cycles[0], prepend=-1) != 0) > 0.5)


def is_a_summary(signals: Signals) -> bool:
    """Its times, currents and voltages are a cycle's, and no samples."""
    return bool(signals.candidates("capacity")) and has_a_row_per_cycle(signals)


def _cells(table: Table, options: ReadOptions, sheet: str, by_row: bool) -> list[AgeingCell]:
    signals = Signals(table, options)
    columns = signals.candidates("capacity") or signals.candidates("counter")
    if not (columns or any(map(_AGEING_FIGURE.search, table.headers))):
        return []
    if signals.candidates("current") and not has_a_row_per_cycle(signals):
        return []
    labels = _cell_names(signals)
    if signals.candidates("cycle"):
        cycle = signals["cycle"]
    elif by_row and columns and _fades(numbers(columns[0], table.decimal), labels):
        signals.notes.append("there is no cycle column: each row is taken as one cycle")
        cycle = np.asarray(pd.Series(_present(table)).groupby(labels).cumsum(), dtype=float)
        cycle[~_present(table)] = np.nan
    else:
        return []
    equals = [c for c in columns if fit(c.header, "capacity") == fit(columns[0].header, "capacity")]
    # Several equally good capacity columns are several cells, side by side.
    equals = [column for column in equals if not _is_a_share(column, equals)]
    capacities_ah = {column.header: signals.converted(column, "capacity") for column in equals}
    if not capacities_ah:
        signals.notes.append("the table gives no capacity, only other figures for each cycle")
        capacities_ah = {"": np.full(table.rows, np.nan)}
    features = {
        column.header: numbers(column)
        for column in table.columns
        if not column.is_text and column.header not in (signals.used.get("cycle"), *capacities_ah)
    }
    signals.heard.update(features, capacities_ah, (c.header for c in signals.candidates("mode")))
    signals.unread()
    if lost := int(np.sum(_present(table) & np.isnan(cycle))):
        signals.notes.append(f"dropped {counted(lost, 'row')} without a cycle number")
    found = []
    for label, rows in _rows_by_cell(signals, cycle, labels).items():
        for header, capacity_ah in capacities_ah.items():
            name = " ".join(filter(None, [sheet, label, header * (len(capacities_ah) > 1)]))
            cycles, notes = _cycles(table, rows, cycle, capacity_ah, features)
            cycles = comparable(cycles, _labels(signals, rows, cycle), notes)
            found.append(AgeingCell(name or table.stem, cycles, None, (*signals.notes, *notes)))
    return found


def _is_a_share(column: Column, others: list[Column]) -> bool:
    """Of another column's capacity, which it then only repeats."""
    values = numbers(column)
    if not np.isin((1, 100), values).any():
        return False
    for other in others:
        ratios = (numbers(other) / np.where(values == 0, np.nan, values))[~np.isnan(values)]
        ratios = ratios[~np.isnan(ratios)]
        if ratios.size > 2 and ratios[0] != 1 and np.allclose(ratios, np.median(ratios), 0.005):
            return True
    return False


def _labels(signals: Signals, rows: Rows, cycle: Floats) -> list[str]:
    """What the table calls each of its cycles, in their order."""
    in_order = rows[np.unique(cycle[rows], return_index=True)[1]]
    columns = [column for column in signals.candidates("mode") if column.is_text]
    return list(columns[0].values[in_order]) if columns else []


def _present(table: Table) -> Mask:
    return np.asarray(np.logical_or.reduce([filled(column) for column in table.columns]))


def _fades(capacity: Floats, labels: NDArray[np.object_]) -> bool:
    """Whether rows can be a life, and are neither a list of cells nor one discharge's curve."""
    lives = [life.dropna().to_numpy() for _, life in pd.Series(np.abs(capacity)).groupby(labels)]
    life = max(lives, key=len)
    if len(life) < 5 or np.percentile(life, 5) < 0.3 * np.percentile(life, 95):
        return False
    tenth = max(1, len(life) // 10)
    lost = np.median(life[:tenth]) - np.median(life[-tenth:])
    return bool(lost > 3 * np.median(np.abs(np.diff(life))))


def _cell_names(signals: Signals) -> NDArray[np.object_]:
    """Each row's cell, or "" throughout. A spreadsheet may name a cell on its first row only."""
    table = signals.table
    for column in signals.candidates("cell"):
        notes: list[str] = []
        names = same_names(pd.Series(column.values).where(filled(column)).ffill().fillna(""), notes)
        if names.nunique() <= _present(table).sum() / 2:
            if unnamed := int(np.sum(_present(table) & ~filled(column))):
                notes.append(f"gave {counted(unnamed, 'row')} the cell's name from the row above")
            signals.notes += notes
            signals.heard.add(column.header)
            return (names if column.is_text else "cell " + names).to_numpy(dtype=object)
    return np.full(table.rows, "", dtype=object)


def _rows_by_cell(signals: Signals, cycle: Floats, labels: NDArray[np.object_]) -> dict[str, Rows]:
    rows = np.flatnonzero(~np.isnan(cycle))
    codes, names = pd.factorize(labels[rows])
    if any(names):
        found = {str(name): rows[codes == code] for code, name in enumerate(names)}
        if sums := [name for name in found if _SUMMARY.fullmatch(name.rstrip(":"))]:
            signals.notes.append(f"left out the rows called {listed(sums)}")
        found = {name: rows for name, rows in found.items() if name not in sums}
        if lone := [name for name, rows in found.items() if len(rows) == 1]:
            signals.notes.append(f"only one row is called {listed(lone, 5)}: check the spelling")
        return found
    steps = np.diff(cycle[rows])
    restarts = np.flatnonzero((steps < 0) & (cycle[rows][1:] < 0.5 * cycle[rows][:-1])) + 1
    if not restarts.size or np.sum(steps < 0) > 0.25 * len(steps):
        return {"": rows}
    signals.notes.append("a new cell is taken to start wherever the cycle number starts again")
    return {f"cell {i}": part for i, part in enumerate(np.split(rows, restarts), 1)}


def _cycles(
    table: Table, rows: Rows, cycle: Floats, capacity_ah: Floats, features: dict[str, Floats]
) -> tuple[tuple[AgeingCycle, ...], list[str]]:
    notes = []
    rows = rows[np.argsort(cycle[rows], kind="stable")]
    repeated = np.append(False, np.diff(cycle[rows]) == 0)
    differing = repeated & (np.abs(np.diff(capacity_ah[rows], prepend=0)) > 0)
    if differing.any():
        row = rows[np.argmax(differing)]
        raise InputError(
            f"{table.where}, {table.place(row)}: cycle {cycle[row]:g} has a second, different "
            "capacity. Keep one row a cycle, or name the column that tells cells apart with "
            "--column cell=HEADER."
        )
    if repeated.any():
        notes.append(f"dropped {counted(int(repeated.sum()), 'row')} repeating a cycle")
    rows = rows[~repeated]
    if np.any(capacity_ah[rows] < 0) and not np.any(capacity_ah[rows] > 0):
        notes.append("capacities are negative in the file: took their size")
        capacity_ah = -capacity_ah
    if (measured := np.flatnonzero(capacity_ah[rows] > 0)).size:
        # Beside a longer-lived cell, a column simply ends early.
        rows = rows[: np.flatnonzero(~np.isnan(capacity_ah[rows]))[-1] + 1]
        if missing := len(rows) - measured.size:
            notes.append(f"no capacity is given for {counted(missing, 'cycle')}")
    if shift := int(cycle[rows[0]] == 0):
        notes.append("cycles count from 0 in the file, and from 1 here")
    cycles = tuple(
        AgeingCycle(
            round(cycle[row]) + shift,
            float(capacity_ah[row]) if capacity_ah[row] > 0 else None,
            features={header: float(values[row]) for header, values in features.items()},
        )
        for row in rows
    )
    return cycles, notes
