"""Small tables of text, for the terminal and the report alike."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

UNDEFINED = "–"


@dataclass(frozen=True, slots=True)
class Table:
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    title: str = ""

    def print(self, *, numeric: bool = True) -> None:
        from rich import box
        from rich.console import Console
        from rich.table import Table as RichTable

        table = RichTable(title=self.title or None, title_justify="left", box=box.SIMPLE_HEAD)
        for position, header in enumerate(self.headers):
            justify = "right" if position and numeric else "left"
            table.add_column(header, justify=justify, overflow="fold")  # type: ignore[arg-type]
        for row in self.rows:
            table.add_row(*row)
        Console(markup=False, highlight=False, emoji=False).print(table)


def number(value: float | None, digits: int, unit: str = "") -> str:
    if value is None or not math.isfinite(value):
        return UNDEFINED
    return f"{value:z,.{digits}f} {unit}".rstrip()


def percent(fraction: float | None, digits: int = 0) -> str:
    return number(None if fraction is None else 100 * fraction, digits, "%")
