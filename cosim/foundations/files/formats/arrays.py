"""Named arrays, as in MAT and npz files: each struct's vectors of equal length make a table."""

import io
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from cosim.foundations.files.formats.parquet import frame_tables
from cosim.foundations.files.options import ReadOptions
from cosim.foundations.files.sources import Source
from cosim.foundations.files.table import Column, Table, refuse_if_huge

# ADVISOR's drive cycles are bare matrices whose names tell their columns.
_MATRIX_HEADERS = {
    "cyc_mph": ("time [s]", "speed [mph]"),
    "cyc_kph": ("time [s]", "speed [km/h]"),
    "cyc_info": ("time [s]", "speed [mph]", "distance [mi]", "elevation [ft]"),
}
# The Oxford degradation set gives its units only in its readme.
_OXFORD_HEADERS = {"t": "t [s]", "v": "v [V]", "i": "i [mA]", "q": "q [mAh]", "T": "T [C]"}

Facts = dict[str, str | float]


def is_numpy(source: Source) -> bool:
    return source.suffix == ".npz"


def read_numpy(source: Source, options: ReadOptions) -> list[Table]:
    with source.read_as("npz", "Save plain numeric arrays with numpy.savez."):
        source.refuse_if_it_unpacks_large()
        with np.load(io.BytesIO(source.content), allow_pickle=False) as archive:
            variables = dict(archive)
    return tables_in(variables, source.where)


def tables_in(variables: Mapping[str, Any], file: str) -> list[Table]:
    return list(_walk(variables, file, "", {}))


def _walk(struct: Mapping[str, Any], file: str, part: str, inherited: Facts) -> Iterator[Table]:
    fields = {name: value for name, value in struct.items() if not name.startswith("__")}
    facts = inherited | {
        name: value if isinstance(value, str) else float(value)
        for name, value in fields.items()
        if isinstance(value, str | float | int)
    }
    vectors = {name: column for name, value in fields.items() if (column := _vector(name, value))}
    if set(vectors) == set(_OXFORD_HEADERS):
        vectors = {n: Column(_OXFORD_HEADERS[n], c.values) for n, c in vectors.items()}
    for length, count in Counter(len(column.values) for column in vectors.values()).most_common():
        refuse_if_huge(length, count, file)
        columns = tuple(column for column in vectors.values() if len(column.values) == length)
        yield Table(file, columns, part, facts=facts)
    for name, value in fields.items():
        if name not in vectors:
            yield from _inside(value, file, f"{part}.{name}".lstrip("."), facts)


def _inside(value: Any, file: str, part: str, facts: Facts) -> Iterator[Table]:
    if hasattr(value, "_fieldnames"):
        value = {name: getattr(value, name) for name in value._fieldnames}
    if isinstance(value, pd.DataFrame):
        yield from frame_tables(value, file, part)
    elif isinstance(value, Mapping):
        yield from _walk(value, file, part, facts)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        for index, item in enumerate(value if isinstance(value, list) else value.flat, 1):
            yield from _inside(item, file, f"{part}({index})", facts)
    elif isinstance(value, np.ndarray) and value.ndim == 2 and value.dtype.kind in "fiu":
        if not value.size:
            return
        refuse_if_huge(value.shape[0], value.shape[1], file)
        known = _MATRIX_HEADERS.get(part.rpartition(".")[2], ())
        headers = [*known, *(f"column {i + 1}" for i in range(len(known), value.shape[1]))]
        columns = tuple(map(Column, headers, value.astype(float).T))
        yield Table(file, columns, part, facts=facts)


def _vector(name: str, value: Any) -> Column | None:
    if not isinstance(value, np.ndarray | list) or len(getattr(value, "shape", "1")) != 1:
        return None
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiub":
        return Column(name, value.astype(float)) if value.size else None
    if len(value) and all(isinstance(item, str) for item in value):
        return Column(name, np.array([str(item) for item in value], dtype=object))
    return None
