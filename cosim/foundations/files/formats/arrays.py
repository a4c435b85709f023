"""MAT and npz files: the vectors of equal length in each struct make a table."""

import io
import zipfile
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from cosim.foundations.errors import InputError
from cosim.foundations.files.options import ReadOptions
from cosim.foundations.files.sources import Source
from cosim.foundations.files.table import Column, Table, WrongKindError, refuse_if_huge
from cosim.foundations.files.text import refuse_if_large

# ADVISOR's drive cycles are bare matrices whose names tell their columns.
_MATRIX_HEADERS = {
    "cyc_mph": ("time [s]", "speed [mph]"),
    "cyc_kph": ("time [s]", "speed [km/h]"),
    "cyc_info": ("time [s]", "speed [mph]", "distance [mi]", "elevation [ft]"),
}
# The Oxford degradation set gives its units only in its readme.
_OXFORD_HEADERS = {"t": "t [s]", "v": "v [V]", "i": "i [mA]", "q": "q [mAh]", "T": "T [C]"}

Facts = dict[str, str | float]


def is_matlab(source: Source) -> bool:
    return source.content.startswith(b"MATLAB ") or source.suffix == ".mat"


def is_numpy(source: Source) -> bool:
    return source.suffix == ".npz"


def read_matlab(source: Source, options: ReadOptions) -> list[Table]:
    from scipy.io import loadmat

    if source.content.startswith(b"MATLAB 7.3"):
        raise InputError(
            f"{source.where} is a version 7.3 MAT file. In MATLAB, save it again with '-v7'."
        )
    try:
        variables = loadmat(io.BytesIO(source.content), simplify_cells=True)  # type: ignore[arg-type]
    except Exception as error:  # SciPy reports damage as any of a dozen types.
        raise InputError(
            f"{source.where} is not a readable MAT file ({error}). Save or download it again."
        ) from error
    tables = list(_walk(variables, source.where, "", {}))
    if not tables:
        raise WrongKindError(
            f"{source.where} holds no numeric vectors. MATLAB tables and timeseries cannot be "
            "read outside MATLAB: save them with writetable, or as a struct of vectors."
        )
    return tables


def read_numpy(source: Source, options: ReadOptions) -> list[Table]:
    try:
        with zipfile.ZipFile(io.BytesIO(source.content)) as parts:
            unpacked_bytes = sum(part.file_size for part in parts.infolist())
        refuse_if_large(unpacked_bytes, f"{source.where}, unpacked,")
        with np.load(io.BytesIO(source.content), allow_pickle=False) as archive:
            variables = dict(archive)
    except InputError:
        raise
    except Exception as error:  # As for SciPy.
        raise InputError(
            f"{source.where} is not a readable npz file ({error}). "
            "Save plain numeric arrays with numpy.savez."
        ) from error
    return list(_walk(variables, source.where, "", {}))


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
    if isinstance(value, Mapping):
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
