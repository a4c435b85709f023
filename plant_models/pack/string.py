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

    _state_names = ("bank", "bleeds_a", "readings", "newest", "mean", "lowest", "highest")

    def __init__(self, bank: Bank, elements: Elements, flow_w_k: float) -> None:
        self.bank, self.facts, self.shares = bank, bank.facts, elements.shares
        self._soc_offsets, self.flow_w_k = elements.soc_offsets, flow_w_k
        self.bleeds_a: Floats | float = 0.0
        self.compiled = getattr(bank, "compiled", False)

    @property
    def bled_w(self) -> float:
        """From the mean cell."""
        if isinstance(self.bleeds_a, float):
            return self.bleeds_a * self.mean.voltage_v
        return float(self.shares @ (self.bleeds_a * self.readings[ROW["voltage_v"]]))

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
        currents_a = np.full_like(sinks_c, current_a + self.bleeds_a)
        tried = self.bank.try_step(currents_a, sinks_c, conductance_w_k, dt_s)
        return UNREACHABLE if tried is None else self._together(tried)

    def machine(self) -> tuple[Any, Buffers]:
        """For `step.c`, which has `try_step` in C."""
        return cast(InLanes, self.bank).machine()

    def tried(self, current_a: float, dt_s: float, together: list[float]) -> CellReading:
        """`together` is the `Together` of `step.c`."""
        self.newest = cast(InLanes, self.bank).tried(current_a + self.bleeds_a, dt_s)
        return self._as_one(together)

    def accept(self) -> None:
        self.readings = self.newest
        self.bank.accept()

    def perturb(self, cause: str, capacity: float = 1.0, extra_ohm: float = 0.0) -> None:
        self.bank.perturb(cause, capacity, extra_ohm)

    def _together(self, tried: Floats) -> CellReading:
        self.newest = tried
        return self._as_one(np.ravel([tried @ self.shares, tried.min(1), tried.max(1)]).tolist())

    def _as_one(self, together: list[float]) -> CellReading:
        """`newest`, `mean`, `lowest` and `highest` are of the step last tried."""
        count = len(ROW)
        self.mean = mean = CellReading(*together[:count])
        self.lowest = low = CellReading(*together[count:-count])
        self.highest = high = CellReading(*together[-count:])
        # Empty when any element is, and full when any is.
        soc = low.soc / max(low.soc + 1 - high.soc, 1e-9)
        return CellReading(mean.voltage_v, high.temperature_c, soc, low.anode_v)
