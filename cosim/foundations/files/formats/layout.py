"""Where the header and the data are, among titles, preambles and a units row."""

import re
from collections import Counter
from dataclasses import dataclass

from cosim.foundations.files.headers import fit
from cosim.foundations.files.spelled_numbers import EMPTY, is_value
from cosim.foundations.files.units import KNOWN, unit_key

SEARCHED_ROWS = 1000

_LANDMARKS = ("time", "speed", "voltage", "current", "temperature", "cycle", "capacity")

Row = list[str]


@dataclass(frozen=True, slots=True)
class Layout:
    """`headers` has "" for a column without one, and is empty if the table has no header."""

    headers: list[str]
    first_data_row: int

    def header(self, index: int) -> str:
        named = index < len(self.headers) and self.headers[index]
        return named or f"column {index + 1}"


def find_layout(rows: list[Row]) -> Layout | None:
    """Look at the first rows of a table. Return None if they hold no numbers."""
    rows = [[" ".join(cell.split()) for cell in row] for row in rows]
    values = [frozenset(i for i, cell in enumerate(row) if is_value(cell)) for row in rows]
    shapes = Counter(shape for shape in values if shape)
    if not shapes:
        return None
    # The data has the commonest shape; squaring the width outvotes a long "key, value" preamble.
    body = max(shapes, key=lambda shape: shapes[shape] * len(shape) ** 2)
    start = values.index(body)
    width = _width(rows[start])
    # The last columns may be empty in most rows.
    widths = {_width(row) for row, shape in zip(rows, values, strict=True) if shape >= body}
    above = {
        index: row if _width(row) in widths - {width} else _fit_to_width(row, width)
        for index, row in enumerate(rows[:start])
        if any(row) and 2 * len(values[index] & body) < len(body)
    }
    covering = [index for index, row in above.items() if _covers(row, body)]
    if not covering:
        return Layout([], next(i for i, shape in enumerate(values) if 2 * len(shape) > len(body)))
    at = max(covering, key=lambda i: (not _is_units(above[i]), _landmarks(above[i]), i))
    headers = [cell.lstrip("#~% ") or cell for cell in above[at]]
    for index in range(at + 1, start):
        if values[index] & body and not _is_units(rows[index]):
            return Layout(headers, index)
        if _is_units(rows[index]):
            units = [*rows[index], *[""] * len(headers)]
            headers = [_with_unit(*pair) for pair in zip(headers, units, strict=False)]
    return Layout(headers, start)


def _width(row: Row) -> int:
    return max(index for index, cell in enumerate(row) if cell) + 1


def _covers(row: Row, body: frozenset[int]) -> bool:
    named = sum(index < len(row) and bool(row[index]) for index in body)
    return 2 * named > len(body)


def _landmarks(row: Row) -> int:
    return sum(any(fit(cell, role) for cell in row) for role in _LANDMARKS)


def _is_units(row: Row) -> bool:
    cells = [cell for cell in row if cell.lower() not in EMPTY]
    units = [cell for cell in cells if cell[0] in "[(" or unit_key(cell) in KNOWN]
    # "t, v, i" are names, although "v" is a unit too.
    return 2 * len(units) > len(cells) or (len(units) == 1 and ":" in "".join(cells))


def _with_unit(header: str, unit: str) -> str:
    unit = unit.strip("[]() ")
    return header if unit.lower() in EMPTY else f"{header} [{unit}]".strip()


def _fit_to_width(row: Row, width: int) -> Row:
    """Part headers that only spaces divide, such as EPA's "Test Time, secs Target Speed, mph"."""
    cells = [cell for cell in row if cell]
    if len(cells) == width or (len(row) >= width and len(cells) > 1 and width > 2):
        return row
    words = " ".join(cells).lstrip("#% ").split()
    if len(words) == width and _landmarks(words) >= min(2, width):
        return words
    closed_by_unit: list[str] = [""]
    joined_to_unit: list[str] = []
    for word in words:
        is_unit = unit_key(word) in KNOWN or word[0] in "[("
        closed_by_unit[-1] = f"{closed_by_unit[-1]} {word}".strip()
        if is_unit or re.search(r"[\])]$", word):
            closed_by_unit.append("")
        if is_unit and joined_to_unit:
            joined_to_unit[-1] += f" {word}"
        else:
            joined_to_unit.append(word)
    for parted in (list(filter(None, closed_by_unit)), joined_to_unit):
        if len(parted) == width and _landmarks(parted) >= 2:
            return parted
    return row
