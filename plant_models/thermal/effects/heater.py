"""A resistive heater in the coolant."""

from plant_models.signals import COOLANT_C, HEATING, HEATING_POWER_W
from plant_models.thermal.cooling import TAPER_K, CoolingSystem
from plant_models.thermal.network import Effect, Network


class Heater(Effect):
    table = CoolingSystem

    def act(self, net: Network, figures: CoolingSystem) -> None:
        load = net[HEATING] * net.share((figures.max_coolant_c - net[COOLANT_C]) / TAPER_K)
        net.heat(COOLANT_C, load * figures.heater_w)
        net.add(HEATING_POWER_W, load * figures.heater_w)
