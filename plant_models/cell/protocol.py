"""What the pack needs from a cell."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

ZERO_C_IN_K = 273.15
FARADAY_AH_MOL = 96485.33212 / 3600
_HELD_W_K_AH = 20.0


class CellDesign(NamedTuple):
    """How an automotive cell differs from the set that it is scaled from."""

    chemistry: str
    capacity_ah: float
    rate_factor: float
    mass_kg: float | None = None


@dataclass(frozen=True, slots=True)
class CellSpec:
    """`parameters` is the name of a PyBaMM set, or the path of a BPX or cell file.

    In a `tunable` cell the `Adjustments` are inputs, so that one stepper serves a whole fit.
    A cell ages by `fade_law`, which is an automotive chemistry or a cell file, or by the PyBaMM
    mechanisms named in `ageing`: `sei`, and with it `plating` or `active_material`.
    """

    model: str
    parameters: str
    tunable: bool = False
    ageing: tuple[str, ...] = ()
    fade_law: str = ""
    design: CellDesign | None = None

    @property
    def ages(self) -> bool:
        return bool(self.ageing or self.fade_law)

    @property
    def has_own_law(self) -> bool:
        return self.fade_law == self.parameters and not self.design


@dataclass(frozen=True, slots=True)
class CellFacts:
    """`capacity_ah` spans SOC 0 to 1 at rest, and is usually a little above the nominal one.

    `hysteresis_v` is how far a rest voltage may lie from the middle of its two branches.
    """

    nominal_capacity_ah: float
    capacity_ah: float
    nominal_voltage_v: float
    min_voltage_v: float
    max_voltage_v: float
    heat_capacity_j_k: float
    sei_nm_per_loss: float = 0.0
    hysteresis_v: float = 0.0


class Wear(NamedTuple):
    """The slow states: shares of the lithium and of the negative material lost, and film grown.

    A fitted law has only the first, which there is the share of the capacity.
    """

    lithium_lost: float = 0.0
    sei_nm: float = 0.0
    material_lost: float = 0.0


class CellReading(NamedTuple):
    """Lithium plates where `anode_v`, at the separator, is below 0. A circuit has none: NaN."""

    voltage_v: float
    temperature_c: float
    soc: float
    anode_v: float


UNREACHABLE = CellReading(*[math.nan] * len(CellReading._fields))
# In the readings of many cells, each field is a row.
ROW = {name: row for row, name in enumerate(CellReading._fields)}
# What a stepper is given, and what it reports. Its error is acceptable at 1 or below.
LOAD_NAMES = ("current_a", "sink_c", "conductance_w_k", "dt_s")
REPORT_NAMES = (*CellReading._fields, "error")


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

    def perturb(self, cause: str, capacity: float = 1.0, extra_ohm: float = 0.0) -> None:
        """From now on, hold this share of the capacity, behind a resistance in series.

        It replaces the last perturbation of the same `cause`, and adds to the others.
        """


class TunableCell(Cell, Protocol):
    def tune(self, inputs: list[float]) -> None:
        """Set the adjustments, or the wear and the SEI rate, which hold from the next `reset`."""

    def health(self) -> tuple[float, Wear]:
        """Of a cell that ages: its capacity as a share of the new one's, and its wear."""


class Perturbations(dict[str, tuple[Any, Any]]):
    def together(self) -> tuple[Any, Any]:
        """The share of the capacity that is lost, and the extra resistance: numbers or arrays."""
        capacities, ohms = zip((1.0, 0.0), *self.values(), strict=True)
        return 1 - math.prod(capacities), sum(ohms)


def pulse_resistance_ohm(cell: Cell) -> float:
    """Over 10 s at 1C, half full and at 25 °C."""
    amps, ocv_v = cell.facts.nominal_capacity_ah, cell.reset(0.5, 25.0).voltage_v
    return (ocv_v - cell.try_step(amps, 25.0, 0.0, 10.0).voltage_v) / amps


def held_step(cell: Cell, current_a: float, celsius: float, dt_s: float) -> CellReading:
    """Try a step with the cell held at one temperature."""
    return cell.try_step(current_a, celsius, _HELD_W_K_AH * cell.facts.nominal_capacity_ah, dt_s)
