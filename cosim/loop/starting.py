"""Telling bad input from a failure, while a part starts."""

from collections.abc import Iterator
from contextlib import contextmanager

from cosim.foundations.errors import ComponentError, InputError
from plant_models.errors import PlantError, PlantInputError


@contextmanager
def starting(part: str) -> Iterator[None]:
    try:
        yield
    except PlantInputError as error:
        raise InputError(str(error)) from error
    except PlantError as error:
        raise ComponentError(f"{part} did not start: {error}") from error
