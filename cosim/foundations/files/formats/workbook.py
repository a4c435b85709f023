"""Excel and OpenDocument workbooks: one table a sheet."""

import datetime
import io
import zipfile
from collections.abc import Sequence
from itertools import islice

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook

from cosim.foundations.errors import InputError
from cosim.foundations.files.formats.layout import SEARCHED_ROWS, find_layout
from cosim.foundations.files.options import ReadOptions
from cosim.foundations.files.sources import Source
from cosim.foundations.files.spelled_numbers import filled, find_decimal, text_column
from cosim.foundations.files.table import Column, Table, listed, refuse_if_huge

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def recognises(source: Source) -> bool:
    return source.content.startswith((_ZIP, _OLD_EXCEL))


def read(source: Source, options: ReadOptions) -> list[Table]:
    try:
        if source.content.startswith(_ZIP):
            source.refuse_if_it_unpacks_large()
        book = CalamineWorkbook.from_filelike(io.BytesIO(source.content))
        tables = [_sheet(book, name, source, options) for name in book.sheet_names]
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{source.where} cannot be opened as a workbook ({error}). "
            "Save it again as xlsx or CSV, without a password."
        ) from error
    empty = [name for name, table in zip(book.sheet_names, tables, strict=True) if not table]
    notes = [f"passed over {listed(empty, 5)}, without rows of numbers"] * bool(empty)
    return [table.noted(*notes) for table in tables if table]


def _sheet(book: CalamineWorkbook, name: str, source: Source, options: ReadOptions) -> Table | None:
    sheet = book.get_sheet_by_name(name)
    where = f"{source.where}#{name}"
    refuse_if_huge(sheet.height, sheet.width, where)
    rows = sheet.to_python(skip_empty_area=False)
    layout = find_layout([list(map(_spelled, row)) for row in rows[:SEARCHED_ROWS]])
    if layout is None:
        return None
    by_column = zip(*rows[layout.first_data_row :], strict=True)
    columns = [_column(layout.header(index), cells) for index, cells in enumerate(by_column)]
    columns = [column for column in columns if filled(column).any()]
    typed = (cell for c in columns if c.is_text for cell in islice(c.values, SEARCHED_ROWS))
    decimal = options.decimal or find_decimal(typed, where)
    return Table(source.where, tuple(columns), name, layout.first_data_row + 1, "row", decimal)


def _column(header: str, cells: Sequence[object]) -> Column:
    if all(isinstance(cell, float | int) or cell == "" for cell in cells):
        return Column(header, np.array([np.nan if c == "" else c for c in cells], dtype=float))
    return text_column(header, np.array([_spelled(cell) for cell in cells], dtype=object))


def _spelled(cell: object) -> str:
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if type(cell) is datetime.date:
        # A stamp that falls on midnight comes back as a bare date.
        return f"{cell} 00:00:00"
    if isinstance(cell, float) and not cell.is_integer():
        # The exponent keeps 1.234 from passing for a thousand and more among typed numbers.
        return f"{cell:.16e}"
    return f"{cell:.0f}" if isinstance(cell, float) else str(cell)
