"""The coolant pump, whose power goes with the cube of the flow, by the affinity laws."""

from plant_models.signals import COOLING, COOLING_POWER_W, HEATING, HEATING_POWER_W, Signal
from plant_models.thermal.cooling import CoolingSystem
from plant_models.thermal.network import PUMP, PUMP_MANUAL, PUMP_WORKS, Effect, Network

FLOW = Signal("flow", "1", "Coolant flow, as a share of the pump's most")

# The pump reaches full flow at this share of the cooling or heating command.
FULL_FLOW_AT = 0.25


class Pump(Effect):
    table = CoolingSystem

    def act(self, net: Network, figures: CoolingSystem) -> None:
        cooling, heating = net[COOLING], net[HEATING]
        own, manual = net.least(1.0, net.most(cooling, heating) / FULL_FLOW_AT), net[PUMP_MANUAL]
        net[FLOW] = net[PUMP_WORKS] * (own + manual * (net[PUMP] - own))
        w_per_command = figures.pump_w * net[FLOW] ** 3 / net.most(cooling + heating, 1e-12)
        net.add(COOLING_POWER_W, cooling * w_per_command)
        net.add(HEATING_POWER_W, heating * w_per_command)
        # A pump that is run for its own sake counts as cooling.
        unbilled_w = figures.pump_w * net[FLOW] ** 3 - (cooling + heating) * w_per_command
        net.add(COOLING_POWER_W, manual * unbilled_w)
