"""What the pack needs from a cell."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

ZERO_C_IN_K = 273.15


@dataclass(frozen=True, slots=True)
class CellSpec:
    """`parameters` is the name of a PyBaMM set, or the path of a BPX or cell file.

    In a `tunable` cell the `Adjustments` are inputs, so that one stepper serves a whole fit.
    """

    model: str
    parameters: str
    tunable: bool = False


@dataclass(frozen=True, slots=True)
class CellFacts:
    """`capacity_ah` spans SOC 0 to 1 at rest, and is usually a little above the nominal one."""

    nominal_capacity_ah: float
    capacity_ah: float
    nominal_voltage_v: float
    min_voltage_v: float
    max_voltage_v: float
    heat_capacity_j_k: float


class CellReading(NamedTuple):
    voltage_v: float
    temperature_c: float
    soc: float


UNREACHABLE = CellReading(math.nan, math.nan, math.nan)


class Cell(Protocol):
    facts: CellFacts

    def reset(self, soc: float, temperature_c: float) -> CellReading:
        """Start again from rest."""

    def try_step(
        self, current_a: float, sink_c: float, conductance_w_k: float, dt_s: float
    ) -> CellReading:
        """Hold a current for `dt_s` while losing heat to a sink, without keeping the result.

        The reading is NaN where the cell cannot carry that current.
        """

    def accept(self) -> None:
        """Keep the last step tried."""
