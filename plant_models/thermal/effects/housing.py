"""The pack's housing, through which the cells exchange heat with the air."""

from plant_models.signals import AMBIENT_C, Signal
from plant_models.thermal.cooling import CoolingSystem
from plant_models.thermal.network import Effect, Network

HOUSING_LOSS_W = Signal("housing_loss_w", "W", "Heat from the cells to the air")


class Housing(Effect):
    table = CoolingSystem
    flows = (HOUSING_LOSS_W,)

    def act(self, net: Network, figures: CoolingSystem) -> None:
        net.conduct(net.cell_surface, AMBIENT_C, figures.pack_to_air_w_k, flow=HOUSING_LOSS_W)
