"""Small tables of text, for the terminal and the report alike."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

UNDEFINED = "–"


@dataclass(frozen=True, slots=True)
class TextTable:
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    title: str = ""

    def without_empty_columns(self) -> "TextTable":
        kept = [
            n for n in range(len(self.headers)) if any(row[n] != UNDEFINED for row in self.rows)
        ]
        headers, *rows = ([row[n] for n in kept] for row in (self.headers, *self.rows))
        return TextTable(headers, rows, self.title)

    def markdown(self) -> str:
        rows = self.headers, ["---"] * len(self.headers), *self.rows
        lines = [f"| {' | '.join(row)} |" for row in rows]
        return "\n".join([f"{self.title}:\n"] * bool(self.title) + lines)

    def print(self, *, numeric: bool = True) -> None:
        from rich import box
        from rich.console import Console
        from rich.table import Table

        table = Table(title=self.title or None, title_justify="left", box=box.SIMPLE_HEAD)
        for position, header in enumerate(self.headers):
            justify = "right" if position and numeric else "left"
            table.add_column(header, justify=justify, overflow="fold")  # type: ignore[arg-type]
        for row in self.rows:
            table.add_row(*row)
        console = Console(markup=False, highlight=False, emoji=False)
        if not console.is_terminal:
            # A file or a pipe has no edge to wrap at.
            console.width = 200
        console.print(table)


def number(value: float | None, digits: int, unit: str = "") -> str:
    if value is None or not math.isfinite(value):
        return UNDEFINED
    return f"{value:z,.{digits}f} {unit}".rstrip()


def percent(fraction: float | None, digits: int = 0) -> str:
    return number(None if fraction is None else 100 * fraction, digits, "%")


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}")
