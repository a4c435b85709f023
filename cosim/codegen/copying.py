"""Quick copies of a field, for signals that cross between Python and C at every step.

They do what a shape's `build` and `flatten` do, as one expression that is written for the shape.
"""

import struct
from collections.abc import Callable
from functools import cache
from math import nan
from typing import Any

from cosim.codegen.scalars import decoded, encoded
from cosim.codegen.shapes import (
    Absent,
    Follow,
    Link,
    MisfitError,
    Optional,
    Record,
    Rows,
    Scalar,
    Shape,
    Table,
)


@cache
def reader(shape: Shape) -> Callable[[Any, Follow], Any]:
    """From the field's numbers to its value."""
    if isinstance(shape, Rows | Table):
        return lambda numbers, follow: shape.build(iter(numbers), follow)
    names: dict[str, Any] = {"decoded": decoded, "nan": nan}

    def named(thing: object) -> str:
        names[name := f"thing{len(names)}"] = thing
        return name

    def built(shape: Shape, at: int) -> str:
        match shape:
            case Scalar(kind) if kind is float:
                return f"(x if (x := numbers[{at}]) == x else nan)"
            case Scalar(kind) if kind is object:
                return f"decoded(numbers[{at}])"
            case Scalar(kind):
                return f"{named(kind)}(int(numbers[{at}]))"
            case Absent(value):
                return repr(value)
            case Link(path):
                return f"follow({path!r})"
            case Optional(absent, inner):
                return f"({built(inner, at + 1)} if numbers[{at}] else {absent!r})"
        assert isinstance(shape, Record)
        parts = []
        for key, part in zip(shape.keys, shape.parts, strict=True):
            parts.append(f"{f'{key!r}: ' * (shape.kind is dict)}{built(part, at)},")
            at += part.size
        forms: dict[type, str] = {dict: "{{{}}}", tuple: "({})", list: "[{}]"}
        return (forms.get(shape.kind) or named(shape.kind) + "({})").format(" ".join(parts))

    read: Callable[[Any, Follow], Any] = eval(f"lambda numbers, follow: {built(shape, 0)}", names)
    return read


@cache
def writer(shape: Shape) -> Callable[[Any, Any], None]:
    """From a value into the field's numbers. It checks only that each of them is a number."""
    if shape == Scalar(float):
        return _write_number
    flattened = eval(f"lambda value: [{_leaves(shape, 'value')}]", {"encoded": encoded})

    def write(numbers: Any, value: Any) -> None:
        try:
            leaves = flattened(value)
            struct.pack_into(f"{len(leaves)}d", numbers, 0, *leaves)
        except (AttributeError, LookupError, TypeError, struct.error) as error:
            raise MisfitError(f"{value!r} does not fit its field") from error

    return write


def _write_number(numbers: Any, value: Any) -> None:
    try:
        numbers[0] = value
    except TypeError as error:
        raise MisfitError(f"{value!r} is not a number") from error


def _leaves(shape: Shape, value: str) -> str:
    match shape:
        case Scalar(kind):
            return f"encoded({value})," if kind is object else f"{value},"
        case Optional(_, inner):
            return f"*([1, {_leaves(inner, value)}] if {value} else [0]),"
        case Rows(item, _):
            return f"len({value}), *[x for item in {value} for x in ({_leaves(item, 'item')})],"
        case Record(kind, keys, parts):
            keys = getattr(kind, "_fields", keys)
            steps = (
                f".{k}" if isinstance(k, str) and kind is not dict else f"[{k!r}]" for k in keys
            )
            return " ".join(map(_leaves, parts, (value + step for step in steps)))
    return ""
