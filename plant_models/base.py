"""What the loop asks of any plant, beyond the public `Plant` protocol."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plant_models.errors import PlantInputError
from plant_models.fitted_range import FittedRange
from plant_models.protocols import CurrentWindow, Demand, Limit, Nameplate, PlantState
from plant_models.signals import Signal


class BasePlant(ABC):
    """Our pack, an FMU and a user's class all look like this to the loop.

    The BMS sets `allowed` before each step. `fitted_range` is that of the logs behind the cell.
    """

    nameplate: Nameplate
    state: PlantState
    notes: list[str]
    allowed = CurrentWindow(float("inf"), Limit.CURRENT, float("inf"), Limit.CURRENT)
    fitted_range: FittedRange | None = None

    @property
    def compiles(self) -> bool:
        """Whether its step can be translated to C, but for those that it `needs_python` for."""
        return False

    @property
    def needs_python(self) -> bool:
        return False

    @property
    def soh(self) -> float:
        """The health that it reports of itself, if it does."""
        return math.nan

    @property
    def longest_step_s(self) -> float:
        """Beyond which its coupling to a thermal FMU would oscillate."""
        return math.inf

    @abstractmethod
    def thermal_load_w(
        self, cooling: float, heating: float, ambient_c: float
    ) -> tuple[float, float]: ...

    @abstractmethod
    def step(self, demand: Demand, dt_s: float) -> PlantState: ...

    @abstractmethod
    def get_state(self) -> object:
        """A copy of all that a step changes. A `PlantInputError` names what cannot be saved."""

    @abstractmethod
    def set_state(self, state: Any) -> None:
        """Go back to what `get_state` gave, which may be used any number of times."""

    @abstractmethod
    def close(self) -> None: ...

    @property
    def inputs(self) -> tuple[Signal, ...]:
        """What it takes beyond a `Demand`."""
        return ()

    def hold(self, values: Mapping[str, float]) -> None:  # noqa: B027
        """Set some of its `inputs` by name. Each keeps its value until it is set again."""

    @property
    def hvac_w(self) -> float:
        """What the cabin will take over the step that `thermal_load_w` was last asked about."""
        return 0.0

    @property
    def outputs(self) -> tuple[Signal, ...]:
        """Its signals beyond those of `state`."""
        return ()

    def details(self) -> Mapping[str, float]:
        """The values of `outputs`, by name and in that order."""
        return {}

    @property
    def sensed_temperature_c(self) -> float:
        """The true temperature where the thermometers are."""
        return self.state.temperature_c

    @property
    def cell_readings(self) -> NDArray[np.float64] | None:
        """Of cells that differ: a row for each field of a `CellReading`, and a column each."""
        return None

    @property
    def warnings(self) -> Sequence[str]:
        return ()

    def diagrams(self) -> list[dict[str, Any]]:
        """How each FMU in it is wired."""
        return []

    def impair(self, chiller_share: float, *, pump_works: bool) -> bool:
        """Weaken the cooling, and return whether that could be done from within."""
        return False

    def add_resistance(self, extra_ohm: float) -> None:
        """Put this in series with each cell, in place of any added before."""
        raise PlantInputError("only the built-in pack's resistance can be raised.")
