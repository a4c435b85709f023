"""Numbers that only the C will know. Arithmetic on one gives the expression for the result."""

import math
import zlib
from collections.abc import Callable
from enum import Enum
from typing import Any

# None, strings and members of enumerations are held as doubles too, far beyond any quantity.
_NONE = -1e300
_CODES: dict[tuple[type, object], float] = {(type(None), None): _NONE}
_DECODED: dict[float, object] = {_NONE: None}


class TranslationError(Exception):
    """The code does something that has no form in C here."""


def _operator(form: str, kind: type | None = None) -> Callable[..., "Number"]:
    def apply(*operands: Any) -> "Number":
        whole = all(issubclass(kind_of(each), int) for each in operands)
        return Number(form.format(*map(code_of, operands)), kind or (int if whole else float))

    return apply


class Number:
    """`kind` is its type in Python, or `object` if it may also be None or a string."""

    __slots__ = ("code", "kind")
    # NumPy's numbers then leave the arithmetic to this class.
    __array_ufunc__ = None

    def __init__(self, code: str, kind: type = float) -> None:
        self.code, self.kind = code, kind

    def __bool__(self) -> bool:
        raise TranslationError("a library function would have to branch on a variable")

    __add__, __radd__ = _operator("({0} + {1})"), _operator("({1} + {0})")
    __sub__, __rsub__ = _operator("({0} - {1})"), _operator("({1} - {0})")
    __mul__, __rmul__ = _operator("({0} * {1})"), _operator("({1} * {0})")
    __truediv__, __rtruediv__ = _operator("({0} / {1})", float), _operator("({1} / {0})", float)
    __pow__, __rpow__ = _operator("pow({0}, {1})", float), _operator("pow({1}, {0})", float)
    __mod__, __rmod__ = _operator("modulo({0}, {1})"), _operator("modulo({1}, {0})")
    __neg__, __abs__ = _operator("(-{0})"), _operator("fabs({0})")
    __or__ = __ror__ = _operator("({0} != 0 || {1} != 0)", bool)
    __and__ = __rand__ = _operator("({0} != 0 && {1} != 0)", bool)
    __lt__, __le__ = _operator("({0} < {1})", bool), _operator("({0} <= {1})", bool)
    __gt__, __ge__ = _operator("({0} > {1})", bool), _operator("({0} >= {1})", bool)
    __eq__: Any = _operator("({0} == {1})", bool)
    __ne__: Any = _operator("({0} != {1})", bool)
    __hash__: Any = None


# What the expressions above and in `intrinsics.py` call. With a NaN, each does as Python does.
HELPERS = """\
static inline double least(double a, double b) { return b < a ? b : a; }
static inline double most(double a, double b) { return b > a ? b : a; }

static inline double modulo(double a, double b) {
  double rest = fmod(a, b);
  return rest != 0 && (rest < 0) != (b < 0) ? rest + b : copysign(rest, b);
}

/* The place after the last of the rising `knots` that is below `at`, or `also_equal` to it. */
static inline double bisect(const double *knots, double at, int low, int high, int also_equal) {
  while (low < high) {
    int middle = (low + high) / 2;
    if (also_equal ? !(at < knots[middle]) : knots[middle] < at) low = middle + 1;
    else high = middle;
  }
  return low;
}
"""


def is_scalar(value: object) -> bool:
    return value is None or isinstance(value, Number | int | float | str | Enum)


def kind_of(value: object) -> type:
    if isinstance(value, Number):
        return value.kind
    return type(value) if isinstance(value, int) else float if isinstance(value, float) else object


def encoded(value: Any) -> Any:
    """The double that stands for a constant. It is the same in every process."""
    if isinstance(value, int | float) or not is_scalar(value):
        return value
    if (key := (type(value), value)) not in _CODES:
        _CODES[key] = code = _NONE * (2 + zlib.crc32(repr(value).encode()) / 2**32)
        _DECODED[code] = value
    return _CODES[key]


def decoded(code: float) -> object:
    return _DECODED.get(code, code)


def constants() -> list[object]:
    """All that have been encoded so far."""
    return [*_DECODED.values()]


def code_of(value: object) -> str:
    if isinstance(value, Number):
        return value.code
    if not is_scalar(value):
        raise TranslationError(f"{type(value).__name__} is not a number")
    number = float(encoded(value))
    text = "NAN" if math.isnan(number) else repr(number).replace("inf", "HUGE_VAL")
    return f"({text})" if text.startswith("-") else text


def as_index(value: object) -> str:
    return f"(int){value.code}" if isinstance(value, Number) else str(value)
