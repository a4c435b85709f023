"""Our thermal system beside a pack that has a temperature and a cooling system of its own."""

import math

from plant_models.protocols import Demand
from plant_models.signals import COOLANT_C, HEAT_W
from plant_models.thermal.model import ThermalModel
from plant_models.thermal.system import BuiltInThermal
from plant_models.thermal.tables import CoreTable


class BesideThePack(BuiltInThermal):
    """It prices the commands and runs the rest of the car, with the pack's coolant as its own.

    The pack's heat flows are unknown, so none of them is among its `outputs`.
    """

    _state_names = ("_commands",)

    def __init__(self, whole: ThermalModel, initial_c: float) -> None:
        model = whole.without(CoreTable)
        super().__init__(model, math.nan, initial_c)
        unknown = {HEAT_W, *(flow for effect in model.effects for flow in effect.flows)}
        self.outputs = tuple(signal for signal in self.outputs if signal not in unknown)
        self._columns = [(each.name, self._result_places[each.name]) for each in self.outputs]
        self._commands = 0.0, 0.0, initial_c

    def impose(self, coolant_c: float) -> None:
        self.hold({COOLANT_C.name: coolant_c})

    def load_w(self, cooling: float, heating: float, ambient_c: float) -> tuple[float, float]:
        self._commands = cooling, heating, ambient_c
        return super().load_w(cooling, heating, ambient_c)

    def step(self, dt_s: float) -> None:
        """Under the commands that were last priced."""
        if self.outputs:
            (cooling, heating, ambient_c), pack_c = self._commands, self.coolant_c
            self.sink(Demand(0.0, ambient_c, cooling, heating), pack_c, dt_s)
            self.exchange(pack_c)
