"""Named CasADi symbols, and calling a function of them without CasADi's own arrays."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, Self

import casadi
import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
# Gives a CasADi function that does the same as the one given, and may be faster.
Compiler = Callable[[Any], Any]


def interpreted(function: Any) -> Any:
    return function


def traced(build: Callable[..., Any], **options: Any) -> Any:
    """The function that `build` makes. A testbed may keep it from one run to the next instead."""
    return build(**options)


def named(kind: Any) -> tuple[Any, Any]:
    """A vector of symbols, and the same as a named tuple of that kind."""
    vector = casadi.SX.sym(kind.__name__, len(kind._fields))
    return vector, kind(*casadi.vertsplit(vector))


def clip(value: Any, low: Any, high: Any) -> Any:
    return casadi.fmax(low, casadi.fmin(value, high))


def weights_at(value: Any, knots: Floats) -> Any:
    """Of each of evenly spaced knots, for linear interpolation. Beyond the ends, the end holds."""
    place = clip((value - knots[0]) / (knots[1] - knots[0]), 0, len(knots) - 1)
    return casadi.fmax(0, 1 - casadi.fabs(place - np.arange(len(knots))))


@lru_cache(maxsize=32)
def repeated(step: Any, count: int) -> Any:
    """The step's first output feeds its first input, and the others have a column for each turn."""
    return step.mapaccum("repeated", count, 1, {"base": -1})


@lru_cache(maxsize=32)
def _rolled(step: Any, turns: int) -> Any:
    whole = repeated(step, turns)
    *inputs, _ = whole.mx_in()
    shared = casadi.MX.sym("shared", step.sparsity_in(len(inputs)))
    outputs = whole.call([*inputs, casadi.repmat(shared, 1, turns)])
    return casadi.Function("rolled", [*inputs, shared], outputs)


class Evaluator:
    """A matrix goes in and comes out transposed, since CasADi stores it by columns.

    With `turns`, the function is a step that is `repeated`, with the same last input at each.
    """

    def __init__(self, function: Any, compiler: Compiler = interpreted, turns: int = 0) -> None:
        self.function, self._compiler, self.turns = function, compiler, turns
        whole = _rolled(compiler(function), turns) if turns else compiler(function)
        self._buffer, self._run = whole.buffer()
        self._inputs = [self._empty(whole.size_in(n)) for n in range(whole.n_in())]
        self.outputs = [self._empty(whole.size_out(n)) for n in range(whole.n_out())]
        for n, array in enumerate(self._inputs):
            self._buffer.set_arg(n, array.reshape(-1).data)
        for n, array in enumerate(self.outputs):
            self._buffer.set_res(n, array.reshape(-1).data)
        if turns:
            self.outputs = [array.reshape(turns, -1) for array in self.outputs]

    def __call__(self, *inputs: ArrayLike) -> Sequence[Floats]:
        for array, given in zip(self._inputs, inputs, strict=True):
            array[...] = given
        self._run()
        return [array.copy() for array in self.outputs]

    def __deepcopy__(self, memo: object) -> Self:
        return type(self)(self.function, self._compiler, self.turns)

    @staticmethod
    def _empty(size: tuple[int, int]) -> Floats:
        return np.zeros(max(size) if min(size) == 1 else size[::-1])
