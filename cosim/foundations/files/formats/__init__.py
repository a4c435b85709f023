"""File formats. Each turns a file's bytes into tables; a new one is a module and a line here."""

from collections.abc import Callable

from cosim.foundations.files.formats import arrays, delimited, parquet, workbook
from cosim.foundations.files.options import ReadOptions
from cosim.foundations.files.sources import Source
from cosim.foundations.files.table import Table

Recognises = Callable[[Source], bool]
Reads = Callable[[Source, ReadOptions], list[Table]]

# Content decides where it can: testers write text into ".xls" and into numbered extensions.
FORMATS: tuple[tuple[Recognises, Reads], ...] = (
    (arrays.is_matlab, arrays.read_matlab),
    (arrays.is_numpy, arrays.read_numpy),
    (parquet.recognises, parquet.read),
    (workbook.recognises, workbook.read),
)


def tables_of(source: Source, options: ReadOptions) -> list[Table]:
    read = next((read for recognises, read in FORMATS if recognises(source)), delimited.read)
    return read(source, options)
