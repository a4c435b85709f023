"""One compressor for the cabin's evaporator and the pack's chiller.

When the two ask for more than it has, each gets the same share of what it asked.
"""

from plant_models.signals import AMBIENT_C, Signal
from plant_models.thermal.cooling import CoolingSystem
from plant_models.thermal.effects.cabin import CABIN_C
from plant_models.thermal.effects.chiller import Chiller, inverse_cop
from plant_models.thermal.effects.climate_control import (
    CABIN_COOLING_ASKED_W,
    VENT_K,
    ClimateControl,
)
from plant_models.thermal.effects.commands import CHILLER_LOAD
from plant_models.thermal.network import CHILLER_SHARE, HVAC_POWER_W, PASSIVE_ONLY, Network
from plant_models.thermal.tables import CompressorTable

EVAPORATOR_HEAT_W = Signal("evaporator_heat_w", "W", "Heat that is taken from the cabin's air")
COOLING_COP = Signal("cooling_cop", "1", "Heat removed for each watt of the compressor; 0 if off")
COMPRESSOR_LOAD = Signal("compressor_load", "1", "Share of the compressor's capacity in use")

# A hotter condenser lowers the capacity, by about this share a kelvin.
_RATED_C, _FALL_PER_K = 35.0, 0.01


class Compressor(Chiller):
    table = CompressorTable  # type: ignore[assignment]
    after = (*Chiller.after, ClimateControl)  # type: ignore[assignment]
    outputs = (EVAPORATOR_HEAT_W, COMPRESSOR_LOAD, COOLING_COP)

    def act(self, net: Network, figures: CompressorTable) -> None:  # type: ignore[override]
        ambient_c, vent_c = net[AMBIENT_C], net[CABIN_C] - VENT_K
        pack_w = net[CHILLER_LOAD] * (1 - net[PASSIVE_ONLY]) * net[CHILLER_SHARE]
        pack_w, cabin_w = pack_w * net.table(CoolingSystem).chiller_w, net[CABIN_COOLING_ASKED_W]
        capacity_w = figures.cooling_w * (1 - _FALL_PER_K * (ambient_c - _RATED_C))
        granted = capacity_w / net.most(pack_w + cabin_w, capacity_w)
        pack_w, cabin_w = granted * pack_w, granted * cabin_w
        net[COMPRESSOR_LOAD] = load = (pack_w + cabin_w) / capacity_w
        for_cabin_w = cabin_w * inverse_cop(net, ambient_c - vent_c, load, vent_c)
        power_w = for_cabin_w + self.chill(net, pack_w, load)
        net[EVAPORATOR_HEAT_W] = cabin_w
        net[COOLING_COP] = (pack_w + cabin_w) / net.most(power_w, 1e-3)
        net.heat(CABIN_C, -cabin_w)
        net.add(HVAC_POWER_W, for_cabin_w)
