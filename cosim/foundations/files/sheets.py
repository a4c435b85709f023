"""The sheets of a tester's workbook that hold one test, as one table."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from cosim.foundations.files.headers import fit, parse_header
from cosim.foundations.files.table import Column, Table, listed

_SUMMARY_SHEET = re.compile(r"(stat|info|global|summary|cycle$|cycle[_-]|step$|step[_-])", re.I)
_ROW_NUMBER = re.compile(r"data.?point|rec(ord)?\W*(id|no|number|index)?|index", re.I)


def sample_sheets(tables: list[Table]) -> list[Table]:
    """Leave out summaries, join the sheets that a long test overflows to, and add its probes."""
    by_file: dict[str, list[Table]] = {}
    for table in tables:
        by_file.setdefault(table.file, []).append(table)
    return [table for sheets in by_file.values() for table in _of_one_file(sheets)]


def _of_one_file(sheets: list[Table]) -> list[Table]:
    longest = max(sheet.rows for sheet in sheets)
    summaries = [s for s in sheets if _SUMMARY_SHEET.match(s.part) and s.rows < longest]
    kept: list[Table] = []
    for sheet in (sheet for sheet in sheets if sheet not in summaries):
        if kept and _continues(kept[-1], sheet):
            pairs = zip(kept[-1].columns, sheet.columns, strict=True)
            columns = tuple(Column(a.header, np.append(a.values, b.values)) for a, b in pairs)
            kept[-1] = replace(kept[-1], columns=columns).noted(f"joined the sheet {sheet.part!r}")
        else:
            kept.append(sheet)
    tests = [sheet for sheet in kept if _has(sheet, "current")]
    if len(tests) == 1:
        (test,) = tests
        for sheet in [s for s in kept if s is not test and _has(s, "temperature", "ambient")]:
            if widened := _with_columns_of(test, sheet):
                kept = [widened if each is test else each for each in kept if each is not sheet]
                test = widened
    if summaries:
        note = f"passed over the summaries {listed([sheet.part for sheet in summaries], 5)}"
        return [sheet.noted(note) for sheet in kept]
    return kept


def _has(sheet: Table, *roles: str) -> bool:
    return any(fit(header, role) for header in sheet.headers for role in roles)


def _continues(first: Table, second: Table) -> bool:
    return re.fullmatch(re.escape(first.part) + r"_+\d+", second.part) is not None and [
        (c.header, c.is_text) for c in first.columns
    ] == [(c.header, c.is_text) for c in second.columns]


def _with_columns_of(test: Table, sheet: Table) -> Table | None:
    """Match the rows by their number or their time, which both sheets give under one header."""
    for key in sheet.columns:
        is_clock = fit(key.header, "time") and "step" not in parse_header(key.header).words
        if not (is_clock or _ROW_NUMBER.fullmatch(key.header)) or not test.has(key.header):
            continue
        own = pd.Index(key.values)
        rows = own.get_indexer(pd.Index(test[key.header].values)) if own.is_unique else None
        if rows is not None and np.sum(rows >= 0) > 0.9 * min(sheet.rows, test.rows):
            added = tuple(
                Column(c.header, np.where(rows < 0, "" if c.is_text else np.nan, c.values[rows]))
                for c in sheet.columns
                if not test.has(c.header)
            )
            note = f"added the sheet {sheet.part!r}, row by row of {key.header!r}"
            return replace(test, columns=(*test.columns, *added)).noted(note)
    return None
