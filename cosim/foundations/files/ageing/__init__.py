"""Layouts of ageing data. A new one is a module and a line here."""

from collections.abc import Callable

from cosim.foundations.files.ageing import by_cycle, cycler, nasa, oxford, severson
from cosim.foundations.files.options import ReadOptions
from cosim.foundations.files.records import AgeingCell
from cosim.foundations.files.table import Table

# Each returns the cells that it recognises among the tables, or none. The first to find any wins.
LAYOUTS: tuple[Callable[[list[Table], ReadOptions], list[AgeingCell]], ...] = (
    nasa.cells,
    severson.cells,
    oxford.cells,
    cycler.cells,
    by_cycle.cells,
)
