"""CSV, TSV and text in columns."""

import csv
import io
import re
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from cosim.foundations.errors import InputError
from cosim.foundations.files.formats.layout import SEARCHED_ROWS, Layout, Row, find_layout
from cosim.foundations.files.options import ReadOptions
from cosim.foundations.files.sources import Source
from cosim.foundations.files.spelled_numbers import (
    EMPTY,
    column_from,
    filled,
    find_decimal,
    is_value,
    numbers,
)
from cosim.foundations.files.table import IN_STEPS, Column, Table, WrongKindError, refuse_if_huge
from cosim.foundations.files.text import decode

_SEPARATORS = ("\t", ";", "|", ",")
_SPACES = " "
_LONGEST_LINE = 100_000
_ENOUGH_LINES = 20
_QUOTED_LINE = re.compile(r'^"((?:[^"\n]|"")*+)"[,;]*$', re.MULTILINE)


def read(source: Source, options: ReadOptions) -> list[Table]:
    where = source.where
    content = _plain_utf8(source, options.encoding)
    line_count = content.count(b"\n") + 1
    refuse_if_huge(line_count, 1, where)
    head = list(islice(io.BytesIO(content), SEARCHED_ROWS))
    lines = _top_lines([line[:_LONGEST_LINE].decode(errors="ignore") for line in head])
    lines = _with_wrapped_cells_joined(lines)
    separator = _find_separator(lines)
    rows = [_split(line, separator) for line in lines]
    layout = find_layout(rows)
    if layout is None or (separator == _SPACES and _is_prose(rows[layout.first_data_row :])):
        raise WrongKindError(
            f"{where} holds no rows of numbers in its first {SEARCHED_ROWS:,} lines. "
            "Give a table with a header and one sample a row."
        )
    start = layout.first_data_row
    body = content[sum(map(len, head[:start])) :]
    # The tail too: a log may open with a long run of zeros.
    tail = body[-3000:].decode(errors="ignore").split("\n")[1:]
    sample = rows[start:] + [_split(line, separator) for line in tail[-_ENOUGH_LINES:]]
    decimal = options.decimal or find_decimal(
        {cell for row in sample for cell in row}, where, separator
    )
    frame = _parse(body, separator, decimal, line_count, where)
    columns = [column_from(layout.header(i), frame[name]) for i, name in enumerate(frame)]
    table = Table(where, tuple(columns), "", start + 1, "line", decimal)
    _refuse_shifted_rows(table, layout, separator)
    table = _without_side_rows(table, layout)
    kept = [c for i, c in enumerate(table.columns) if i < len(layout.headers) or filled(c).any()]
    return [replace(table, columns=tuple(kept))]


def _plain_utf8(source: Source, encoding: str | None) -> bytes:
    text = decode(source.content, source.where, encoding)
    if not text.strip():
        raise WrongKindError(f"{source.where} is empty. Export it again.")
    if len(re.findall(r"[\x01-\x08\x0e-\x1f]", text[:2000])) > 10:
        raise WrongKindError(
            f"{source.where} is in a binary format that cannot be read. "
            "Export it from the program that wrote it as CSV, text, xlsx, MAT, MDF or Parquet."
        )
    return _unquoted(text.replace("\0", "")).encode(errors="replace")


def _unquoted(text: str) -> str:
    """A spreadsheet that failed to split the lines saves each as one quoted cell."""
    last_lines = text[-3000:].split("\n")[1:]
    last_lines = [line for line in last_lines if line.strip()][-_ENOUGH_LINES:]
    if not last_lines or not all(map(_QUOTED_LINE.fullmatch, last_lines)):
        return text
    return _QUOTED_LINE.sub(lambda line: line[1].replace('""', '"'), text)


def _top_lines(lines: list[str]) -> list[str]:
    """Stop at a long run of rows of one shape, which keeps archives of small files quick."""
    run, last = 0, 0
    for index, line in enumerate(lines):
        digits = sum(map(line.count, "0123456789"))
        shape = sum(map(line.count, "\t;|")) or line.count(",") or len(line.split())
        run = run + 1 if shape == last and 2 * digits > len(line) else 0
        last = shape
        if run == 2 * _ENOUGH_LINES:
            return lines[: index + 1]
    return lines


def _with_wrapped_cells_joined(lines: list[str]) -> list[str]:
    """A spreadsheet quotes a header that wraps. Empty lines keep the numbering."""
    joined = list(lines)
    opened = None
    for index, line in enumerate(lines):
        if line.count('"') % 2 == 0:
            continue
        if opened is None or index - opened > _ENOUGH_LINES:
            opened = index
        else:
            whole = "".join(lines[opened : index + 1]).replace("\n", " ")
            joined[opened : index + 1] = [whole, *[""] * (index - opened)]
            opened = None
    return joined


def _is_prose(rows: list[Row]) -> bool:
    words = [word for row in rows for word in row]
    return 3 * sum(map(is_value, words)) < len(words)


def _split(line: str, separator: str) -> Row:
    if separator == _SPACES:
        return line.split()
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def _find_separator(lines: list[str]) -> str:
    sample = [line for line in lines if line.strip()][-_ENOUGH_LINES:]

    def values(separator: str) -> int:
        rows = [_split(line, separator) for line in sample]
        # A space may group digits, but a tab inside a cell means that it is two cells.
        cells = [cell for row in rows if len(row) > 1 for cell in row if "\t" not in cell.strip()]
        return sum(map(is_value, cells))

    counts = {separator: values(separator) for separator in _SEPARATORS}
    best = max(counts, key=lambda separator: counts[separator])
    # Spaces come last, because they also stand inside dates.
    return _SPACES if counts[best] <= len(sample) and values(_SPACES) > 2 * counts[best] else best


def _parse(body: bytes, separator: str, decimal: str, lines: int, where: str) -> pd.DataFrame:
    mark = separator.encode()
    if separator == _SPACES:
        width = max(len(line.split()) for line in io.BytesIO(body))
    else:
        width = 1 + max(line.count(mark) for line in io.BytesIO(body))
    refuse_if_huge(lines, width, where)
    try:
        return pd.read_csv(
            io.BytesIO(body),
            sep=r"\s+" if separator == _SPACES else separator,
            decimal="." if decimal == separator else decimal,
            header=None,
            names=range(width),
            # Keeping empty lines keeps line numbers true in messages.
            skip_blank_lines=False,
            skipinitialspace=True,
            na_values=list(EMPTY),
            low_memory=False,
        )
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"{where} cannot be split into columns ({str(error).strip()}). "
            "Look for a quotation mark that is never closed."
        ) from error


def _refuse_shifted_rows(table: Table, layout: Layout, separator: str) -> None:
    """A number beyond the last header means that a separator has cut a value in two."""
    if not layout.headers or separator not in (",", _SPACES):
        return
    for column in table.columns[len(layout.headers) :]:
        extra = np.flatnonzero(~np.isnan(numbers(column)))
        if extra.size:
            raise InputError(
                f"{table.where}, {table.place(extra[0])}: there are more values than the "
                f"{len(layout.headers)} headers. If {separator!r} also stands inside values, "
                "save the file with semicolons between columns; otherwise add the missing header."
            )


def _without_side_rows(table: Table, layout: Layout) -> Table:
    """Blank the cycle and step summaries that Neware writes, outdented, between its samples."""
    indent = next((index for index, header in enumerate(layout.headers) if header), 0)
    side = np.zeros(table.rows, dtype=bool)
    for column in table.columns[:indent]:
        side |= filled(column)
    if not 0 < side.mean() < 0.5:
        return table
    blanked = tuple(
        Column(c.header, np.where(side, "" if c.is_text else np.nan, c.values))
        for c in table.columns
    )
    return replace(table, columns=blanked, facts={IN_STEPS: "yes"})
