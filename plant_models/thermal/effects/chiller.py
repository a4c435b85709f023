"""The chiller, whose COP is a share of Carnot's for the temperature lift that it works against."""

from typing import Any

from plant_models.cell.protocol import ZERO_C_IN_K
from plant_models.signals import AMBIENT_C, COOLANT_C, COOLING_POWER_W, Signal
from plant_models.thermal.cooling import CoolingSystem
from plant_models.thermal.effects.commands import CHILLER_LOAD, Commands
from plant_models.thermal.effects.radiator import Radiator
from plant_models.thermal.network import CHILLER_SHARE, PASSIVE_ONLY, Effect, Network

CHILLER_HEAT_W = Signal("chiller_heat_w", "W", "Heat that the chiller takes from the coolant")

# Temperature gaps across the evaporator and the condenser together, idle and at full load.
_IDLE_GAP_K, _FULL_LOAD_GAP_K = 12.0, 30.0


def inverse_cop(net: Network, lift_k: Any, load: Any, useful_c: Any) -> Any:
    """`useful_c` is the cold side of a chiller, and the hot side of a heat pump."""
    figures = net.table(CoolingSystem)
    lift_k = lift_k + _IDLE_GAP_K + (_FULL_LOAD_GAP_K - _IDLE_GAP_K) * load
    return net.most(
        1 / figures.max_cop, lift_k / (figures.carnot_fraction * (useful_c + ZERO_C_IN_K))
    )


class Chiller(Effect):
    table = CoolingSystem
    after = (Commands, Radiator)
    flows = (CHILLER_HEAT_W,)

    def act(self, net: Network, figures: CoolingSystem) -> None:
        load = net[CHILLER_LOAD] * (1 - net[PASSIVE_ONLY])
        self.chill(net, load * net[CHILLER_SHARE] * figures.chiller_w, load)

    def chill(self, net: Network, chilled_w: Any, load: Any) -> Any:
        """Return the electrical power that it takes."""
        coolant_c = net[COOLANT_C]
        power_w = chilled_w * inverse_cop(net, net[AMBIENT_C] - coolant_c, load, coolant_c)
        net[CHILLER_HEAT_W] = chilled_w
        net.heat(COOLANT_C, -chilled_w)
        net.add(COOLING_POWER_W, power_w)
        return power_w
