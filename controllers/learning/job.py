"""The terms of one piece of training."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, slots=True)
class Job:
    """`checkpoints` is a folder in which interrupted work is kept, and found again."""

    seed: int = 0
    max_epochs: int | None = None
    checkpoints: Path | None = None
    show: Callable[[float], None] = lambda fraction_done: None
    # In place of the L2 penalty that a network was published with.
    weight_decay: float | None = None
