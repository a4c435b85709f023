"""70 % training, 15 % validation and 15 % test, with no reading on two sides."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from controllers.errors import PredictorInputError
from controllers.temperature.learning.records import Record, Stretch, Windowing

_HELD_OUT = 0.15
# With fewer groups, one of them is far more than 15 % of the data.
_ENOUGH_GROUPS = 6


@dataclass(frozen=True, slots=True)
class Split:
    method: str
    train: list[Stretch]
    validation: list[Stretch]
    test: list[Stretch]

    def window_counts(self, windowing: Windowing) -> list[int]:
        parts = self.train, self.validation, self.test
        return [sum(len(windowing.ends_s(stretch)) for stretch in part) for part in parts]

    def describe(self) -> dict[str, Any]:
        def groups(stretches: list[Stretch]) -> list[str]:
            return list(dict.fromkeys(stretch.record.group for stretch in stretches))

        return {
            "method": self.method,
            "train": groups(self.train),
            "validation": groups(self.validation),
            "test": groups(self.test),
        }


def split_records(records: Sequence[Record], windowing: Windowing, seed: int) -> Split:
    """Hold out whole groups where there are enough, and otherwise the end of each record."""
    usable = [record for record in records if windowing.ends_s(Stretch(record)).size]
    groups = list(dict.fromkeys(record.group for record in usable))
    if len(groups) < _ENOUGH_GROUPS:
        in_time = _in_time_order(usable)
        parts = in_time.train, in_time.validation, in_time.test
        if all(any(windowing.ends_s(stretch).size for stretch in part) for part in parts):
            return in_time
    if len(groups) < 3:
        longest_s = max((record.duration_s for record in records), default=0.0)
        raise PredictorInputError(
            f"too little data to train, validate and test on: the longest record, of "
            f"{len(records)}, lasts {longest_s:,.0f} s. Give at least three records longer than "
            f"{windowing.span_s} s, or one longer than "
            f"{math.ceil(windowing.span_s / _HELD_OUT):,} s."
        )
    shuffled = [groups[index] for index in np.random.default_rng(seed).permutation(len(groups))]
    held = max(round(_HELD_OUT * len(groups)), 1)
    train, validation, test = (
        [Stretch(record) for record in usable if record.group in chosen]
        for chosen in map(set, (shuffled[2 * held :], shuffled[held : 2 * held], shuffled[:held]))
    )
    return Split("70/15/15 by whole records, drawn at random", train, validation, test)


def _in_time_order(records: Sequence[Record]) -> Split:
    cuts = 0.0, 1 - 2 * _HELD_OUT, 1 - _HELD_OUT, 1.0
    train, validation, test = (
        [Stretch(record, cuts[part], cuts[part + 1]) for record in records] for part in range(3)
    )
    return Split("70/15/15 of each record, in time order", train, validation, test)
