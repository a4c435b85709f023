"""Training records, and the windows cut from them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from controllers.protocols import HORIZONS_S, Command, Rating, Sample
from controllers.temperature.channels import (
    ChannelTracker,
    Floats,
    Singles,
    windows_at,
)
from controllers.temperature.learning.protocol import Reads

_READINGS_AT_ONCE, _WINDOWS_AT_ONCE = 10_000, 500


@dataclass(frozen=True, slots=True)
class Record:
    """One unbroken series of readings. Records of one `group` stay on one side of a split."""

    name: str
    group: str
    rating: Rating
    time_s: Floats
    voltage_v: Floats
    current_a: Floats
    temperature_c: Floats
    commands: Floats | None = None  # (reading, [cooling, derate, heating])
    coolant_c: Floats | None = None
    ambient_c: Floats | None = None
    soc: Floats | None = None  # The BMS's estimate.
    # Only a simulation knows it. It is what a learner aims at, and is in no sample.
    true_temperature_c: Floats | None = None

    @property
    def duration_s(self) -> float:
        return float(self.time_s[-1] - self.time_s[0])

    @property
    def label_c(self) -> Floats:
        return self.temperature_c if self.true_temperature_c is None else self.true_temperature_c

    def samples(self) -> Iterator[Sample]:
        missing = np.broadcast_to(np.nan, self.time_s.shape)
        columns = [self.time_s, self.voltage_v, self.current_a, self.temperature_c]
        for optional in (self.coolant_c, self.ambient_c, self.soc):
            columns.append(missing if optional is None else optional)
        # In blocks, since Python's numbers take several times the memory of an array's.
        for start in range(0, len(self.time_s), _READINGS_AT_ONCE):
            block = slice(start, start + _READINGS_AT_ONCE)
            readings = np.column_stack([column[block] for column in columns]).tolist()
            given = [()] * len(readings) if self.commands is None else self.commands[block].tolist()
            for (time_s, volts, amps, celsius, *rest), command in zip(readings, given, strict=True):
                yield Sample(time_s, volts, amps, celsius, Command(*command), *rest)


@dataclass(frozen=True, slots=True)
class Stretch:
    """The part of a record, in shares of its duration, that holds windows and their outcomes."""

    record: Record
    start: float = 0.0
    stop: float = 1.0


@dataclass(frozen=True, slots=True)
class Windowing:
    """Causal windows end on a reading, as in the loop. Others end every `hop_s` of a record
    resampled as a whole, as in the paper, and so lean towards the next reading.

    `window_s` is the history that every learner is allowed, so that all are scored alike.
    """

    window_s: int = 90
    hop_s: float = 10.0
    horizons_s: tuple[int, ...] = HORIZONS_S
    causal: bool = True

    @property
    def span_s(self) -> int:
        return self.window_s + max(self.horizons_s)

    def ends_s(self, stretch: Stretch) -> Floats:
        record = stretch.record
        first_s = record.time_s[0] + stretch.start * record.duration_s + self.window_s - 1
        last_s = record.time_s[0] + stretch.stop * record.duration_s - max(self.horizons_s)
        if not self.causal:
            return np.arange(first_s, last_s + 1e-9, self.hop_s, dtype=np.float64)
        time_s: Floats = record.time_s[(record.time_s >= first_s) & (record.time_s <= last_s)]
        first_in_hop = np.unique((time_s - first_s) // self.hop_s, return_index=True)[1]
        return time_s[first_in_hop]


@dataclass(frozen=True, slots=True)
class Windows:
    inputs: Singles  # (window, second, channel)
    outcome_c: Floats  # (window, horizon)
    newest_c: Floats  # The persistence forecast, as a column.
    end_s: Floats
    stretch: NDArray[np.intp]  # The position of each window's stretch among those given.


def cut_windows(stretches: Sequence[Stretch], windowing: Windowing, reads: Reads) -> Windows:
    """No window spans two stretches. Windows with a missing value are left out."""
    parts = []
    for position, stretch in enumerate(stretches):
        record, ends_s = stretch.record, windowing.ends_s(stretch)
        if not ends_s.size:
            continue
        windows = _inputs(record, ends_s, reads)
        outcome_c = np.interp(ends_s[:, None] + windowing.horizons_s, record.time_s, record.label_c)
        newest_c = np.interp(ends_s[:, None], record.time_s, record.temperature_c)
        whole = np.isfinite(windows).all(axis=(1, 2)) & np.isfinite(outcome_c + newest_c).all(1)
        found = windows, outcome_c, newest_c, ends_s, np.full(len(ends_s), position)
        parts.append([part[whole] for part in found])
    return Windows(*map(np.concatenate, zip(*parts, strict=True)))


def _inputs(record: Record, ends_s: Floats, reads: Reads) -> Singles:
    # From the reading before the first window to the one after the last.
    first = max(0, np.searchsorted(record.time_s, ends_s[0] - reads.window_s) - 1)
    stop = np.searchsorted(record.time_s, ends_s[-1]) + 1
    # Rows can be costly, and a window of one second needs only those that it ends on.
    needed = np.isin(record.time_s, ends_s) | (reads.window_s > 1)
    needed[:first] = needed[stop:] = False
    rows = np.empty((needed.sum(), len(reads.channels)))
    tracker, free = ChannelTracker(reads.channels, record.rating), iter(rows)
    for keep, sample in zip(needed[:stop].tolist(), record.samples(), strict=False):
        tracker.observe(sample)
        if keep:
            next(free)[:] = tracker.row()
    time_s = record.time_s[needed]
    windows = np.empty((len(ends_s), reads.window_s, len(reads.channels)), np.float32)
    # In blocks, since resampling takes ten times the memory of what it gives.
    for start in range(0, len(ends_s), _WINDOWS_AT_ONCE):
        block = slice(start, start + _WINDOWS_AT_ONCE)
        low, high = np.searchsorted(time_s, ends_s[block][[0, -1]] - (reads.window_s, 0))
        near = slice(max(0, low - 1), high + 1)
        windows[block] = windows_at(
            time_s[near], rows[near], reads.channels, ends_s[block], reads.window_s
        )
    return windows
