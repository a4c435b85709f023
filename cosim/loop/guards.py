"""Calling code that may be the user's, so that its failure ends the run and is named."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any, TypeVar

from cosim.foundations.errors import ComponentError
from cosim.foundations.user_classes import describe
from plant_models.errors import PlantError

_T = TypeVar("_T")
# `sys.exit()` in a part is a failure of that part, and no reason to lose the run.
FAILURES = (Exception, SystemExit)


def guarded(role: str, label: str, call: Callable[..., _T], *arguments: Any) -> _T:
    try:
        return call(*arguments)
    except PlantError as error:
        raise ComponentError(f"the {role} stopped: {error}") from error
    except FAILURES as error:
        raise ComponentError(f"{role} {label} raised {describe(error)}") from error


def as_number(value: Any) -> float:
    """An array of one element is a number too, as are NumPy's booleans."""
    if isinstance(value, Real):
        return float(value)
    if hasattr(value, "item") and math.prod(value.shape) == 1:
        return float(value.item())
    raise TypeError(f"{value!r} is not a number")
