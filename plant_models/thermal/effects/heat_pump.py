"""The compressor as a heat pump, for the cabin and the pack, with what cooling leaves of it.

It draws on the air, and on the drivetrain as that warms. Its COP has the chiller's form.
"""

from typing import Any

from plant_models.signals import AMBIENT_C, COOLANT_C, HEATING_POWER_W, Signal
from plant_models.thermal.cooling import TAPER_K
from plant_models.thermal.effects.cabin import CABIN_C
from plant_models.thermal.effects.chiller import inverse_cop
from plant_models.thermal.effects.climate_control import CABIN_HEAT_ASKED_W, VENT_K
from plant_models.thermal.effects.commands import PACK_HEAT_ASKED_W
from plant_models.thermal.effects.compressor import COMPRESSOR_LOAD, Compressor
from plant_models.thermal.effects.drivetrain import DRIVETRAIN_C
from plant_models.thermal.effects.waste_heat import WasteHeat
from plant_models.thermal.network import HVAC_POWER_W, PASSIVE_ONLY, Effect, Network
from plant_models.thermal.tables import CompressorTable, DrivetrainTable

PUMPED_TO_PACK_W = Signal("heat_pump_to_pack_w", "W", "Heat from the heat pump to the coolant")
PUMPED_TO_CABIN_W = Signal("heat_pump_to_cabin_w", "W", "Heat from the heat pump to the cabin")
WASTE_TO_PUMP_W = Signal("waste_to_heat_pump_w", "W", "Heat from the drivetrain to the heat pump")
HEATING_COP = Signal("heating_cop", "1", "Heat given for each watt of the heat pump; 0 if off")

# The density of the refrigerant's vapour, and so the capacity, rises about this much a kelvin.
_RISE_PER_K, _MOST_OVER_RATED = 0.035, 1.5


class HeatPump(Effect):
    table = CompressorTable
    after = (Compressor, WasteHeat)
    outputs = (PUMPED_TO_PACK_W, PUMPED_TO_CABIN_W, WASTE_TO_PUMP_W, HEATING_COP)

    def act(self, net: Network, figures: CompressorTable) -> None:
        from_waste, source_c = _source(net, figures)
        size = net.least((1 + _RISE_PER_K) ** source_c, _MOST_OVER_RATED)
        capacity_w = figures.heating_w * size
        free = (1 - net[COMPRESSOR_LOAD]) * net.share((source_c - figures.min_source_c) / TAPER_K)
        free_w = free * capacity_w if figures.heat_pump else 0.0
        pack_w, cabin_w = net[PACK_HEAT_ASKED_W] * (1 - net[PASSIVE_ONLY]), net[CABIN_HEAT_ASKED_W]
        granted = net.share(free_w / net.most(pack_w + cabin_w, 1e-3))
        pack_w, cabin_w = granted * pack_w, granted * cabin_w
        net.add(COMPRESSOR_LOAD, (pack_w + cabin_w) / capacity_w)

        def deliver(heat_w: Any, node: Signal, at_c: Any, asked: Signal, bill: Signal) -> Any:
            share = net.least(inverse_cop(net, at_c - source_c, net[COMPRESSOR_LOAD], at_c), 1.0)
            net.heat(node, heat_w)
            net.add(asked, -heat_w)
            net.add(bill, heat_w * share)
            return heat_w * share

        vent_c = net[CABIN_C] + VENT_K
        power_w = deliver(pack_w, COOLANT_C, net[COOLANT_C], PACK_HEAT_ASKED_W, HEATING_POWER_W)
        power_w += deliver(cabin_w, CABIN_C, vent_c, CABIN_HEAT_ASKED_W, HVAC_POWER_W)
        net[PUMPED_TO_PACK_W], net[PUMPED_TO_CABIN_W] = pack_w, cabin_w
        net[HEATING_COP] = (pack_w + cabin_w) / net.most(power_w, 1e-3)
        net[WASTE_TO_PUMP_W] = from_waste * (pack_w + cabin_w - power_w)
        net.heat(DRIVETRAIN_C, -net[WASTE_TO_PUMP_W])


def _source(net: Network, figures: CompressorTable) -> tuple[Any, Any]:
    """The share of the heat that the drivetrain can give, and the sources' mean temperature."""
    if DRIVETRAIN_C not in net:
        return 0.0, net[AMBIENT_C]
    warmer_k = net[DRIVETRAIN_C] - net[AMBIENT_C]
    share = net.share(net.table(DrivetrainTable).recovery_w_k * warmer_k / figures.heating_w)
    return share, net[AMBIENT_C] + share * warmer_k
