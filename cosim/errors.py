"""The two kinds of failure that the command line tells apart."""


class InputError(ValueError):
    """Bad input (exit status 2). The message names the file, the place and the remedy."""


class ComponentError(RuntimeError):
    """A plant, controller or predictor failed while running (exit status 1)."""
