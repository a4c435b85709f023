"""The kinds of failure that the command line tells apart."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cosim.results.result import Result

# The exit status of a run that ended, and missed one of its scenario's requirements.
REQUIREMENT_FAILED = 3


class InputError(ValueError):
    """Bad input (exit status 2). The message names the file, the place and the remedy."""


class ComponentError(RuntimeError):
    """A plant, controller or predictor failed while running (exit status 1)."""

    result: "Result | None" = None
