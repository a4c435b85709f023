"""The pack's radiator, which cools before the chiller does: first by ram air, then with its fan.

Its conductance follows the air's flow, and the fan's power the cube of its speed.
"""

from plant_models.signals import AMBIENT_C, COOLANT_C, COOLING_POWER_W, Signal
from plant_models.thermal.cooling import CoolingSystem
from plant_models.thermal.effects.commands import CHILLER_LOAD, Commands
from plant_models.thermal.effects.pump import FLOW, Pump
from plant_models.thermal.network import (
    ACTIVE_ONLY,
    OPTIONAL_COMMANDS,
    PASSIVE_ONLY,
    VEHICLE_SPEED_KMH,
    Effect,
    Network,
)
from plant_models.thermal.tables import RadiatorTable

RADIATOR_HEAT_W = Signal("radiator_heat_w", "W", "Heat that the radiator takes from the coolant")
FAN_POWER_W = Signal("fan_power_w", "W", "Power of the radiator's fan, a part of `cooling_power_w`")


class Radiator(Effect):
    table = RadiatorTable
    after = (Commands, Pump)
    inputs = (VEHICLE_SPEED_KMH, *OPTIONAL_COMMANDS)
    outputs = (RADIATOR_HEAT_W, FAN_POWER_W)

    def act(self, net: Network, figures: RadiatorTable) -> None:
        cooling = net.table(CoolingSystem)
        above_k = net.most(net[COOLANT_C] - net[AMBIENT_C], 0.0) * (1 - net[ACTIVE_ONLY])
        wanted_w = net.least(
            net[CHILLER_LOAD] * cooling.chiller_w, net[FLOW] * cooling.flow_w_k * above_k
        )
        ram = net.share(net[VEHICLE_SPEED_KMH] / figures.full_air_kmh)
        full_w = figures.conductance_w_k * above_k
        by_ram_w = net.least(wanted_w, ram * full_w)
        by_full_fan_w = net.most((1 - ram) * figures.fan_share * full_w, 1e-9)
        # Above this speed, one more watt of heat costs the fan more than it would the chiller.
        worthwhile = (by_full_fan_w / (3 * figures.fan_w * cooling.max_cop)) ** 0.5
        fan = net.least((wanted_w - by_ram_w) / by_full_fan_w, worthwhile + net[PASSIVE_ONLY])
        fan = net.share(fan) * net.share(by_full_fan_w - 1)
        net[RADIATOR_HEAT_W] = by_ram_w + fan * by_full_fan_w
        net[FAN_POWER_W] = figures.fan_w * fan**3
        net.heat(COOLANT_C, -net[RADIATOR_HEAT_W])
        net.add(CHILLER_LOAD, -net[RADIATOR_HEAT_W] / net.most(cooling.chiller_w, 1e-9))
        net.add(COOLING_POWER_W, net[FAN_POWER_W])
