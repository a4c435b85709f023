"""NASA Ames PCoE's battery set (Saha and Goebel, 2007): MAT structs, or the CSV layout."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

import numpy as np

from cosim.foundations.files.logs import logs_from
from cosim.foundations.files.options import ReadOptions
from cosim.foundations.files.records import AgeingCell, AgeingCycle, Log
from cosim.foundations.files.spelled_numbers import numbers
from cosim.foundations.files.table import Column, Table, WrongKindError
from cosim.foundations.text_table import counted

RATED_AH = 2.0

_HEADERS = {
    "Time": "Time [s]",
    "Voltage_measured": "Voltage_measured [V]",
    "Current_measured": "Current_measured [A]",
    "Temperature_measured": "Temperature_measured [C]",
}
_NEGATIVE = ReadOptions(discharge_sign="negative")
_STUB_ROWS = 10


@dataclass(frozen=True, slots=True)
class _Test:
    cell: str
    order: int
    kind: str
    ambient_c: float
    capacity_ah: float
    table: Table | None


def cells(tables: list[Table], options: ReadOptions) -> list[AgeingCell]:
    return [cell for cell, _ in cells_with_logs(tables)]


def cells_with_logs(tables: list[Table]) -> list[tuple[AgeingCell, list[Log]]]:
    """Each cell with all its charges and discharges in test order, paired or not."""
    by_cell: dict[str, dict[int, _Test]] = defaultdict(dict)
    for test in (*_csv_tests(tables), *_mat_tests(tables)):
        # NASA's archive holds some cells twice.
        if test.kind in ("charge", "discharge"):
            by_cell[test.cell][test.order] = test
    # The metadata lists every cell, whichever files are at hand. Alone, it gives capacities.
    measured = {name for name, tests in by_cell.items() if any(t.table for t in tests.values())}
    return [
        _cell(name, [test for _, test in sorted(by_cell[name].items())])
        for name in sorted(measured or by_cell)
    ]


def _csv_tests(tables: list[Table]) -> Iterator[_Test]:
    records = {PurePosixPath(t.file).name: t for t in tables if t.has(*_HEADERS)}
    for index in tables:
        if not index.has("type", "battery_id", "test_id", "filename", "ambient_temperature"):
            continue
        order, ambient_c, capacity_ah = (
            numbers(index[header], index.decimal)
            for header in ("test_id", "ambient_temperature", "Capacity")
        )
        for row in np.flatnonzero(~np.isnan(order)):
            cell, kind, file = (
                str(index[header].values[row]).strip()
                for header in ("battery_id", "type", "filename")
            )
            yield _Test(
                cell, int(order[row]), kind, ambient_c[row], capacity_ah[row], records.get(file)
            )


def _mat_tests(tables: list[Table]) -> Iterator[_Test]:
    for table in tables:
        place = re.fullmatch(r"(\w+)\.cycle\((\d+)\)\.data", table.part)
        if place and table.has(*_HEADERS):
            ambient_c, capacity_ah = (
                value if isinstance(value := table.facts.get(name), float) else np.nan
                for name in ("ambient_temperature", "Capacity")
            )
            kind = str(table.facts.get("type"))
            yield _Test(place[1], int(place[2]), kind, ambient_c, capacity_ah, table)


def _cell(name: str, tests: list[_Test]) -> tuple[AgeingCell, list[Log]]:
    cycles: list[AgeingCycle] = []
    logs: list[Log] = []
    charges: list[Log] = []
    seen = {"charge": 0, "discharge": 0}
    unusable = 0
    for test in tests:
        seen[test.kind] += 1
        log = _log(test, f"{name} {test.kind} {seen[test.kind]}")
        unusable += log is None
        logs += [log] if log else []
        if test.kind == "charge":
            charges += [log] if log else []
            continue
        # Where two charges precede a discharge, one is a mere top-up.
        charge = min(charges, key=lambda log: log.discharged_ah, default=None)
        capacity_ah = float(test.capacity_ah) if test.capacity_ah > 0 else None
        cycles.append(AgeingCycle(len(cycles) + 1, capacity_ah, log, charge))
        charges = []
    counts = {
        "left out {}: absent, empty or a few rows long": (unusable, "record"),
        "no capacity is given for {}": (sum(c.capacity_ah is None for c in cycles), "discharge"),
        "rows were repaired or dropped in {}": (sum(bool(log.notes) for log in logs), "record"),
    }
    notes = tuple(text.format(counted(*count)) for text, count in counts.items() if count[0])
    return AgeingCell(name, tuple(cycles), RATED_AH, notes), logs


def _log(test: _Test, name: str) -> Log | None:
    if test.table is None or test.table.rows < _STUB_ROWS:
        return None
    columns = tuple(Column(new, test.table[old].values) for old, new in _HEADERS.items())
    try:
        parts = logs_from(replace(test.table, columns=columns), _NEGATIVE, name)
    except WrongKindError:
        return None
    log = max(parts, key=lambda part: len(part.time_s))
    known = not np.isnan(test.ambient_c)
    ambient_c = np.full(len(log.time_s), test.ambient_c) if known else None
    return replace(log, name=name, ambient_c=ambient_c)
