"""MAT files of every version, with their objects turned into plain dicts, lists and arrays."""

import io
import struct
import warnings
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cosim.foundations.errors import require_extra
from cosim.foundations.files.formats.arrays import tables_in
from cosim.foundations.files.formats.channels import headed
from cosim.foundations.files.formats.simulink import CLASS, logged_signals
from cosim.foundations.files.options import ReadOptions
from cosim.foundations.files.sources import Source
from cosim.foundations.files.table import Table, WrongKindError
from cosim.foundations.files.text import refuse_if_large

_HEADER_BYTES, _COMPRESSED = 128, 15
_OBJECTS_AT, _VERSION_AT = slice(116, 124), slice(124, 128)
_DEEPEST = 30


def recognises(source: Source) -> bool:
    return source.content.startswith(b"MATLAB ") or source.suffix == ".mat"


def read(source: Source, options: ReadOptions) -> list[Table]:
    with source.read_as("MAT", "Save or download it again."):
        with warnings.catch_warnings(action="ignore"):
            variables = _variables(source)
        signals, rest = logged_signals(variables, source.where)
    if tables := [*signals, *tables_in(rest, source.where)]:
        return tables
    raise WrongKindError(
        f"{source.where} holds no numeric vectors. Save a struct of vectors, a table, a timeseries "
        "or a Simulink log."
    )


def _variables(source: Source) -> dict[str, Any]:
    """SciPy is the faster, and reads all but version 7.3 and objects."""
    content, unpacked = source.content, f"{source.where}, unpacked,"
    is_hdf5 = content[_VERSION_AT] in (b"\0\2IM", b"\2\0MI")
    if not is_hdf5:
        refuse_if_large(_unpacked_bytes(content), unpacked)
    if not is_hdf5 and not (content.startswith(b"MATLAB") and content[_OBJECTS_AT].strip(b"\0 ")):
        from scipy.io import loadmat

        return loadmat(io.BytesIO(content), simplify_cells=True)  # type: ignore[arg-type]
    require_extra("matio", "matlab", f"{source.where} is of version 7.3 or holds objects, and so")
    from matio import load_from_mat

    with source.on_disk(".mat") as file:
        if is_hdf5:
            refuse_if_large(_hdf5_bytes(file), unpacked)
        variables = load_from_mat(str(file), add_table_attrs=True)
    return {name: _plain(value) for name, value in variables.items()}


def _unpacked_bytes(content: bytes) -> int:
    """Each variable opens with its size, even inside its compression."""
    tag = struct.Struct("<II" if content[126:128] == b"IM" else ">II")
    at, total = _HEADER_BYTES, 0
    while content.startswith(b"MATLAB") and at + tag.size <= len(content):
        kind, size = tag.unpack_from(content, at)
        at += tag.size + size
        if kind == _COMPRESSED:
            opening = content[at - size : at - size + 1000]
            size = tag.unpack(zlib.decompressobj().decompress(opening, tag.size))[1]
        total += size
    return total


def _hdf5_bytes(file: Path) -> int:
    import h5py

    sizes: list[int] = []
    with h5py.File(file) as opened:
        opened.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
    return sum(sizes)


def _plain(value: Any, depth: int = 0) -> Any:
    """As SciPy simplifies: no axes of length 1. An object is a dict that names its class."""
    if depth > _DEEPEST:
        return None
    if isinstance(value, pd.DataFrame):
        units = [str(np.squeeze(unit)) for unit in value.attrs.get("VariableUnits", ())]
        if len(units) == value.shape[1]:
            value.columns = pd.Index(map(headed, value.columns, units))
        return value
    if hasattr(value, "classname") and hasattr(value, "properties"):
        inner = _plain(value.properties, depth + 1)
        for each in inner if isinstance(inner, list) else [inner]:
            if isinstance(each, dict):
                each[CLASS] = value.classname
        return inner
    if isinstance(value, dict):
        return {name: _plain(item, depth + 1) for name, item in value.items()}
    if not isinstance(value, np.ndarray):
        return value
    if value.dtype.names:
        fields = value.dtype.names
        items = [{name: _plain(each[name], depth + 1) for name in fields} for each in value.flat]
    elif value.dtype.kind in "OUT":
        items = [_plain(each, depth + 1) for each in value.flat]
    else:
        return value.item() if value.size == 1 else np.squeeze(value)
    return items[0] if len(items) == 1 else items
