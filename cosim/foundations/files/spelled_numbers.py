"""Numbers as spreadsheets spell them: decimal commas, digit groups, typographic signs."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.foundations.errors import InputError
from cosim.foundations.files.options import option
from cosim.foundations.files.records import Floats
from cosim.foundations.files.table import Column

EMPTY = frozenset({"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "---"})

_FULL_WIDTH = {chr(ord(sign) + 0xFEE0): sign for sign in "0123456789.,+-"}
_PADDING = str.maketrans(
    {"−": "-", "–": "-"} | _FULL_WIDTH | dict.fromkeys(" \t\xa0\u202f\u2009'’\"=%")
)
_NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_MOMENT = re.compile(
    r"(\d+ ?d(ays?)?,? ?|\d+[.-])?\d+:\d\d[\d:.,]*( ?[ap]m)?"
    r"|\d{1,4}[-/. ](\d\d?|[a-z]{3,9})[-/. ]\d{1,4}([ T,].*)?"
    r"|([a-z]{3},? )?[a-z]{3,9},? \d\d?,? .*\d{4}.*",
    re.IGNORECASE,
)
_GROUPED = {
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_BOOKED_NEGATIVE = re.compile(r"\([\d.,]+\)|[\d.,]+-")
# Some programs write their largest number for "no value". Its square would overflow.
_LARGEST = 1e100
_OTHER_MARK = {".": ",", ",": "."}


def _plain(cell: str) -> str:
    """Without padding, and with an accountant's (1.5) or 1.5- as -1.5."""
    bare = cell.translate(_PADDING)
    negative = bare.endswith((")", "-")) and _BOOKED_NEGATIVE.fullmatch(bare)
    return "-" + bare.strip("()-") if negative else bare


def is_value(cell: str) -> bool:
    """Whether a cell holds a number, a clock time or a date."""
    return bool(_NUMBER.fullmatch(_plain(cell)) or _MOMENT.fullmatch(cell.strip()))


def find_decimal(cells: Iterable[str], where: str, separator: str = "") -> str:
    """Tell the decimal mark from the numbers that can be read in only one way."""
    votes = {".": 0, ",": 0}
    unsure: dict[str, str] = {}
    for cell in cells:
        number = _plain(cell)
        marks = re.findall("[.,]", number)
        if not marks or not _NUMBER.fullmatch(number):
            continue
        last = marks[-1]
        if not _GROUPED[last].fullmatch(number):
            votes[last] += marks.count(last) == 1
        elif len(marks) > 1:
            votes[_OTHER_MARK[last]] += 1
        else:
            unsure[last] = number
    if any(votes.values()):
        return max(votes, key=lambda mark: votes[mark])
    if "," in unsure and separator != ",":
        raise InputError(
            f"{where}: the comma in {unsure[',']!r} may mark decimals or thousands. "
            f"Say which with {option('decimal', ', or --decimal .')}."
        )
    return "."


def numbers(column: Column, decimal: str = ".") -> Floats:
    """Return the column as floats, with NaN for whatever is not a finite number."""
    if not column.is_text:
        values = np.asarray(column.values, dtype=float)
    else:
        codes, spellings = pd.factorize(column.values)
        cells = [_plain(cell) for cell in spellings]
        other = _OTHER_MARK[decimal]
        if all(_GROUPED[other].fullmatch(c) for c in cells if other in c and _NUMBER.fullmatch(c)):
            cells = [c.replace(other, "") if _GROUPED[other].fullmatch(c) else c for c in cells]
        values = np.array([_number(cell.replace(",", ".")) for cell in cells])[codes]
    return np.where(np.abs(values) < _LARGEST, values, np.nan)


def _number(cell: str) -> float:
    try:
        return np.nan if "_" in cell else float(cell)
    except ValueError:
        return np.nan


def filled(column: Column) -> NDArray[np.bool_]:
    return np.asarray(column.values != "" if column.is_text else ~np.isnan(column.values))


def column_from(header: str, series: "pd.Series[float] | pd.Series[str]") -> Column:
    if pd.api.types.is_numeric_dtype(series.dtype):
        return Column(header, series.to_numpy(dtype=float, na_value=np.nan))
    return text_column(header, series.astype(str).where(series.notna(), "").to_numpy(dtype=object))


def text_column(header: str, cells: NDArray[Any]) -> Column:
    """A dash or the like stands for no value."""
    codes, spellings = pd.factorize(cells)
    is_empty = np.array([len(cell) < 9 and cell.strip().lower() in EMPTY for cell in spellings])
    return Column(header, np.where(is_empty[codes], "", cells) if is_empty.any() else cells)
