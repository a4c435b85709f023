"""The chiller, whose COP is a share of Carnot's for the temperature lift that it works against."""

from plant_models.cell.protocol import ZERO_C_IN_K
from plant_models.signals import AMBIENT_C, COOLANT_C, COOLING, COOLING_POWER_W
from plant_models.thermal.cooling import TAPER_K, CoolingSystem
from plant_models.thermal.network import CHILLER_SHARE, Effect, Network

# Temperature gaps across the evaporator and the condenser together, idle and at full load.
_IDLE_GAP_K, _FULL_LOAD_GAP_K = 12.0, 30.0


class Chiller(Effect):
    table = CoolingSystem

    def act(self, net: Network, figures: CoolingSystem) -> None:
        coolant_c = net[COOLANT_C]
        load = net[COOLING] * net.share((coolant_c - figures.min_coolant_c) / TAPER_K)
        lift_k = net[AMBIENT_C] - coolant_c + _IDLE_GAP_K + (_FULL_LOAD_GAP_K - _IDLE_GAP_K) * load
        inverse_cop = net.most(
            1 / figures.max_cop, lift_k / (figures.carnot_fraction * (coolant_c + ZERO_C_IN_K))
        )
        chilled_w = load * net[CHILLER_SHARE] * figures.chiller_w
        net.heat(COOLANT_C, -chilled_w)
        net.add(COOLING_POWER_W, chilled_w * inverse_cop)
