"""The pack's housing, through which the cells exchange heat with the air."""

from plant_models.signals import AMBIENT_C
from plant_models.thermal.cooling import CoolingSystem
from plant_models.thermal.network import CELLS, Effect, Network


class Housing(Effect):
    table = CoolingSystem

    def act(self, net: Network, figures: CoolingSystem) -> None:
        net.conduct(CELLS, AMBIENT_C, figures.pack_to_air_w_k)
