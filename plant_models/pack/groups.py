"""A series string of groups that differ, which the pack steps as if it were one cell."""

import math
from collections.abc import Sequence
from dataclasses import replace

from pydantic import Field

from plant_models.cell.protocol import UNREACHABLE, Cell, CellReading
from plant_models.settings import Settings


class Group(Settings):
    """Cells in series that are alike. Groups are listed in the order that the coolant meets them.

    `capacity` and `resistance` are factors on the cell's own. `soh` replaces `plant.initial_soh`.
    """

    cells: int | None = Field(default=None, ge=1)
    capacity: float = Field(default=1.0, ge=0.3, le=1.5)
    resistance: float = Field(default=1.0, ge=0.8, le=10)
    soh: float | None = Field(default=None, ge=0.55, le=1)


def pulse_resistance_ohm(cell: Cell) -> float:
    """Over 10 s at 1C, half full and at 25 °C."""
    amps, rest_v = cell.facts.nominal_capacity_ah, cell.reset(0.5, 25.0).voltage_v
    return (rest_v - cell.try_step(amps, 25.0, 0.0, 10.0).voltage_v) / amps


class Departing:
    """A cell with less capacity, as if it were smaller, and with a resistance in series."""

    def __init__(self, cell: Cell, capacity: float = 1.0, extra_ohm: float = 0.0) -> None:
        self._cell, self._capacity, self.extra_ohm = cell, capacity, extra_ohm
        self.facts = replace(cell.facts, capacity_ah=capacity * cell.facts.capacity_ah)
        self.reset, self.accept = cell.reset, cell.accept

    def try_step(
        self, current_a: float, sink_c: float, conductance_w_k: float, dt_s: float
    ) -> CellReading:
        # The cell takes no heat from outside, but a warmer sink comes to exactly the same.
        sink_c += self.extra_ohm * current_a**2 / max(conductance_w_k, 1e-12)
        volts, *rest = self._cell.try_step(
            current_a / self._capacity, sink_c, conductance_w_k / self._capacity, dt_s
        )
        return CellReading(volts - self.extra_ohm * current_a, *rest)


class String:
    """It reads as the mean voltage, the highest temperature, the usable SOC and the lowest anode.

    `shares` are each group's part of the string, and `flow_w_k` the coolant's flow for each cell.
    """

    def __init__(self, cells: Sequence[Cell], shares: Sequence[float], flow_w_k: float) -> None:
        self._cells, self._shares, self._flow_w_k = cells, shares, flow_w_k
        self.facts = min((cell.facts for cell in cells), key=lambda facts: facts.capacity_ah)
        self.readings: list[CellReading] = []
        self.tried: list[CellReading] = []

    def reset(self, soc: float, temperature_c: float) -> CellReading:
        self.readings = self.tried = [cell.reset(soc, temperature_c) for cell in self._cells]
        return self._together()

    def try_step(
        self, current_a: float, sink_c: float, conductance_w_k: float, dt_s: float
    ) -> CellReading:
        warmed_k, upstream_k = [], 0.0
        for share, reading in zip(self._shares, self.readings, strict=True):
            rise_k = share * conductance_w_k * (reading.temperature_c - sink_c) / self._flow_w_k
            warmed_k.append(upstream_k + rise_k / 2)
            upstream_k += rise_k
        # The circuit's one coolant temperature is the mean along the path.
        inlet_c = sink_c - self.mean(warmed_k)
        tried = [
            cell.try_step(current_a, inlet_c + rise_k, conductance_w_k, dt_s)
            for cell, rise_k in zip(self._cells, warmed_k, strict=True)
        ]
        if any(math.isnan(reading.voltage_v) for reading in tried):
            return UNREACHABLE
        self.tried = tried
        return self._together()

    def accept(self) -> None:
        self.readings = self.tried
        for cell in self._cells:
            cell.accept()

    def mean(self, values: Sequence[float]) -> float:
        return sum(share * value for share, value in zip(self._shares, values, strict=True))

    def _together(self) -> CellReading:
        volts, celsius, socs, anodes_v = zip(*self.tried, strict=True)
        # Empty when any group is, and full when any is.
        soc = min(socs) / (min(socs) + 1 - max(socs))
        return CellReading(self.mean(volts), max(celsius), soc, min(anodes_v))
