"""Formats that are not read: what each is, and how to get a readable file from it."""

from typing import NamedTuple

from cosim.foundations.files.options import ReadOptions
from cosim.foundations.files.sources import Source
from cosim.foundations.files.table import Table, WrongKindError


class _Foreign(NamedTuple):
    name: str
    remedy: str
    mark: bytes = b""
    suffixes: str = ""


_DECODE = "Decode it with its DBC, and save the signals as MDF or CSV"
_FOREIGN = (
    _Foreign("a BioLogic raw file", "In EC-Lab or BT-Lab, export it as text", b"BIO-LOGIC MOD"),
    _Foreign(
        "an Access database, such as Arbin's .res",
        "In MITS Pro, export it to Excel or CSV",
        b"\0\1\0\0Standard ",
    ),
    _Foreign("an HDF5 file", "Save its columns as Parquet, CSV or MAT", b"\x89HDF"),
    _Foreign("an SQLite database", "Export its table as CSV", b"SQLite format"),
    _Foreign("a Vector log of raw CAN frames", _DECODE, b"LOGG"),
    _Foreign("a LabVIEW TDMS file", "Export it to Excel or CSV", b"TDSm"),
    _Foreign("a Landt raw file", "In the LAND software, export it to Excel", suffixes=".cex .ccs"),
    _Foreign("a Garmin or Google track", "Export it as GPX", suffixes=".fit .tcx .kml .kmz"),
    _Foreign(
        "a Simulink Data Inspector session",
        "Export its run to a MAT file or to Excel",
        suffixes=".mldatx",
    ),
    _Foreign("a Simulink model", "Export it as an FMU, and use --fmu", suffixes=".slx .mdl"),
    _Foreign(
        "a Python pickle, which can run code",
        "Save its table as Parquet or CSV",
        suffixes=".pkl .pickle",
    ),
)


def recognises(source: Source) -> bool:
    return _identified(source) is not None


def refuse(source: Source, options: ReadOptions) -> list[Table]:
    found = _identified(source)
    assert found is not None
    raise WrongKindError(f"{source.where} is {found.name}, which is not read. {found.remedy}.")


def _identified(source: Source) -> _Foreign | None:
    for each in _FOREIGN:
        is_marked = each.mark and source.content.startswith(each.mark)
        if is_marked or source.suffix in each.suffixes.split():
            return each
    return None
