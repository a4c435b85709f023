"""File formats. Each turns a file's bytes into tables; a new one is a module and a line here."""

from collections.abc import Callable

from cosim.foundations.files.formats import (
    arrays,
    delimited,
    foreign,
    gpx,
    matlab,
    mdf,
    neware,
    parquet,
    workbook,
)
from cosim.foundations.files.formats.channels import widened
from cosim.foundations.files.options import ReadOptions
from cosim.foundations.files.sources import Source
from cosim.foundations.files.table import Table

Recognises = Callable[[Source], bool]
Reads = Callable[[Source, ReadOptions], list[Table]]

# Content decides where it can: testers write text into ".xls" and into numbered extensions.
FORMATS: tuple[tuple[Recognises, Reads], ...] = (
    (matlab.recognises, matlab.read),
    (arrays.is_numpy, arrays.read_numpy),
    (parquet.recognises, parquet.read),
    (mdf.recognises, mdf.read),
    (neware.recognises, neware.read),
    (gpx.recognises, gpx.read),
    (foreign.recognises, foreign.refuse),
    (workbook.recognises, workbook.read),
)


def tables_of(source: Source, options: ReadOptions) -> list[Table]:
    read = next((read for recognises, read in FORMATS if recognises(source)), delimited.read)
    return [widened(table, options) for table in read(source, options)]
