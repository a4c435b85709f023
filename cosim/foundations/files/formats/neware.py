"""Neware's own files, `.nda` and `.ndax`."""

import struct

import numpy as np

from cosim.foundations.errors import require_extra
from cosim.foundations.files.options import ReadOptions
from cosim.foundations.files.sources import Source
from cosim.foundations.files.table import Column, Table, refuse_if_huge

_MARK, _VERSION_AT = b"NEWARE", 14
_FIRST_BTS9 = 129


def recognises(source: Source) -> bool:
    return source.content.startswith(_MARK) or source.suffix in (".nda", ".ndax")


def read(source: Source, options: ReadOptions) -> list[Table]:
    suffix = ".ndax" if source.content.startswith(b"PK") else ".nda"
    require_extra("fastnda", "neware", f"{source.where} is a Neware {suffix} file, and reading it")
    import fastnda

    remedy = "Save it again from BTSDA, or export it to Excel or CSV."
    with source.read_as(f"Neware {suffix}", remedy), source.on_disk(suffix) as file:
        if suffix == ".ndax":
            source.refuse_if_it_unpacks_large()
        elif _promised_bytes(source.content) > len(source.content):
            raise EOFError("it is cut short")
        frame = fastnda.read(file)
        if not frame.height:
            raise EOFError("it holds no samples")
    refuse_if_huge(frame.height, frame.width, source.where)
    columns = [
        Column(name, frame[name].to_numpy().astype(float))
        for name in frame.columns
        if frame[name].dtype.is_numeric()
    ]
    states = np.array([state or "" for state in frame["step_type"].to_list()], dtype=object)
    return [Table(source.where, (*columns, Column("step_type", states)))]


def _promised_bytes(content: bytes) -> int:
    """The header says where a section of the file begins and how long it is."""
    if content[_VERSION_AT] >= _FIRST_BTS9:
        return int(sum(struct.unpack_from("<QQ", content, 18)))
    return int(sum(struct.unpack_from("<II", content, 64))) if content[_VERSION_AT] >= 22 else 0
