"""How a value lies in a row of doubles. The same shape serves numbers and their symbols."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, is_dataclass
from functools import cache, cached_property
from itertools import islice
from math import nan, prod
from typing import Any, NamedTuple

import numpy as np

from cosim.codegen.scalars import Number, TranslationError, decoded, is_scalar, kind_of

# The attribute names, keys and indices that lead from the root to a value.
Path = tuple[Any, ...]
Follow = Callable[[Path], Any]


class MisfitError(TranslationError):
    """A value does not have the shape that was laid out for it."""


class Maybe(NamedTuple):
    """`value` where `is_there`, and otherwise `absent`, which is None or an empty tuple."""

    is_there: Number
    value: Any
    absent: Any


class Reference:
    """An object that outlives the step, and so is never copied."""

    path: Path


class Shape:
    """As it stands, that of an object which no variable can hold."""

    size = 0

    @property
    def has_links(self) -> bool:
        inner = [getattr(self, name) for name in ("inner", "item") if hasattr(self, name)]
        parts = (*getattr(self, "parts", ()), *inner)
        return isinstance(self, Link) or any(part.has_links for part in parts)

    def flatten(self, value: Any) -> list[Any]:
        raise MisfitError(f"a {type(value).__name__} cannot be held in a variable")

    def build(self, leaves: Iterator[Any], follow: Follow) -> Any:
        raise MisfitError("a variable holds an object that cannot be translated")


@dataclass(frozen=True)
class Scalar(Shape):
    kind: type
    size = 1

    def flatten(self, value: Any) -> list[Any]:
        if type(value) is float and self.kind is float:
            return [value]
        if not is_scalar(value) or join(self, Scalar(kind_of(value))) != self:
            raise MisfitError(f"{value!r} is not a {self.kind.__name__}")
        return [value]

    def build(self, leaves: Iterator[Any], follow: Follow) -> Any:
        leaf, kind = next(leaves), self.kind
        if isinstance(leaf, Number):
            return Number(leaf.code, kind)
        if kind is float or type(leaf) is not float:
            # Always the same NaN, so that equal records compare equal.
            return leaf if leaf == leaf else nan
        return decoded(leaf) if kind is object else kind(int(leaf))


@dataclass(frozen=True)
class Absent(Shape):
    value: Any

    def flatten(self, value: Any) -> list[Any]:
        if not _is(value, self.value):
            raise MisfitError(f"a {type(value).__name__} is not {self.value}")
        return []

    def build(self, leaves: Iterator[Any], follow: Follow) -> Any:
        return self.value


@dataclass(frozen=True)
class Link(Shape):
    path: Path

    def flatten(self, value: Any) -> list[Any]:
        return []

    def build(self, leaves: Iterator[Any], follow: Follow) -> Any:
        return follow(self.path)


@dataclass(frozen=True)
class Record(Shape):
    """A tuple, a list, a dict or a frozen dataclass."""

    kind: type
    keys: tuple[Any, ...]
    parts: tuple[Shape, ...]

    @cached_property
    def size(self) -> int:  # type: ignore[override]
        return sum(part.size for part in self.parts)

    def __hash__(self) -> int:
        """Only of what is quick to hash."""
        return hash((self.kind, self.size))

    def flatten(self, value: Any) -> list[Any]:
        keys, values = members(value) if type(value) is self.kind else (None, ())
        if keys != self.keys:
            raise MisfitError(f"a {type(value).__name__} is not this {self.kind.__name__}")
        leaves = []
        for part, each in zip(self.parts, values, strict=True):
            leaves += part.flatten(each)
        return leaves

    def build(self, leaves: Iterator[Any], follow: Follow) -> Any:
        return rebuilt(self.kind, self.keys, [part.build(leaves, follow) for part in self.parts])


@dataclass(frozen=True)
class Optional(Shape):
    """A flag, and then the record."""

    absent: Any
    inner: Shape

    @cached_property
    def size(self) -> int:  # type: ignore[override]
        return 1 + self.inner.size

    def flatten(self, value: Any) -> list[Any]:
        if isinstance(value, Maybe):
            return [value.is_there, *self.inner.flatten(value.value)]
        return [0.0] * self.size if _is(value, self.absent) else [1.0, *self.inner.flatten(value)]

    def build(self, leaves: Iterator[Any], follow: Follow) -> Any:
        is_there, own = next(leaves), iter([*islice(leaves, self.inner.size)])
        if isinstance(is_there, Number):
            return Maybe(Number(is_there.code, bool), self.inner.build(own, follow), self.absent)
        return self.inner.build(own, follow) if is_there else self.absent


@dataclass(frozen=True)
class Table(Shape):
    """Lists of numbers, which a variable may index."""

    lengths: tuple[int, ...]

    @cached_property
    def size(self) -> int:  # type: ignore[override]
        return prod(self.lengths)

    def flatten(self, value: Any) -> list[Any]:
        if getattr(value, "shape", None) != self.lengths != table_lengths(value):
            raise MisfitError(f"a table is not {self.lengths} long")
        return [*np.ravel(value).tolist()]

    def build(self, leaves: Iterator[Any], follow: Follow) -> Any:
        return np.reshape([*islice(leaves, self.size)], self.lengths).tolist()


@dataclass(frozen=True)
class Rows(Shape):
    """A count, and then room for `capacity` items. Only those that are there are flattened."""

    item: Shape
    capacity: int

    @cached_property
    def size(self) -> int:  # type: ignore[override]
        return 1 + self.capacity * self.item.size

    def flatten(self, value: Any) -> list[Any]:
        if len(value) > self.capacity or getattr(value, "maxlen", self.capacity) != self.capacity:
            raise MisfitError(f"there is room for {self.capacity} items")
        return [float(len(value)), *(leaf for each in value for leaf in self.item.flatten(each))]

    def build(self, leaves: Iterator[Any], follow: Follow) -> Any:
        return tuple(self.item.build(leaves, follow) for _ in range(int(next(leaves))))


def is_record(value: object) -> bool:
    return isinstance(value, tuple | list | dict) or _fields_of(value) is not None


def members(record: Any) -> tuple[tuple[Any, ...], list[Any]]:
    if isinstance(record, dict):
        return tuple(record), [*record.values()]
    if names := _fields_of(record):
        return names, [getattr(record, name) for name in names]
    return tuple(range(len(record))), [*record]


def rebuilt(kind: type, keys: tuple[Any, ...], values: list[Any]) -> Any:
    if kind is dict:
        return dict(zip(keys, values, strict=True))
    return kind(values) if kind in (tuple, list) else kind(*values)


def table_lengths(value: object) -> tuple[int, ...] | None:
    """None unless it is a list of quantities, or of equally long such lists."""
    if type(value) not in (list, tuple) or not isinstance(value, list | tuple):
        return None
    if all(isinstance(each, int | float) for each in value):
        return (len(value),) if any(isinstance(each, float) for each in value) else None
    inner, *others = {*map(table_lengths, value)}
    return (len(value), *inner) if inner and not others else None


def shape_of(value: Any) -> Shape:
    if _is(value, None) or _is(value, ()):
        return Absent(value)
    if is_scalar(value):
        return Scalar(kind_of(value))
    if isinstance(value, Maybe):
        return Optional(value.absent, shape_of(value.value))
    if isinstance(value, Reference):
        return Link(value.path)
    if not is_record(value):
        return Shape()
    keys, values = members(value)
    return Record(type(value), keys, tuple(map(shape_of, values)))


def join(first: Shape, second: Shape, *, links_win: bool = False) -> Shape:
    """The least shape that holds the values of both.

    A live value does not show which of its parts are links, and that is when `links_win`.
    """
    if first == second:
        return first
    for one, other in ((first, second), (second, first)):
        match one, other:
            case Link(), _ if links_win:
                return one
            case Scalar(), Scalar():
                return Scalar(object if object in (one.kind, other.kind) else float)
            case Absent(None), Scalar():
                return Scalar(object)
            case Absent(absent), Record():
                return Optional(absent, other)
            case (Absent(absent), Optional()) if absent == other.absent:
                return other
            case Optional(absent, inner), Optional() | Record():
                theirs = other.inner if isinstance(other, Optional) else other
                return Optional(absent, join(inner, theirs, links_win=links_win))
            case Record(), Record() if (one.kind, one.keys) == (other.kind, other.keys):
                pairs = zip(one.parts, other.parts, strict=True)
                parts = (join(*pair, links_win=links_win) for pair in pairs)
                return Record(one.kind, one.keys, tuple(parts))
    raise MisfitError(f"no variable can be both {_described(first)} and {_described(second)}")


def _described(shape: Shape) -> str:
    if isinstance(shape, Optional):
        return f"{_described(shape.inner)} or {shape.absent}"
    return (
        f"a {shape.kind.__name__} of {len(shape.keys)}" if isinstance(shape, Record) else f"{shape}"
    )


def _is(value: object, absent: object) -> bool:
    return value is None if absent is None else type(value) is tuple and not value


def _fields_of(value: Any) -> tuple[str, ...] | None:
    kind: Any = type(value)
    return _frozen_fields(kind)


@cache
def _frozen_fields(kind: Any) -> tuple[str, ...] | None:
    is_frozen = is_dataclass(kind) and kind.__dataclass_params__.frozen  # type: ignore[union-attr]
    return tuple(each.name for each in fields(kind)) if is_frozen else None
