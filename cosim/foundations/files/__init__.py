"""The one way in for files. Every failure is an `InputError` that names the remedy.

A path is a file, a folder or an archive; `path#pattern` selects records in it by name.
The readers import their work when called, so that importing this package is instant.
"""

from pathlib import Path
from typing import TYPE_CHECKING

from cosim.foundations.files.options import NO_OPTIONS, ReadOptions
from cosim.foundations.files.text import read_text

if TYPE_CHECKING:
    import pandas as pd

    from cosim.foundations.files.records import AgeingCell, Cycle, Log, Profile
    from plant_models.fitting.ageing_tests import AgeingTest

__all__ = [
    "ReadOptions",
    "read_ageing",
    "read_cycle",
    "read_drive",
    "read_log",
    "read_logs",
    "read_measurements",
    "read_table",
    "read_text",
]


def read_cycle(path: str | Path, options: ReadOptions = NO_OPTIONS) -> "Cycle":
    """Read a speed trace at its own time steps, fit to be interpolated linearly."""
    from cosim.foundations.files import contents, readers

    opened = contents.open_contents(path, options)
    return opened.only(readers.cycles(opened, options), readers.name_of)


def read_drive(path: str | Path, options: ReadOptions = NO_OPTIONS) -> "Cycle | Profile":
    """Read a speed trace, or a measured load where the file has no speed."""
    from cosim.foundations.files import contents, readers

    opened = contents.open_contents(path, options)
    kinds = readers.likely_kinds(opened, options)
    told_a_load = {"current", "power", "c_rate"} & set(options.columns or ())
    if told_a_load or (kinds and "cycle" not in kinds):
        return opened.only(readers.profiles(opened, options), readers.name_of)
    return opened.only(readers.cycles(opened, options), readers.name_of)


def read_logs(path: str | Path, options: ReadOptions = NO_OPTIONS) -> "list[Log]":
    """Read every unbroken record of voltage and current."""
    from cosim.foundations.files import contents, readers

    return readers.logs(contents.open_contents(path, options), options)


def read_measurements(
    path: str | Path, options: ReadOptions = NO_OPTIONS
) -> "tuple[list[Log], list[AgeingTest]]":
    """Read storage and cycling tests if the path holds any, and otherwise logs."""
    from cosim.foundations.files import contents, readers

    opened = contents.open_contents(path, options)
    tests = readers.ageing_tests(opened)
    return [] if tests else readers.logs(opened, options), tests


def read_log(path: str | Path, options: ReadOptions = NO_OPTIONS) -> "Log":
    """Read exactly one record; if there are more, the message lists them."""
    from cosim.foundations.files import contents, readers

    opened = contents.open_contents(path, options)
    return opened.only(readers.logs(opened, options), readers.name_of)


def read_ageing(path: str | Path, options: ReadOptions = NO_OPTIONS) -> "list[AgeingCell]":
    """Read the life of each cell."""
    from cosim.foundations.files import contents, readers

    return readers.ageing(contents.open_contents(path, options), options)


def read_table(path: str | Path, options: ReadOptions = NO_OPTIONS) -> "pd.DataFrame":
    """Read the numeric columns under their own headers and in their own units; NaN if empty."""
    from cosim.foundations.files import contents, readers

    return readers.frame(contents.open_contents(path, options))
