"""Tables of slow archives and folders, kept so that they are parsed once."""

import io
import json
from contextlib import suppress
from dataclasses import fields
from pathlib import Path

import numpy as np

from cosim.foundations.files.options import ReadOptions
from cosim.foundations.files.sources import files_in
from cosim.foundations.files.table import Column, Table
from plant_models import cache

_SUBJECT = "tables"
_KEPT_ENTRIES = 8
_PARSERS = "formats/* gaps headers limits sources spelled_numbers table* text track units"


def key_for(path: Path, options: ReadOptions) -> str:
    """Any change to the files, to the options that parsing uses, or to the parsers, is a miss."""
    stamps = [
        (str(file.resolve()), (status := file.stat()).st_size, status.st_mtime_ns)
        for file in files_in(path)
    ]
    here = Path(__file__).parent
    code = [
        file.read_bytes() for name in _PARSERS.split() for file in sorted(here.glob(f"{name}.py"))
    ]
    return cache.digest(
        repr((str(path), stamps, options.encoding, options.decimal, options.columns)).encode(),
        *code,
    )


def load(key: str) -> tuple[list[Table], list[str]] | None:
    """Return the tables and the messages about files that were passed over."""
    try:
        entry = cache.find(cache.cache_folder(_SUBJECT), key, ".npz")
        if entry is None:
            return None
        with np.load(entry, allow_pickle=False) as arrays:
            index, floats = json.loads(arrays["index"].tobytes()), arrays["floats"]
    except OSError:
        return None
    tables = []
    for table in index["tables"]:
        columns = tuple(
            Column(header, floats[slice(*span)] if span else np.array(texts, dtype=object))
            for header, span, texts in table.pop("columns")
        )
        tables.append(Table(columns=columns, **table))
    return tables, index["skipped"]


def store(key: str, tables: list[Table], skipped: list[str]) -> None:
    floats, used, described = [np.empty(0)], 0, []
    for table in tables:
        columns: list[object] = []
        for column in table.columns:
            if column.is_text:
                columns.append((column.header, None, column.values.tolist()))
            else:
                columns.append((column.header, (used, used + table.rows), None))
                floats.append(column.values)
                used += table.rows
        plain = {field.name: getattr(table, field.name) for field in fields(table)}
        described.append(plain | {"columns": columns})
    index = json.dumps({"tables": described, "skipped": skipped}).encode()
    content = io.BytesIO()
    np.savez(content, index=np.frombuffer(index, np.uint8), floats=np.concatenate(floats))
    # A full or read-only cache costs only time.
    with suppress(OSError):
        folder = cache.cache_folder(_SUBJECT)
        cache.store(folder, key, ".npz", content.getvalue())
        newest_first = sorted(folder.glob("*.npz"), key=lambda entry: -entry.stat().st_mtime)
        for entry in newest_first[_KEPT_ENTRIES:]:
            entry.unlink()
