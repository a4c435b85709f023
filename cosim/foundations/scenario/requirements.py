"""Limits on a run's figures."""

from typing import Annotated

from pydantic import AfterValidator, model_validator

from cosim.foundations.catalogue import suggest
from cosim.foundations.kpi_names import FIGURE_NAMES
from plant_models.settings import Settings


class Bounds(Settings):
    min: float | None = None
    max: float | None = None

    @model_validator(mode="after")
    def _says_something(self) -> "Bounds":
        if self.min is None and self.max is None:
            raise ValueError("give min, max or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min is above max")
        return self


def _known_figures(requirements: dict[str, Bounds]) -> dict[str, Bounds]:
    for name in requirements:
        if name not in FIGURE_NAMES:
            raise ValueError(f"a run has no figure {name!r}. {suggest(name, FIGURE_NAMES)}")
    return requirements


Requirements = Annotated[dict[str, Bounds], AfterValidator(_known_figures)]
