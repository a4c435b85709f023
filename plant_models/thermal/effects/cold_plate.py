"""The cold plate between the cells and the coolant, which conducts better as the flow rises."""

from typing import Any, ClassVar

from plant_models.signals import COOLANT_C, Signal
from plant_models.thermal.cooling import CoolingSystem
from plant_models.thermal.effects.pump import FLOW, Pump
from plant_models.thermal.network import Effect, Network

PLATE_W = Signal("plate_w", "W", "Heat from the cells to the coolant")
PLATE_W_K = Signal("plate_w_k", "W/K", "Conductance of the cold plate")


class ColdPlate(Effect):
    table = CoolingSystem
    after = (Pump,)
    flows: ClassVar[tuple[Signal, ...]] = (PLATE_W,)

    def act(self, net: Network, figures: CoolingSystem) -> None:
        net[PLATE_W_K] = self.conductance_w_k(net, figures)
        net.conduct(net.cell_surface, COOLANT_C, net[PLATE_W_K], flow=PLATE_W)

    def conductance_w_k(self, net: Network, figures: CoolingSystem) -> Any:
        still = figures.still_fraction
        return figures.plate_w_k * (still + (1 - still) * net[FLOW])
