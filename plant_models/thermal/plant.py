"""A plant whose cells may be in a thermal system, which an FMU can replace."""

from collections.abc import Mapping, Sequence
from typing import Any

from plant_models.base import BasePlant
from plant_models.signals import Signal
from plant_models.stateful import Stateful
from plant_models.thermal.system import ThermalSystem


class CooledPlant(Stateful, BasePlant):
    """Its signals, notes and faults include those of `thermal`, which is None if it cools itself.

    `_own_outputs` are the rest, and come first in `details`.
    """

    _state_names: tuple[str, ...] = ("state", "allowed", "thermal")

    thermal: ThermalSystem | None = None
    cells_j_k: float
    _own_outputs: tuple[Signal, ...]

    def replace_thermal(self, thermal: ThermalSystem) -> None:
        assert self.thermal
        self.thermal.close()
        self.notes = [note for note in self.notes if note not in self.thermal.notes]
        self.notes += thermal.notes
        self.thermal = thermal

    @property
    def inputs(self) -> tuple[Signal, ...]:
        return self.thermal.inputs if self.thermal else ()

    def hold(self, values: Mapping[str, float]) -> None:
        if self.thermal:
            self.thermal.hold(values)

    @property
    def longest_step_s(self) -> float:
        return self.thermal.longest_step_s if self.thermal else super().longest_step_s

    @property
    def hvac_w(self) -> float:
        return self.thermal.hvac_w if self.thermal else 0.0

    @property
    def outputs(self) -> tuple[Signal, ...]:
        return self._own_outputs + (self.thermal.outputs if self.thermal else ())

    @property
    def warnings(self) -> Sequence[str]:
        return self.thermal.warnings if self.thermal else ()

    def diagrams(self) -> list[dict[str, Any]]:
        return self.thermal.diagrams() if self.thermal else []

    def impair(self, chiller_share: float, *, pump_works: bool) -> bool:
        return bool(self.thermal and self.thermal.impair(chiller_share, pump_works=pump_works))

    def close(self) -> None:
        if self.thermal:
            self.thermal.close()
