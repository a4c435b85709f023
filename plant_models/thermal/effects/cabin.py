"""The cabin: its air, and an interior of seats and trim on which the sun falls.

These are the loads of Fayazbakhsh and Bahrami (SAE 2013-01-1507), without humidity.
"""

from typing import Any

from plant_models.signals import AMBIENT_C, Signal
from plant_models.thermal.network import Effect, Network
from plant_models.thermal.tables import CabinTable

CABIN_C = Signal("cabin_c", "degC", "Temperature of the cabin's air")
INTERIOR_C = Signal("interior_c", "degC", "Temperature of the cabin's seats and trim")
SOLAR_W_M2 = Signal("solar_w_m2", "W/m2", "Global horizontal irradiance")
OCCUPIED = Signal("occupied", "1", "1 while people are in the car, and 0 while it is empty")
CABIN_GAIN_W = Signal("cabin_gain_w", "W", "Heat that the sun and the occupants give the cabin")
CABIN_LOSS_W = Signal("cabin_loss_w", "W", "Heat that leaves the cabin, by its body and fresh air")
CABIN_W_K = Signal("cabin_w_k", "W/K", "Conductance from the cabin's air to the outside")

# The flap moves to recirculation over this much of ambient above the set point.
_FLAP_K = 3.0
# The blower speeds up once the ambient is this far below the set point.
_SLOW_BLOWER_K = 15.0


class Cabin(Effect):
    table = CabinTable
    states = (CABIN_C, INTERIOR_C)
    inputs = (SOLAR_W_M2, OCCUPIED)
    outputs = (CABIN_GAIN_W, CABIN_LOSS_W)

    def act(self, net: Network, figures: CabinTable) -> None:
        net.store(CABIN_C, figures.air_j_k, implicit=True)
        net.store(INTERIOR_C, figures.interior_j_k)
        sun_w, people_w = figures.solar_area_m2 * net[SOLAR_W_M2], figures.occupants_w
        net.heat(INTERIOR_C, sun_w)
        net.heat(CABIN_C, people_w * net[OCCUPIED])
        net[CABIN_GAIN_W] = sun_w + people_w * net[OCCUPIED]
        fresh = 1 - figures.recirculation * net.share((net[AMBIENT_C] - figures.set_c) / _FLAP_K)
        blown = net[OCCUPIED] if figures.hvac else 0.0
        colder_k = net.most(figures.set_c - net[AMBIENT_C] - _SLOW_BLOWER_K, 0.0)
        blown *= 1 + figures.blower_rise_per_k * colder_k
        net[CABIN_W_K] = figures.body_w_k + blown * fresh * figures.fresh_air_w_k
        net.conduct(CABIN_C, AMBIENT_C, net[CABIN_W_K], flow=CABIN_LOSS_W)
        net.conduct(CABIN_C, INTERIOR_C, figures.interior_w_k)

    def start(self, state: Signal, initial_c: Any, figures: CabinTable) -> Any:
        return initial_c if figures.initial_c is None else figures.initial_c
