"""What every format hands over: columns under the file's own headers, not yet interpreted."""

from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.foundations.errors import InputError

MAX_ROWS = 20_000_000
MAX_CELLS = 200_000_000

# A fact of tables whose samples stood in blocks, one for each step of the test.
IN_STEPS = "in steps"
# A fact of tables whose columns were logged at times of their own.
OWN_CLOCKS = "own clocks"
# A fact of tables whose speed was worked out from their distance.
FROM_DISTANCE = "from distance"


class WrongKindError(InputError):
    """The table is not the kind of data asked for, so a search may pass over it."""


@dataclass(frozen=True, slots=True, eq=False)
class Column:
    """`values` are floats (NaN where empty) or, for text, `str` objects ("" where empty)."""

    header: str
    values: NDArray[Any]

    @property
    def has_values(self) -> bool:
        if not self.is_text:
            return not np.isnan(self.values).all()
        return bool((self.values != "").any())

    @property
    def is_text(self) -> bool:
        return self.values.dtype == object


@dataclass(frozen=True, slots=True, eq=False)
class Table:
    """`part` is a sheet or a variable in the file; `facts` are single values stored beside it.

    `notes` tell what the format's reader chose or left out.
    """

    file: str
    columns: tuple[Column, ...]
    part: str = ""
    first_row: int = 1
    row_word: str = "row"
    decimal: str = "."
    facts: dict[str, str | float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def rows(self) -> int:
        return len(self.columns[0].values)

    @property
    def stem(self) -> str:
        return PurePosixPath(self.file).stem

    @property
    def where(self) -> str:
        return f"{self.file}#{self.part}" if self.part else self.file

    @property
    def headers(self) -> list[str]:
        return [column.header for column in self.columns]

    def place(self, row: int) -> str:
        return f"{self.row_word} {self.first_row + row}"

    def get(self, header: str) -> Column | None:
        wanted = header.strip().casefold()
        alike = [column for column in self.columns if column.header.casefold() == wanted]
        return min(alike, key=lambda column: column.header != header, default=None)

    def noted(self, *notes: str) -> "Table":
        return replace(self, notes=(*self.notes, *notes))

    def headers_in(self, text: str) -> list[str]:
        return [header for header in self.headers if repr(header) in text]

    def has(self, *headers: str) -> bool:
        return all(self.get(header) for header in headers)

    def __getitem__(self, header: str) -> Column:
        if column := self.get(header):
            return column
        raise InputError(f"{self.where} has no column {header!r}. It has {listed(self.headers)}.")


def listed(names: list[str], most: int = 12) -> str:
    shown = ", ".join(repr(name[:60]) for name in names[:most])
    return f"{shown} and {len(names) - most} more" if len(names) > most else shown


def refuse_if_huge(rows: int, columns: int, where: str) -> None:
    if rows > MAX_ROWS or rows * columns > MAX_CELLS:
        raise InputError(
            f"{where} has {rows:,} rows of {columns:,} columns, and the limits are {MAX_ROWS:,} "
            f"rows and {MAX_CELLS:,} cells. Split it, or export fewer columns."
        )
