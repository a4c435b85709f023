"""What a learner is given, and what it gives back."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

from controllers.learning.job import Job
from controllers.temperature.channels import Floats, Singles


@dataclass(frozen=True, slots=True)
class Examples:
    inputs: Singles  # (window, second, the learner's channels)
    targets: Floats  # (window, horizon)
    horizons_s: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Candidate:
    """An ONNX graph from inputs to targets, with the settings and history for its card."""

    name: str
    graph: bytes
    facts: dict[str, Any]


@dataclass(frozen=True, slots=True)
class Reads:
    """A sensorless learner's target is the temperature; every other's is its change."""

    channels: tuple[str, ...]
    window_s: int
    sensorless: bool = False
    band_channel: str | None = None


class Learner(Protocol):
    @property
    def reads(self) -> Reads: ...

    def candidates(self, train: Examples, validation: Examples, job: Job) -> Iterator[Candidate]:
        """Yield one model for each setting worth trying; validation data picks among them."""
