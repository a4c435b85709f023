"""The drivetrain's heat, which is free: it goes to the pack if that asks, and then to the cabin."""

from plant_models.signals import COOLANT_C, Signal
from plant_models.thermal.cooling import CoolingSystem
from plant_models.thermal.effects.cabin import CABIN_C
from plant_models.thermal.effects.climate_control import CABIN_HEAT_ASKED_W, VENT_K, ClimateControl
from plant_models.thermal.effects.commands import PACK_HEAT_ASKED_W, Commands
from plant_models.thermal.effects.drivetrain import DRIVETRAIN_C
from plant_models.thermal.effects.pump import FLOW, Pump
from plant_models.thermal.network import ACTIVE_ONLY, Effect, Network
from plant_models.thermal.tables import DrivetrainTable

WASTE_TO_PACK_W = Signal("waste_to_pack_w", "W", "Heat from the drivetrain to the pack's coolant")
WASTE_TO_CABIN_W = Signal("waste_to_cabin_w", "W", "Heat from the drivetrain to the cabin's air")


class WasteHeat(Effect):
    table = DrivetrainTable
    after = (Commands, Pump, ClimateControl)
    outputs = (WASTE_TO_PACK_W, WASTE_TO_CABIN_W)

    def act(self, net: Network, figures: DrivetrainTable) -> None:
        hot_c, flow_w_k = net[DRIVETRAIN_C], net[FLOW] * net.table(CoolingSystem).flow_w_k
        w_k = net.least(figures.recovery_w_k, flow_w_k) * (1 - net[ACTIVE_ONLY])
        pack_w = net.least(net[PACK_HEAT_ASKED_W], w_k * net.most(hot_c - net[COOLANT_C], 0.0))
        net.heat(COOLANT_C, pack_w)
        net.add(PACK_HEAT_ASKED_W, -pack_w)
        cabin_w = 0.0
        if CABIN_C in net:
            left_w = figures.recovery_w_k * (hot_c - net[CABIN_C] - VENT_K) - pack_w
            cabin_w = net.least(net[CABIN_HEAT_ASKED_W], net.most(left_w, 0.0))
            net.heat(CABIN_C, cabin_w)
            net.add(CABIN_HEAT_ASKED_W, -cabin_w)
        net.heat(DRIVETRAIN_C, -pack_w - cabin_w)
        net[WASTE_TO_PACK_W], net[WASTE_TO_CABIN_W] = pack_w, cabin_w
