"""What `cooling` and `heating` ask of the coolant, fading out before its limits.

Each source then takes what it can off the request, the cheapest first.
"""

from plant_models.signals import COOLANT_C, COOLING, HEATING, Signal
from plant_models.thermal.cooling import TAPER_K, CoolingSystem
from plant_models.thermal.network import Effect, Network

CHILLER_LOAD = Signal("chiller_load", "1", "Cooling still asked for, as a share of the chiller's")
PACK_HEAT_ASKED_W = Signal("pack_heat_asked_w", "W", "Heat still asked for the coolant")


class Commands(Effect):
    table = CoolingSystem

    def act(self, net: Network, figures: CoolingSystem) -> None:
        coolant_c = net[COOLANT_C]
        net[CHILLER_LOAD] = net[COOLING] * net.share((coolant_c - figures.min_coolant_c) / TAPER_K)
        load = net[HEATING] * net.share((figures.max_coolant_c - coolant_c) / TAPER_K)
        net[PACK_HEAT_ASKED_W] = load * figures.heater_w
