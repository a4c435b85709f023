"""All the tables behind a path, and the choice among them that `file#pattern` makes."""

import re
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TypeVar

from cosim.foundations.errors import InputError
from cosim.foundations.files import table_cache
from cosim.foundations.files.formats import tables_of
from cosim.foundations.files.options import ReadOptions, option
from cosim.foundations.files.sources import is_collection, sources
from cosim.foundations.files.table import Table, WrongKindError, listed
from cosim.foundations.text_table import counted

_WORTH_CACHING_S = 2.0

Record = TypeVar("Record")


@dataclass(frozen=True, slots=True)
class Contents:
    path: Path
    pattern: str
    tables: list[Table]
    # One message for each file of a folder or archive that holds no table.
    skipped: list[str]

    def interpret(self, read: Callable[[Table], list[Record]]) -> tuple[list[Record], list[str]]:
        """Read the tables that are of the right kind. Return their records, and notes."""
        records: list[Record] = []
        longest: dict[str, int] = {}
        refusals: dict[Table, InputError] = {}
        for table in sorted(self.tables, key=lambda table: table.rows < 2):
            try:
                records += read(table)
                longest[table.file] = max(longest.get(table.file, 0), table.rows)
            except InputError as error:
                refusals[table] = error
        notes = []
        for table, refusal in refusals.items():
            if isinstance(refusal, WrongKindError):
                continue
            # Somebody's scratch sheet should not bar the way to the data beside it.
            if table.rows <= longest.get(table.file, 0):
                notes.append(f"passed over {refusal}")
            elif table.file in longest:
                raise InputError(f"{refusal} Or choose another sheet with {option('sheet')}.")
            else:
                raise refusal
        if not records:
            raise refusals[max(refusals, key=lambda table: table.rows * len(table.columns))]
        others = [t for t, why in refusals.items() if isinstance(why, WrongKindError)]
        if sheets := [t.part or t.headers[0] for t in others if t.file in longest]:
            notes.append(f"passed over {counted(len(sheets), 'other table')}: {listed(sheets, 5)}")
        if passed := [*self.skipped, *{table.file for table in refusals} - set(longest)]:
            notes.append(f"passed over {counted(len(passed), 'other file')}: {min(passed)}")
        return records, notes

    def select(self, records: Sequence[Record], name: Callable[[Record], str]) -> list[Record]:
        chosen = [record for record in records if name(record).lower() == self.pattern.lower()]
        chosen = chosen or [record for record in records if _matches(name(record), self.pattern)]
        if not chosen:
            raise InputError(
                f"{self.path} has no record that matches {self.pattern!r}. "
                f"It has {listed([name(record) for record in records])}."
            )
        return chosen

    def only(self, records: Sequence[Record], name: Callable[[Record], str]) -> Record:
        if len(records) > 1:
            names = [name(record) for record in records]
            raise InputError(
                f"{self.path} holds {len(records):,} records where one is needed: "
                f'{listed(names)}. Choose one, as in "{self.path}#{names[0]}".'
            )
        return records[0]


def _matches(name: str, pattern: str) -> bool:
    """Each word of the pattern is a whole word of the name, so 1C is not 0p1C; `*` is anything."""
    name, pattern = name.lower(), pattern.lower()
    words = re.findall(r"[^\s/_.,]+", name)
    return fnmatchcase(name, pattern) or all(
        any(fnmatchcase(word, wanted) for word in words)
        for wanted in re.findall(r"[^\s/_.,]+", pattern)
    )


def open_contents(given: str | Path, options: ReadOptions) -> Contents:
    path, pattern = split_pattern(given)
    tables, skipped = _collection(path, options) if is_collection(path) else _parse(path, options)
    if not tables:
        cause = skipped[0] if skipped else "Give a table with a header and one sample a row."
        raise InputError(f"{path} holds no table of numbers. {cause}")
    if options.sheet is not None:
        sheets = [table.part for table in tables if table.part]
        tables = [t for t in tables if t.part.lower() in ("", options.sheet.lower())]
        if not tables:
            raise InputError(
                f"{path} has no sheet {options.sheet!r} with numbers in it. "
                f"Give {option('sheet')} one of {listed(sheets)}."
            )
    return Contents(path, pattern, tables, skipped)


def split_pattern(given: str | Path) -> tuple[Path, str]:
    """Part `file#pattern`. A file whose own name has a `#` is still that file."""
    spelled = str(given)
    for cut in (len(spelled), *(mark.start() for mark in re.finditer("#", spelled))):
        if cut and (path := Path(spelled[:cut]).expanduser()).exists():
            return path, spelled[cut + 1 :]
    raise InputError(f"{spelled}: no such file or folder. Check the path.")


def _collection(path: Path, options: ReadOptions) -> tuple[list[Table], list[str]]:
    key = table_cache.key_for(path, options)
    if cached := table_cache.load(key):
        return cached
    started_s = time.monotonic()
    tables, skipped = _parse(path, options)
    if time.monotonic() - started_s > _WORTH_CACHING_S:
        table_cache.store(key, tables, skipped)
    return tables, skipped


def _parse(path: Path, options: ReadOptions) -> tuple[list[Table], list[str]]:
    tables, skipped = [], []
    for source in sources(path):
        try:
            tables += tables_of(source, options)
        except WrongKindError as error:
            if not is_collection(path):
                raise
            skipped.append(str(error))
    return tables, skipped
