"""The kinds of failure that the command line tells apart."""

from typing import Any

# The exit status of a run that ended, and missed one of its scenario's requirements.
REQUIREMENT_FAILED = 3


class InputError(ValueError):
    """Bad input (exit status 2). The message names the file, the place and the remedy."""


class ComponentError(RuntimeError):
    """A plant, controller or predictor failed while running (exit status 1).

    From `cosim.run`, `result` is the `Result` of the part computed.
    """

    result: Any = None
