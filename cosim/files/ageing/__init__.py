"""Layouts of ageing data. A new one is a module and a line here."""

from collections.abc import Callable

from cosim.files.ageing import by_cycle, cycler, nasa, oxford, severson
from cosim.files.options import ReadOptions
from cosim.files.records import AgeingCell
from cosim.files.table import Table

# Each returns the cells that it recognises among the tables, or none. The first to find any wins.
LAYOUTS: tuple[Callable[[list[Table], ReadOptions], list[AgeingCell]], ...] = (
    nasa.cells,
    severson.cells,
    oxford.cells,
    cycler.cells,
    by_cycle.cells,
)
