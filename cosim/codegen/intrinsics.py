"""What stands in for Python's own functions where their arguments are symbols."""

import bisect
import math
import operator
from array import array
from collections.abc import Callable
from functools import partial, reduce
from typing import Any, cast

import numpy as np

from cosim.codegen.arrays import Array, Queue
from cosim.codegen.expressions import truth, unwrapped
from cosim.codegen.layout import MISSING
from cosim.codegen.memory import Place
from cosim.codegen.scalars import Number, as_index, code_of, kind_of
from cosim.codegen.statements import Span, Translator


def _function(original: Callable[..., Any], form: str, kind: type = float) -> Callable[..., Any]:
    def apply(_: Translator, *operands: Any) -> Any:
        if not any(isinstance(each, Number) for each in operands):
            return original(*operands)
        return Number(form.format(*map(code_of, operands)), kind)

    return apply


def _folded(pair: Callable[..., Any]) -> Callable[..., Any]:
    """For a function that takes any number of operands, or one sequence of them."""

    def apply(code: Translator, *operands: Any) -> Any:
        each = [*operands] if operands[1:] else [*operands[0]]
        found = reduce(partial(pair, code), each)
        is_whole = all(kind_of(operand) is int for operand in each)
        return Number(found.code, int) if is_whole and isinstance(found, Number) else found

    return apply


def _getattr(code: Translator, owner: Any, name: str, *default: Any) -> Any:
    return default[0] if (found := code.attribute(owner, name)) is MISSING else found


def _isinstance(_: Translator, value: Any, kinds: Any) -> bool:
    if isinstance(value, Number):
        return issubclass(value.kind, kinds)
    return isinstance(value.live if isinstance(value, Place) else unwrapped(value), kinds)


def _length(_: Translator, value: Any) -> Any:
    return value.count if isinstance(value, Queue) else len(value)


def _range(_: Translator, *ends: Any) -> Any:
    if not any(isinstance(each, Number) for each in ends):
        return range(*ends)
    return Span(*ends) if ends[1:] else Span(0, *ends)


def _bisect(
    code: Translator, knots: Any, at: Any, low: Any = 0, high: Any = None, *, right: bool = True
) -> Number:
    knots = knots if isinstance(knots, Array | Queue) else code.memory.table(knots)
    ends = map(as_index, (low, _length(code, knots) if high is None else high))
    found = f"bisect({knots.address}, {code_of(at)}, {', '.join(ends)}, {right:d})"
    return code.body.copy("above", Number(found, int))


def _interpolated(code: Translator, at: Any, knots: Array, values: Array) -> Any:
    """In NumPy's order of operations, so that the two agree to the last bit."""
    named, last = code.body.named, len(knots) - 1
    at = named("at", _MOST(code, knots[0], _LEAST(code, at, knots[last])))
    above = _bisect(code, knots, at, 1, last)
    low, value = knots[above - 1], values[above - 1]
    return (values[above] - value) / (knots[above] - low) * (at - low) + value


def _sorted(code: Translator, values: Any) -> list[Any]:
    """By a network of exchanges, which suits only a few."""
    found = [*values]
    for end in range(len(found) - 1, 0, -1):
        for n in range(end):
            pair = found[n : n + 2]
            found[n : n + 2] = (code.body.named("item", f(code, *pair)) for f in (_LEAST, _MOST))
    return found


def _is_close(code: Translator, first: Any, second: Any) -> Any:
    return abs(first - second) <= 1e-9 * _MOST(code, abs(first), abs(second))


_LEAST, _MOST = _function(min, "least({}, {})"), _function(max, "most({}, {})")
_OF_ONE = ("sqrt", "exp", "expm1", "log", "log1p", "sin", "cos", "tanh")

INTRINSICS: dict[Any, Callable[..., Any]] = {
    **{getattr(math, name): _function(getattr(math, name), name + "({})") for name in _OF_ONE},
    math.hypot: _folded(_function(math.hypot, "hypot({}, {})")),
    math.copysign: _function(math.copysign, "copysign({}, {})"),
    math.ceil: _function(math.ceil, "ceil({})", int),
    math.floor: _function(math.floor, "floor({})", int),
    math.isnan: _function(math.isnan, "(isnan({}) != 0)", bool),
    math.isfinite: _function(math.isfinite, "(isfinite({}) != 0)", bool),
    math.isclose: _is_close,
    min: _folded(_LEAST),
    max: _folded(_MOST),
    # Adding zero makes a negative zero plain, as Python's whole numbers are.
    round: _function(round, "(rint({}) + 0.0)", int),
    int: _function(int, "(trunc({}) + 0.0)", int),
    float: _function(float, "{}"),
    bool: lambda _, value: truth(value),
    any: lambda _, values: reduce(operator.or_, map(truth, values), False),
    all: lambda _, values: reduce(operator.and_, map(truth, values), True),
    map: lambda code, function, *each: [code.call(function, *x) for x in zip(*each, strict=False)],
    getattr: _getattr,
    object.__setattr__: lambda code, owner, name, value: code.memory.store(owner, name, value),
    hasattr: lambda code, owner, name: code.attribute(owner, name) is not MISSING,
    isinstance: _isinstance,
    len: _length,
    range: _range,
    sorted: _sorted,
    bisect.bisect_right: _bisect,
    bisect.bisect_left: partial(_bisect, right=False),
    bisect.insort: lambda code, queue, value: queue.insert(_bisect(code, queue, value), value),
    array: lambda _, typecode, values: values,
    cast: lambda _, kind, value: value,
    np.interp: _interpolated,
}
