"""What a C program has of each value that it reads: a field for it, or an assumption."""

from array import array
from typing import Any, NamedTuple

import numpy as np

from cosim.codegen.scalars import is_scalar
from cosim.codegen.shapes import Path, Shape

MISSING = "<missing>"
BUFFERS: Any = (np.ndarray, array, memoryview)


class Fixed(NamedTuple):
    """What the C takes for granted of a value: its `outline`."""

    outline: Any


class Same(NamedTuple):
    """The object is the one at that other path."""

    path: Path


class Field(NamedTuple):
    """It has a `shape` if it is copied in and out. Otherwise it is a pointer, to this `outline`."""

    name: str
    offset: int
    shape: Shape | None
    outline: Any = None

    @property
    def size(self) -> int:
        return self.shape.size if self.shape else 1


Node = Fixed | Same | Field


def member(owner: Any, step: Any) -> Any:
    if isinstance(owner, dict) or not isinstance(step, str):
        return owner[step]
    return getattr(owner, step, MISSING)


def outline(value: Any) -> Any:
    """A constant as it is, and of anything else its type and its extent."""
    if is_scalar(value):
        return type(value), value
    if isinstance(value, BUFFERS):
        view = memoryview(value)
        return view.format, view.c_contiguous, view.shape
    extent = len(value) if isinstance(value, list | tuple) else None
    return type(value).__qualname__, tuple(value) if isinstance(value, dict) else extent
