"""Series elements that differ, which the pack steps as if they were one cell."""

from typing import Any, cast

import numpy as np

from plant_models.cell.bank import Bank, Floats, InLanes
from plant_models.cell.buffers import Buffers
from plant_models.cell.protocol import ROW, UNREACHABLE, CellReading
from plant_models.pack.groups import Elements
from plant_models.stateful import Stateful


class String(Stateful):
    """It reads as the mean voltage, the highest temperature, the usable SOC and the lowest anode.

    `flow_w_k` is the coolant's flow for each cell, and `bleeds_a` what balancing draws from each.
    """

    _state_names = ("bank", "bleeds_a", "readings", "newest", "mean_v", "lowest", "highest")

    def __init__(self, bank: Bank, elements: Elements, flow_w_k: float) -> None:
        self.bank, self.facts, self.shares = bank, bank.facts, elements.shares
        self._soc_offsets, self.flow_w_k = elements.soc_offsets, flow_w_k
        self.bleeds_a, self.compiled = np.zeros(len(self.shares)), getattr(bank, "compiled", False)

    def reset(self, soc: float, temperature_c: float) -> CellReading:
        reading = self._together(
            self.bank.reset((soc + self._soc_offsets).clip(0, 1), temperature_c)
        )
        self.readings = self.newest
        return reading

    def try_step(
        self, current_a: float, sink_c: float, conductance_w_k: float, dt_s: float
    ) -> CellReading:
        above_k = self.readings[ROW["temperature_c"]] - sink_c
        rises_k = (conductance_w_k / self.flow_w_k) * self.shares * above_k
        warmed_k = rises_k.cumsum() - rises_k / 2
        # The one coolant temperature is the mean along the path.
        sinks_c = warmed_k + (sink_c - self.shares @ warmed_k)
        tried = self.bank.try_step(current_a + self.bleeds_a, sinks_c, conductance_w_k, dt_s)
        return UNREACHABLE if tried is None else self._together(tried)

    def machine(self) -> tuple[Any, Buffers]:
        """For `step.c`, which has `try_step` in C."""
        return cast(InLanes, self.bank).machine()

    def tried(self, current_a: float, dt_s: float) -> CellReading:
        return self._together(cast(InLanes, self.bank).tried(current_a + self.bleeds_a, dt_s))

    def accept(self) -> None:
        self.readings = self.newest
        self.bank.accept()

    def perturb(self, cause: str, capacity: float = 1.0, extra_ohm: float = 0.0) -> None:
        self.bank.perturb(cause, capacity, extra_ohm)

    def _together(self, tried: Floats) -> CellReading:
        """`newest`, `lowest`, `highest` and `mean_v` are of the step last tried."""
        self.newest, self.mean_v = tried, float(self.shares @ tried[ROW["voltage_v"]])
        self.lowest = low = CellReading(*tried.min(axis=1).tolist())
        self.highest = high = CellReading(*tried.max(axis=1).tolist())
        # Empty when any element is, and full when any is.
        soc = low.soc / max(low.soc + 1 - high.soc, 1e-9)
        return CellReading(
            voltage_v=self.mean_v, temperature_c=high.temperature_c, soc=soc, anode_v=low.anode_v
        )
