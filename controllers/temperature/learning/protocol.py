"""What a learner is given, and what it gives back."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from controllers.temperature.channels import Floats, Singles


@dataclass(frozen=True, slots=True)
class Examples:
    inputs: Singles  # (window, second, the learner's channels)
    targets: Floats  # (window, horizon)


@dataclass(frozen=True, slots=True)
class Job:
    """`checkpoints` is a folder in which interrupted work is kept, and found again."""

    seed: int = 0
    max_epochs: int | None = None
    checkpoints: Path | None = None
    show: Callable[[float], None] = lambda fraction_done: None


@dataclass(frozen=True, slots=True)
class Candidate:
    """An ONNX graph from inputs to targets, with the settings and history for its card."""

    name: str
    graph: bytes
    facts: dict[str, Any]


class Learner(Protocol):
    @property
    def channels(self) -> tuple[str, ...]:
        """With `temperature_c` among them the target is its change; otherwise, its level."""

    def candidates(self, train: Examples, validation: Examples, job: Job) -> Iterator[Candidate]:
        """Yield one model for each setting worth trying; validation data picks among them."""
