"""The kinds of failure that the command line tells apart."""

from importlib.util import find_spec
from typing import Any

# The exit status of a run that ended, and missed one of its scenario's requirements.
REQUIREMENT_FAILED = 3
# That of a command which Ctrl-C stopped.
INTERRUPTED = 130


class InputError(ValueError):
    """Bad input (exit status 2). The message names the file, the place and the remedy."""


class ComponentError(RuntimeError):
    """A plant, controller or predictor failed while running (exit status 1).

    From `cosim.run`, `result` is the `Result` of the part computed.
    """

    result: Any = None


def require_extra(package: str, extra: str, needed_by: str) -> None:
    if find_spec(package) is None:
        remedy = f'In a clone of battery-cosim, run: pip install ".[{extra}]"'
        raise InputError(f"{needed_by} needs {package}. {remedy}")
