"""What the pack needs from a cell."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

ZERO_C_IN_K = 273.15
FARADAY_AH_MOL = 96485.33212 / 3600


@dataclass(frozen=True, slots=True)
class CellSpec:
    """`parameters` is the name of a PyBaMM set, or the path of a BPX or cell file.

    In a `tunable` cell the `Adjustments` are inputs, so that one stepper serves a whole fit.
    `ageing` names the mechanisms at work: `sei`, and with it `plating` or `active_material`.
    """

    model: str
    parameters: str
    tunable: bool = False
    ageing: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class CellFacts:
    """`capacity_ah` spans SOC 0 to 1 at rest, and is usually a little above the nominal one."""

    nominal_capacity_ah: float
    capacity_ah: float
    nominal_voltage_v: float
    min_voltage_v: float
    max_voltage_v: float
    heat_capacity_j_k: float
    sei_nm_per_loss: float = 0.0


class Wear(NamedTuple):
    """The slow states: shares of the lithium and of the negative material lost, and film grown."""

    lithium_lost: float = 0.0
    sei_nm: float = 0.0
    material_lost: float = 0.0


class CellReading(NamedTuple):
    """Lithium plates where `anode_v`, at the separator, is below 0. A circuit has none: NaN."""

    voltage_v: float
    temperature_c: float
    soc: float
    anode_v: float


UNREACHABLE = CellReading(math.nan, math.nan, math.nan, math.nan)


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


class TunableCell(Cell, Protocol):
    def tune(self, inputs: list[float]) -> None:
        """Set the adjustments, or the wear and the SEI rate, which hold from the next `reset`."""

    def health(self) -> tuple[float, Wear]:
        """Of a cell that ages: its capacity as a share of the new one's, and its wear."""
