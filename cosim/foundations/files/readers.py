"""From a path's tables to the kind of record asked for."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from operator import attrgetter
from pathlib import PurePosixPath
from typing import TypeVar

import numpy as np
import pandas as pd

from cosim.foundations.errors import InputError
from cosim.foundations.files.ageing import LAYOUTS, by_cycle, check_ups, nasa
from cosim.foundations.files.contents import Contents
from cosim.foundations.files.cycles import cycles_from
from cosim.foundations.files.logs import logs_from
from cosim.foundations.files.options import ReadOptions, option
from cosim.foundations.files.profiles import LOADS, profiles_from
from cosim.foundations.files.records import AgeingCell, Cycle, Log, Profile
from cosim.foundations.files.sheets import sample_sheets
from cosim.foundations.files.signals import Signals
from cosim.foundations.files.spelled_numbers import filled, numbers
from cosim.foundations.files.table import Table, WrongKindError, listed
from plant_models.fitting.ageing_tests import AgeingTest

Record = TypeVar("Record", Cycle, Log, Profile)

name_of = attrgetter("name")


def cycles(contents: Contents, options: ReadOptions) -> list[Cycle]:
    return _records(cycles_from, contents, options)


def profiles(contents: Contents, options: ReadOptions) -> list[Profile]:
    return _records(
        profiles_from, replace(contents, tables=sample_sheets(contents.tables)), options
    )


def logs(contents: Contents, options: ReadOptions) -> list[Log]:
    if from_nasa := [log for _, logs in nasa.cells_with_logs(contents.tables) for log in logs]:
        return contents.select(from_nasa, name_of)
    return _records(logs_from, replace(contents, tables=sample_sheets(contents.tables)), options)


def likely_kinds(contents: Contents, options: ReadOptions) -> list[str]:
    """By the headers alone. A road trip is both a cycle and a log."""
    everywhere = []
    for table in contents.tables:
        # A column that was named may be on another sheet.
        with suppress(WrongKindError):
            signals = Signals(table, options)
            for role in options.columns or ():
                signals.candidates(role)
            everywhere += [] if by_cycle.is_a_summary(signals) else [signals]

    def somewhere(*roles: str) -> bool:
        return any(all(signals.candidates(role) for role in roles) for signals in everywhere)

    is_log = somewhere("time", "voltage", "current")
    speeds = {column.header for signals in everywhere for column in signals.candidates("speed")}
    # Beside a current, a bare "v" is volts.
    is_cycle = somewhere("time", "speed") and not (is_log and speeds <= {"v", "V"})
    is_profile = not is_log and any(somewhere("time", load) for load in LOADS)
    return ["cycle"] * is_cycle + ["log"] * is_log + ["profile"] * is_profile


def _records(
    read: Callable[[Table, ReadOptions, str], list[Record]],
    contents: Contents,
    options: ReadOptions,
) -> list[Record]:
    names = _names(contents.tables)
    found, notes = contents.interpret(lambda table: read(table, options, names[table]))
    return _noted(contents.select(_shortened(found, contents), name_of), notes)


def _noted(records: list[Record], notes: list[str]) -> list[Record]:
    records[0] = replace(records[0], notes=(*records[0].notes, *notes))
    return records


def ageing(contents: Contents, options: ReadOptions) -> list[AgeingCell]:
    for layout in LAYOUTS:
        if cells := layout(contents.tables, options):
            return contents.select(cells, name_of)
    largest = max(contents.tables, key=lambda table: table.rows)
    raise WrongKindError(
        f"{contents.path} is not ageing data: it has neither cycle and capacity columns nor a log "
        f"with full discharges. Its columns are {listed(largest.headers)}. Name the right ones "
        "with --column cycle=HEADER --column capacity=HEADER."
    )


def ageing_tests(contents: Contents) -> list[AgeingTest]:
    tables = filter(check_ups.is_of_tests, contents.tables)
    found = [test for table in tables for test in check_ups.tests(table)]
    return found and contents.select(found, name_of)


def frame(contents: Contents) -> pd.DataFrame:
    tables = contents.select(contents.tables, lambda table: table.part or table.stem)
    if len(tables) > 1:
        raise InputError(
            f"{contents.path} holds {len(tables)} tables: "
            f"{listed([table.part or table.stem for table in tables])}. "
            f"Choose one with {option('sheet')}, or as FILE#NAME."
        )
    table = tables[0]
    present = np.logical_or.reduce([filled(column) for column in table.columns])
    columns = {}
    for column in table.columns:
        values = numbers(column, table.decimal)
        if np.isnan(values).all():
            continue
        for row in np.flatnonzero(np.isnan(values) & filled(column)):
            raise InputError(
                f"{table.where}, {table.place(int(row))}: {str(column.values[row])[:40]!r} under "
                f"{column.header!r} is not a number. Correct it, or delete the row."
            )
        if column.header in columns:
            raise InputError(f"{table.where} has two columns {column.header!r}. Rename one.")
        columns[column.header] = values[present]
    return pd.DataFrame(columns)


def _names(tables: list[Table]) -> dict[Table, str]:
    """Name a table by its file and the place in it, with the folder where files share a name."""
    stems = Counter(PurePosixPath(file).stem for file in {table.file for table in tables})
    names = {}
    for table in tables:
        folder = PurePosixPath(table.file).parent.name if stems[table.stem] > 1 else ""
        place = [word for word in table.part.split(".") if word not in (table.stem, "data", "meas")]
        names[table] = " ".join(filter(None, [folder, table.stem, *place]))
    return names


def _shortened(records: list[Record], contents: Contents) -> list[Record]:
    """A file's only record is called after the file, unless a pattern asks for it by its sheet."""
    one_file = len({table.file for table in contents.tables}) == 1
    if len(records) > 1 or contents.pattern or not one_file:
        return records
    return [replace(records[0], name=contents.tables[0].stem)]
