"""A resistive heater in the cabin's air, which gives whatever no cheaper source could."""

from plant_models.signals import Signal
from plant_models.thermal.effects.cabin import CABIN_C
from plant_models.thermal.effects.climate_control import CABIN_HEAT_ASKED_W, ClimateControl
from plant_models.thermal.effects.heat_pump import HeatPump
from plant_models.thermal.effects.waste_heat import WasteHeat
from plant_models.thermal.network import HVAC_POWER_W, Effect, Network
from plant_models.thermal.tables import CabinTable

CABIN_HEATER_W = Signal("cabin_heater_w", "W", "Heat from the resistive heater to the cabin")


class CabinHeater(Effect):
    table = CabinTable
    after = (ClimateControl, WasteHeat, HeatPump)
    outputs = (CABIN_HEATER_W,)

    def act(self, net: Network, figures: CabinTable) -> None:
        net[CABIN_HEATER_W] = net.least(net[CABIN_HEAT_ASKED_W], figures.heater_w)
        net.heat(CABIN_C, net[CABIN_HEATER_W])
        net.add(HVAC_POWER_W, net[CABIN_HEATER_W])
