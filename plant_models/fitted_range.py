"""The conditions that a cell file's logs covered."""

import re
from typing import NamedTuple

_SENTENCE = (
    "The logs cover {} to {} °C, discharge up to {} A and charge up to {} A. "
    "Beyond that the model extrapolates."
)


class FittedRange(NamedTuple):
    """Of one cell. A cell file keeps it as a sentence, under `provenance.validity`."""

    coldest_c: float
    hottest_c: float
    discharge_a: float
    charge_a: float

    def sentence(self) -> str:
        return _SENTENCE.format(*(f"{c:z.0f}" for c in self[:2]), *(f"{a:.3g}" for a in self[2:]))

    @classmethod
    def read(cls, sentence: object) -> "FittedRange | None":
        found = re.match(_SENTENCE.format(*[r"(-?\d+(?:\.\d+)?(?:e[-+]\d+)?)"] * 4), str(sentence))
        return cls(*map(float, found.groups())) if found else None
