"""Calling code that may be the user's, so that its failure ends the run and is named."""

from collections.abc import Callable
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
