"""The ambient temperature, from a column or from the name of a file, folder or variable."""

import re

import numpy as np

from cosim.foundations.files.records import Floats
from cosim.foundations.files.table import Table

_IN_NAME = re.compile(
    r"(?:(?<![a-z])(n|m|neg|minus)|(-))?(?<![\d.])(\d{1,2}) ?(?:deg ?c|°c|dc(?![a-z]))",
    re.IGNORECASE,
)
_IN_VARIABLE = re.compile(r"(?:^|\.)T(n|m)?()(\d{1,2})(?:\.|$)")
# As in CELL_OCV_N05_S1. Only round figures count, since P12 is as likely a cell's number.
_SIGNED_WORD = re.compile(r"_(?:(N)|P)()([0-5][05])[_.]")
_SAME_K = 5.0
_PLAUSIBLE_K = 15.0


def ambient_c(
    table: Table, logged_c: Floats | None, cell_c: Floats | None, rows: int, notes: list[str]
) -> Floats | None:
    """Prefer the logged one, unless the name gives another and the cell sides with the name."""
    coolest_c = None if cell_c is None else float(cell_c.min())
    named_c = _named_c(table, coolest_c)
    if named_c is None:
        return logged_c
    if logged_c is None:
        notes.append(f"ambient of {named_c:g} °C taken from the name")
        return np.full(rows, named_c)
    usual_c = float(np.median(logged_c))
    if cell_c is None or abs(usual_c - named_c) < _SAME_K:
        return logged_c
    if abs(cell_c.min() - logged_c.min()) <= abs(cell_c.min() - named_c) + _SAME_K:
        return logged_c
    notes.append(
        f"the logged ambient, {usual_c:g} °C, does not fit the cell's temperature: "
        f"{named_c:g} °C taken from the name"
    )
    return np.full(rows, named_c)


def _named_c(table: Table, coolest_c: float | None) -> float | None:
    names = [table.part, *reversed(table.file.split("/")[-2:])]
    signed = _SIGNED_WORD.search(names[1])
    for match in (_IN_VARIABLE.search(table.part), *map(_IN_NAME.search, names), signed):
        if not match:
            continue
        minus, hyphen, size = match[1], match[2], float(match[3])
        # A hyphen is a minus sign or a mere joint; only the cell's temperature can tell.
        readings = [-size, size] if hyphen else [-size + 0.0 if minus else size]
        if coolest_c is None:
            return None if hyphen else readings[0]
        nearest = min(readings, key=lambda reading: abs(reading - coolest_c))
        return nearest if abs(nearest - coolest_c) < _PLAUSIBLE_K else None
    return None
