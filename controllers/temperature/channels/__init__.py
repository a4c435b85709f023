"""What a trained model can read. Each row comes from the newest reading and earlier ones alone."""

from collections.abc import Sequence
from typing import Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from controllers.protocols import Rating, Sample
from controllers.temperature.channels.decomposition import DecompositionTracker
from controllers.temperature.channels.heat_flows import HeatFlowTracker
from controllers.temperature.channels.physical import PhysicalTracker
from controllers.temperature.channels.readings import ReadingTracker

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]


class _Tracker(Protocol):
    names: tuple[str, ...]

    def __init__(self, rating: Rating) -> None: ...

    def observe(self, sample: Sample) -> None: ...

    def row(self) -> tuple[float, ...]: ...


_T = TypeVar("_T")
_TRACKERS: tuple[type[_Tracker], ...] = (
    ReadingTracker,
    HeatFlowTracker,
    DecompositionTracker,
    PhysicalTracker,
)
CHANNELS = tuple(name for tracker in _TRACKERS for name in tracker.names)
# Counted from their own newest value within each window.
RELATIVE = ("above_newest_k", "clean_above_newest_k")


class ChannelTracker:
    """Does only the work that the named channels need.

    Told that readings come `every_s` at the most often, it needs only a fixed amount of memory.
    """

    def __init__(self, names: Sequence[str], rating: Rating, every_s: float | None = None) -> None:
        self._trackers = [kind(rating) for kind in _TRACKERS if set(kind.names) & set(names)]
        if every_s and (decomposition := self.find(DecompositionTracker)):
            decomposition.expect(every_s)
        tracked = [name for tracker in self._trackers for name in tracker.names]
        self.columns = [tracked.index(name) for name in names]
        self.width = len(tracked)

    def observe(self, sample: Sample) -> None:
        for tracker in self._trackers:
            tracker.observe(sample)

    def row(self) -> list[float]:
        values = self.tracked()
        return [values[column] for column in self.columns]

    def tracked(self) -> list[float]:
        """All `width` values, of which `columns` are the named channels."""
        return [value for tracker in self._trackers for value in tracker.row()]

    def find(self, kind: type[_T]) -> _T | None:
        return next((tracker for tracker in self._trackers if isinstance(tracker, kind)), None)


def windows_at(
    time_s: Floats, rows: Floats, names: Sequence[str], ends_s: Floats, seconds: int
) -> Singles:
    """Resample rows to 1 Hz windows, shaped (window, second, channel).

    A window that ends on a reading holds nothing later. One that ends between two readings
    interpolates towards the next, which is the future.
    """
    place = np.interp(ends_s[:, None] + np.arange(1 - seconds, 1), time_s, np.arange(len(time_s)))
    before = place.astype(np.intp)
    earlier, later = rows[before], rows[np.ceil(place).astype(np.intp)]
    return as_input(earlier + (place - before)[..., None] * (later - earlier), names)


def as_input(windows: Floats, names: Sequence[str]) -> Singles:
    """From 1 Hz windows of the tracked values to what a model reads."""
    singles = windows.astype(np.float32)
    for column in (names.index(name) for name in RELATIVE if name in names):
        singles[..., column] = windows[..., column] - windows[:, -1:, column]
    return singles
