"""The thermal system as the cells see it: our own, or an FMU in its place."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from plant_models.protocols import Demand
from plant_models.signals import Signal
from plant_models.stateful import Stateful
from plant_models.thermal.cooling import CoolingSystem


class ThermalSystem(Stateful, ABC):
    """What it shares with `BasePlant` has the same meaning here."""

    _state_names: tuple[str, ...] = ("coolant_c",)

    coolant_c: float
    outputs: tuple[Signal, ...] = ()
    notes: Sequence[str] = ()

    @abstractmethod
    def load_w(self, cooling: float, heating: float, ambient_c: float) -> tuple[float, float]:
        """The electrical power that cooling and heating will take over the next step."""

    @abstractmethod
    def sink(self, demand: Demand, cell_c: float, dt_s: float) -> tuple[float, float]:
        """Begin a step. Return the temperature that the cells lose heat to, and the W/K to it."""

    @abstractmethod
    def exchange(self, began_c: float, ended_c: float, dt_s: float) -> None:
        """End the step, given the cells' mean temperature before and after it."""

    @abstractmethod
    def details(self) -> dict[str, float]: ...

    @property
    def warnings(self) -> Sequence[str]:
        return ()

    def diagrams(self) -> list[dict[str, Any]]:
        return []

    def impair(self, chiller_share: float, *, pump_works: bool) -> bool:
        return False

    def close(self) -> None:
        """Release whatever it holds."""


class BuiltInThermal(ThermalSystem):
    _state_names: tuple[str, ...] = ("circuit",)

    def __init__(self, circuit: CoolingSystem, coolant_c: float) -> None:
        self._sound = self.circuit = circuit
        self.coolant_c = coolant_c

    def details(self) -> dict[str, float]:
        return {}

    def impair(self, chiller_share: float, *, pump_works: bool) -> bool:
        self.circuit = self._sound.impaired(chiller_share, pump_works=pump_works)
        return True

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
