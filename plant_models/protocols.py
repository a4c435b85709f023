"""What the testbed needs from a plant. Positive current and power discharge."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple, Protocol, runtime_checkable


class Limit(StrEnum):
    """What kept a plant from meeting its demand."""

    EMPTY = "empty"
    FULL = "full"
    CURRENT = "current"
    LOW_VOLTAGE = "low_voltage"
    HIGH_VOLTAGE = "high_voltage"


class CurrentWindow(NamedTuple):
    """The largest currents allowed, both as magnitudes, and what sets each."""

    discharge_a: float
    discharge_limit: Limit
    charge_a: float
    charge_limit: Limit


@dataclass(frozen=True, slots=True)
class Nameplate:
    """A plant's ratings. `power_w` is the power that derating takes a share of."""

    capacity_ah: float
    nominal_voltage_v: float
    power_w: float
    cells_in_series: int


class Demand(NamedTuple):
    """Held over one step: a current where `current_a` is given, and otherwise a power."""

    power_w: float
    ambient_c: float
    cooling: float = 0.0
    heating: float = 0.0
    current_a: float | None = None


class PlantState(NamedTuple):
    """The truth at the end of a step. What a plant does not model is NaN."""

    current_a: float
    voltage_v: float
    soc: float
    temperature_c: float
    coolant_c: float
    limit: Limit | None = None


@runtime_checkable
class Plant(Protocol):
    """`notes` say how the plant was set up and what it lacks; the report shows them."""

    nameplate: Nameplate
    state: PlantState
    notes: list[str]

    def thermal_load_w(
        self, cooling: float, heating: float, ambient_c: float
    ) -> tuple[float, float]:
        """Return the electrical power that cooling and heating will take over the next step."""

    def step(self, demand: Demand, dt_s: float) -> PlantState:
        """Meet as much of the demand as the limits allow. Time always advances."""

    def close(self) -> None:
        """Release whatever the plant holds."""
