"""A plain number from whatever a user's code gives for one."""

import math
from numbers import Real
from typing import Any


def as_number(value: Any) -> float:
    """An array of one element is a number too, as are NumPy's booleans."""
    if type(value) is float or isinstance(value, Real):
        return float(value)
    if hasattr(value, "item") and math.prod(value.shape) == 1:
        return float(value.item())
    raise TypeError(f"{value!r} is not a number")
