"""A resistive heater in the coolant, which gives whatever no cheaper source could."""

from plant_models.signals import COOLANT_C, HEATING_POWER_W, Signal
from plant_models.thermal.cooling import CoolingSystem
from plant_models.thermal.effects.commands import PACK_HEAT_ASKED_W, Commands
from plant_models.thermal.effects.heat_pump import HeatPump
from plant_models.thermal.effects.waste_heat import WasteHeat
from plant_models.thermal.network import PASSIVE_ONLY, Effect, Network

PACK_HEATER_W = Signal("pack_heater_w", "W", "Heat from the resistive heater to the coolant")


class Heater(Effect):
    table = CoolingSystem
    after = (Commands, WasteHeat, HeatPump)
    flows = (PACK_HEATER_W,)

    def act(self, net: Network, figures: CoolingSystem) -> None:
        net[PACK_HEATER_W] = net[PACK_HEAT_ASKED_W] * (1 - net[PASSIVE_ONLY])
        net.heat(COOLANT_C, net[PACK_HEATER_W])
        net.add(HEATING_POWER_W, net[PACK_HEATER_W])
