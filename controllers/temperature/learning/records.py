"""Training records, and the windows cut from them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from controllers.protocols import HORIZONS_S, Command, Rating, Sample
from controllers.temperature.channels import (
    TEMPERATURE,
    ChannelTracker,
    Floats,
    Singles,
    windows_at,
)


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

    @property
    def duration_s(self) -> float:
        return float(self.time_s[-1] - self.time_s[0])

    def samples(self) -> Iterator[Sample]:
        readings = np.c_[self.time_s, self.voltage_v, self.current_a, self.temperature_c].tolist()
        commands = [()] * len(readings) if self.commands is None else self.commands.tolist()
        for (time_s, volts, amps, celsius), command in zip(readings, commands, strict=True):
            yield Sample(time_s, volts, amps, celsius, Command(*command))


@dataclass(frozen=True, slots=True)
class Stretch:
    """The part of a record, in shares of its duration, that holds windows and their outcomes."""

    record: Record
    start: float = 0.0
    stop: float = 1.0


@dataclass(frozen=True, slots=True)
class Windowing:
    """Causal windows end on a reading, as in the loop. Others end every `hop_s` of a record
    resampled as a whole, as in the paper, and so lean towards the next reading."""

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
    end_s: Floats
    stretch: NDArray[np.intp]  # The position of each window's stretch among those given.

    @property
    def newest_c(self) -> Floats:
        """The persistence forecast, as a column."""
        return self.inputs[:, -1:, TEMPERATURE].astype(np.float64)


def cut_windows(stretches: Sequence[Stretch], windowing: Windowing) -> Windows:
    """No window spans two stretches. Windows with a missing value are left out."""
    inputs, outcomes, ends, positions = [], [], [], []
    for position, stretch in enumerate(stretches):
        record, ends_s = stretch.record, windowing.ends_s(stretch)
        tracker = ChannelTracker(record.rating)
        rows = np.array([tracker.row(sample) for sample in record.samples()])
        windows = windows_at(record.time_s, rows, ends_s, windowing.window_s)
        due_s = ends_s[:, None] + windowing.horizons_s
        outcome_c = np.interp(due_s, record.time_s, record.temperature_c)
        whole = np.isfinite(windows).all(axis=(1, 2)) & np.isfinite(outcome_c).all(axis=1)
        inputs.append(windows[whole])
        outcomes.append(outcome_c[whole])
        ends.append(ends_s[whole])
        positions.append(np.full(whole.sum(), position))
    return Windows(
        np.concatenate(inputs),
        np.concatenate(outcomes),
        np.concatenate(ends),
        np.concatenate(positions),
    )
