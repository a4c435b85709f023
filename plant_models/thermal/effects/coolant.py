"""The coolant and the cold plates, as one thermal mass that leaks to the air."""

from plant_models.signals import AMBIENT_C, COOLANT_C, Signal
from plant_models.thermal.cooling import CoolingSystem
from plant_models.thermal.network import Effect, Network

COOLANT_LOSS_W = Signal("coolant_loss_w", "W", "Heat that the coolant leaks to the air")


class Coolant(Effect):
    table = CoolingSystem
    states = (COOLANT_C,)
    flows = (COOLANT_LOSS_W,)

    def act(self, net: Network, figures: CoolingSystem) -> None:
        net.store(COOLANT_C, figures.coolant_j_k)
        net.conduct(COOLANT_C, AMBIENT_C, figures.coolant_to_air_w_k, flow=COOLANT_LOSS_W)
