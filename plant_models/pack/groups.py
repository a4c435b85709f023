"""A series string of groups that differ, which the pack steps as if it were one cell."""

import math
from collections.abc import Sequence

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


class String:
    """It reads as the mean voltage, the highest temperature, the usable SOC and the lowest anode.

    `shares` are each group's part of the string, and `flow_w_k` the coolant's flow for each cell.
    """

    def __init__(self, cells: Sequence[Cell], shares: Sequence[float], flow_w_k: float) -> None:
        self._cells, self._shares, self._flow_w_k = cells, shares, flow_w_k
        self.facts = cells[0].facts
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

    def depart(self, cause: str, capacity: float = 1.0, extra_ohm: float = 0.0) -> None:
        for cell in self._cells:
            cell.depart(cause, capacity, extra_ohm)

    def mean(self, values: Sequence[float]) -> float:
        return sum(share * value for share, value in zip(self._shares, values, strict=True))

    def _together(self) -> CellReading:
        volts, celsius, socs, anodes_v = zip(*self.tried, strict=True)
        # Empty when any group is, and full when any is.
        soc = min(socs) / (min(socs) + 1 - max(socs))
        return CellReading(self.mean(volts), max(celsius), soc, min(anodes_v))
