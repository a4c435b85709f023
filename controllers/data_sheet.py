"""What the BMS has been told of its pack."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

# Of the two slow parts of a cell's voltage drop.
RELAXATIONS_S = (30.0, 400.0)


class Circuit(Protocol):
    def flows(self, coolant_c: float, ambient_c: float, cooling: float, heating: float) -> Any: ...

    def sink(self, flows: Any, coolant_c: float, ambient_c: float) -> tuple[float, float]: ...

    def coolant_after_c(
        self, flows: Any, coolant_c: float, mean_cell_c: float, dt_s: float
    ) -> float: ...

    @property
    def longest_step_s(self) -> float: ...


class Doubts(NamedTuple):
    """How far a data sheet may be off: in shares, but for `rest_v` and `ambient_k`."""

    capacity: float = 0.0
    rest_v: float = 0.0
    resistance: float = 0.0
    entropic: float = 0.0
    heat_capacity: float = 0.0
    cooling: float = 0.0
    ambient_k: float = 0.0
    charge_map: float = 0.0


@dataclass(frozen=True, slots=True)
class DataSheet:
    """Voltages are a cell's, at each of `socs`. `ambient_c` is the car's outside thermometer.

    `v_per_c` is the resistance between two readings, half full, at each of `temperatures_c`, and
    `slow_v_per_c` has a like row for each of `RELAXATIONS_S`.
    `unevenness` is how far one group's heat may lie from the mean, as a share.
    """

    socs: Sequence[float]
    rest_v: Sequence[float]
    entropic_v: Sequence[float]
    temperatures_c: Sequence[float]
    v_per_c: Sequence[float]
    slow_v_per_c: Sequence[Sequence[float]]
    capacity_ah: float
    cells_j_k: float
    unevenness: float
    circuit: Circuit
    ambient_c: float
    doubts: Doubts
