"""MAT files of every version, with their objects turned into plain dicts, lists and arrays."""

import io
import struct
import zlib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cosim.foundations.errors import require_extra
from cosim.foundations.files.formats.arrays import tables_in
from cosim.foundations.files.formats.channels import headed
from cosim.foundations.files.formats.simulink import CLASS, Streams, logged_signals
from cosim.foundations.files.options import ReadOptions
from cosim.foundations.files.sources import Source
from cosim.foundations.files.table import Column, Table, WrongKindError, listed
from cosim.foundations.files.text import refuse_if_large
from cosim.foundations.text_table import counted

_HEADER_BYTES, _COMPRESSED = 128, 15
_OBJECTS_AT, _VERSION_AT = slice(116, 124), slice(124, 128)
_DEEPEST = 30


def recognises(source: Source) -> bool:
    return source.content.startswith(b"MATLAB ") or source.suffix == ".mat"


def read(source: Source, options: ReadOptions) -> list[Table]:
    notes: list[str] = []
    with source.read_as("MAT", "Save or download it again."):
        variables, streams = _variables(source, notes)
        signals, rest = logged_signals(variables, streams, source.where)
        tables = [*signals, *map(_with_signals_in_columns, tables_in(rest, source.where))]
    if streams:
        notes.append(f"passed over {counted(len(streams), 'logged stream')} without a name")
    if tables:
        return [table.noted(*notes) for table in tables]
    remedy = "Save a struct of vectors, a table, a timeseries or a Simulink log."
    if notes:
        remedy = f"The reader {' and '.join(notes)}. Load it in MATLAB. {remedy}"
    raise WrongKindError(f"{source.where} holds no numeric vectors. {remedy}")


def _with_signals_in_columns(table: Table) -> Table:
    """Simulink's To File block writes an array with a row for each signal, and the time first."""
    is_wide = 1 < table.rows < len(table.columns) / 3
    if not is_wide or not table.headers[-1].startswith("column "):
        return table
    rows = np.array([column.values for column in table.columns]).T
    steps = np.diff(rows[0])
    if not (steps >= 0).all() or np.mean(steps > 0) < 0.5:
        return table
    headers = table.headers[: len(rows)]
    headers[0] = "time" if headers[0] == "column 1" else headers[0]
    turned = replace(table, columns=tuple(map(Column, headers, rows)), row_word="sample")
    return turned.noted("the array has a row for each signal, with the time first")


def _variables(source: Source, notes: list[str]) -> tuple[dict[str, Any], Streams]:
    """SciPy is the faster, and reads all but version 7.3 and objects."""
    content = source.content
    is_hdf5 = content[_VERSION_AT] in (b"\0\2IM", b"\2\0MI")
    if not is_hdf5:
        refuse_if_large(_unpacked_bytes(content), f"{source.where}, unpacked,")
    if not is_hdf5 and not (content.startswith(b"MATLAB") and content[_OBJECTS_AT].strip(b"\0 ")):
        from scipy.io import loadmat

        return loadmat(io.BytesIO(content), simplify_cells=True), {}  # type: ignore[arg-type]
    require_extra("matio", "matlab", f"{source.where} is of version 7.3 or holds objects, and so")
    with source.on_disk(".mat") as file:
        return _from_hdf5(file, source.where, notes) if is_hdf5 else (_loaded(file), {})


def _loaded(file: Path, names: list[str] | None = None) -> dict[str, Any]:
    from matio import load_from_mat

    variables = load_from_mat(str(file), variable_names=names, add_table_attrs=True)
    return {name: _plain(value) for name, value in variables.items()}


def _from_hdf5(copy: Path, where: str, notes: list[str]) -> tuple[dict[str, Any], Streams]:
    """One object that cannot be decoded does not bar the way to the other variables."""
    import h5py

    sizes: list[int] = []
    with h5py.File(copy) as file:
        file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
        refuse_if_large(sum(sizes), f"{where}, unpacked,")
        names = [name for name in file if not name.startswith("#")]
        streams = {
            int(key): each["#data#"][: each["#length#"][0] * each["#sampleSize#"][0]].tobytes()
            for key, each in file.get("#sigstream#", {}).items()
            if key.isdecimal() and "#data#" in each
        }
    with suppress(Exception):
        return _loaded(copy, list(names)) if names else {}, streams
    variables: dict[str, Any] = {}
    for _ in ("with the objects' store", "without it"):
        for name in (name for name in names if name not in variables):
            with suppress(Exception):
                variables |= _loaded(copy, [name])
        with h5py.File(copy, "r+") as file:
            file.pop("#subsystem#", None)
    if lost := [name for name in names if name not in variables]:
        notes.append(f"passed over {listed(lost)}, which only MATLAB can decode")
    return {name: variables[name] for name in names if name in variables}, streams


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


def _plain(value: Any, depth: int = 0) -> Any:
    """As SciPy simplifies: no axes of length 1. An object is a dict that names its class."""
    if depth > _DEEPEST:
        return None
    if isinstance(value, pd.DataFrame):
        units = [str(np.squeeze(unit)) for unit in value.attrs.get("VariableUnits", ())]
        if len(units) == value.shape[1]:
            value.columns = pd.Index(map(headed, value.columns, units))
        return value
    if getattr(value, "classname", "") == "Simulink.SimulationMetadata":
        return None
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
