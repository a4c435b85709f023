"""What takes heat from the cells and gives it: our own circuit, or an FMU in its place."""

from typing import Protocol

from plant_models.pack.cooling import CoolingCircuit
from plant_models.protocols import Demand


class Loop(Protocol):
    coolant_c: float

    def load_w(self, cooling: float, heating: float, ambient_c: float) -> tuple[float, float]:
        """The electrical power that cooling and heating will take over the next step."""

    def sink(self, demand: Demand, cell_c: float, dt_s: float) -> tuple[float, float]:
        """Begin a step. Return the temperature that the cells lose heat to, and the W/K to it."""

    def exchange(self, began_c: float, ended_c: float, dt_s: float) -> None:
        """End the step, given the cells' mean temperature before and after it."""


class OwnLoop:
    def __init__(self, circuit: CoolingCircuit, coolant_c: float) -> None:
        self.circuit, self.coolant_c = circuit, coolant_c

    def load_w(self, cooling: float, heating: float, ambient_c: float) -> tuple[float, float]:
        if not (cooling or heating):
            return 0.0, 0.0
        flows = self.circuit.flows(self.coolant_c, ambient_c, cooling, heating)
        return flows.cooling_power_w, flows.heating_power_w

    def sink(self, demand: Demand, cell_c: float, dt_s: float) -> tuple[float, float]:
        circuit, ambient_c = self.circuit, demand.ambient_c
        self._flows = circuit.flows(self.coolant_c, ambient_c, demand.cooling, demand.heating)
        return circuit.sink(self._flows, self.coolant_c, ambient_c)

    def exchange(self, began_c: float, ended_c: float, dt_s: float) -> None:
        mean_c = 0.5 * (began_c + ended_c)
        self.coolant_c = self.circuit.coolant_after_c(self._flows, self.coolant_c, mean_c, dt_s)
