"""The cabin's climate control: the load at the set point, plus a term for the present error."""

from plant_models.signals import AMBIENT_C, Signal
from plant_models.thermal.effects.cabin import CABIN_C, CABIN_W_K, INTERIOR_C, OCCUPIED, Cabin
from plant_models.thermal.network import HVAC_POWER_W, Effect, Network
from plant_models.thermal.tables import CabinTable

CABIN_ERROR_K = Signal("cabin_error_k", "K", "Cabin above its set point; 0 while the car is empty")
CABIN_HEAT_ASKED_W = Signal("cabin_heat_asked_w", "W", "Heat still asked for the cabin")
CABIN_COOLING_ASKED_W = Signal("cabin_cooling_asked_w", "W", "Cooling asked for the cabin")

# The vents blow this much warmer than the cabin's air when heating, and colder when cooling.
VENT_K = 12.0


class ClimateControl(Effect):
    table = CabinTable
    after = (Cabin,)
    outputs = (CABIN_ERROR_K, HVAC_POWER_W)

    def act(self, net: Network, figures: CabinTable) -> None:
        set_c, outside_w_k, inside_w_k = figures.set_c, net[CABIN_W_K], figures.interior_w_k
        error_k, running = net[CABIN_C] - set_c, net[OCCUPIED] if figures.hvac else 0.0
        load_w = outside_w_k * (set_c - net[AMBIENT_C]) + inside_w_k * (set_c - net[INTERIOR_C])
        # With the air's own conductance as the gain, it is stable at any step.
        asked_w = running * (load_w - figures.occupants_w - (outside_w_k + inside_w_k) * error_k)
        net[CABIN_HEAT_ASKED_W] = net.most(asked_w, 0.0)
        net[CABIN_COOLING_ASKED_W] = net.most(-asked_w, 0.0)
        net[CABIN_ERROR_K] = net[OCCUPIED] * error_k
        net.add(HVAC_POWER_W, running * figures.blower_w)
