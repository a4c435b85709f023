"""Small tables of text, for the terminal and the report alike."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

UNDEFINED = "–"


class Link(str):
    """Words that in a report lead to `href`."""

    href: str

    def __new__(cls, words: str, href: str) -> Self:
        link = super().__new__(cls, words)
        link.href = href
        return link


@dataclass(frozen=True, slots=True)
class TextTable:
    """In a report, the rows that are `marked` stand out."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    title: str = ""
    sortable: bool = False
    marked: Collection[int] = ()

    def without_empty_columns(self) -> "TextTable":
        kept = [
            n for n in range(len(self.headers)) if any(row[n] != UNDEFINED for row in self.rows)
        ]
        headers, *rows = ([row[n] for n in kept] for row in (self.headers, *self.rows))
        return replace(self, headers=headers, rows=rows)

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


def roughly(value: float | None, unit: str = "") -> str:
    """For a figure, such as a life, that is known to two or three digits at best."""
    if not value:
        return number(value, 0, unit)
    return number(float(f"{value:.3g}"), 0 if value >= 10 else 1 if value >= 0.1 else 2, unit)


def percent(fraction: float | None, digits: int = 0) -> str:
    return number(None if fraction is None else 100 * fraction, digits, "%")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(items: Iterable[object]) -> str:
    *first, last = map(str, items)
    return f"{', '.join(first)} and {last}" if first else last


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}")


def print_verdicts(verdicts: Sequence[str], warnings: Iterable[str] = ()) -> None:
    """As a report opens: a warning that the verdicts have given is not repeated."""
    print(*verdicts, sep="\n")
    print_warnings(each for each in warnings if each not in " ".join(verdicts))
