"""Named CasADi symbols, and calling a function of them without CasADi's own arrays."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Self

import casadi
import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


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


class Evaluator:
    """A matrix goes in and comes out transposed, since CasADi stores it by columns."""

    def __init__(self, function: Any) -> None:
        self._function = function
        self._buffer, self._run = function.buffer()
        self._inputs = [self._empty(function.size_in(n)) for n in range(function.n_in())]
        self._outputs = [self._empty(function.size_out(n)) for n in range(function.n_out())]
        for n, array in enumerate(self._inputs):
            self._buffer.set_arg(n, array.reshape(-1).data)
        for n, array in enumerate(self._outputs):
            self._buffer.set_res(n, array.reshape(-1).data)

    def __call__(self, *inputs: ArrayLike) -> Sequence[Floats]:
        for array, given in zip(self._inputs, inputs, strict=True):
            array[...] = given
        self._run()
        return [array.copy() for array in self._outputs]

    def __deepcopy__(self, memo: object) -> Self:
        return type(self)(self._function)

    @staticmethod
    def _empty(size: tuple[int, int]) -> Floats:
        return np.zeros(max(size) if min(size) == 1 else size[::-1])
