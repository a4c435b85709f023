"""A user's Python class, as the loop needs a plant to be."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from cosim.loop.snapshots import restore_state, saved_state
from plant_models.base import BasePlant
from plant_models.errors import PlantError
from plant_models.protocols import Demand, Plant, PlantState
from plant_models.signals import Signal

_FIGURES = PlantState._fields[:5]


class PythonPlant(BasePlant):
    """It is asked for no more current than is `allowed`, as far as its last voltage can tell.

    Beyond the `Plant` protocol, the class may have `details()` and `warnings`.
    """

    def __init__(self, plant: Plant) -> None:
        self._plant, self.nameplate, self.notes = plant, plant.nameplate, plant.notes
        self.state = plant.state
        self._details: Callable[[], Mapping[str, float]] = getattr(plant, "details", dict)
        self._names = list(self._details())
        self._modelled = [name for name in _FIGURES if math.isfinite(getattr(self.state, name))]

    @property
    def outputs(self) -> tuple[Signal, ...]:
        return tuple(Signal(name, "1", "An output of the user's plant") for name in self._names)

    def details(self) -> Mapping[str, float]:
        given = self._details()
        return {name: given.get(name, math.nan) for name in self._names}

    @property
    def warnings(self) -> Sequence[str]:
        absent = [name for name in _FIGURES[:2] if math.isnan(getattr(self.state, name))]
        lacks = [f"The plant gives no {name}, so nothing is forecast." for name in absent]
        return [*getattr(self._plant, "warnings", ()), *lacks]

    def thermal_load_w(
        self, cooling: float, heating: float, ambient_c: float
    ) -> tuple[float, float]:
        return self._plant.thermal_load_w(cooling, heating, ambient_c)

    def step(self, demand: Demand, dt_s: float) -> PlantState:
        volts, limit = self.state.voltage_v, None
        wanted = demand.power_w if demand.current_a is None else demand.current_a
        most_a, cause = self.allowed[:2] if wanted > 0 else self.allowed[2:]
        if abs(wanted) > most_a * (volts if demand.current_a is None else 1):
            current_a, limit = math.copysign(most_a, wanted), cause
            demand = demand._replace(power_w=current_a * volts, current_a=current_a)
        state = self._plant.step(demand, dt_s)
        for name in self._modelled:
            if not math.isfinite(value := getattr(state, name)):
                raise PlantError(f"it gave {value} as its {name}")
        self.state = state._replace(limit=limit) if limit and not state.limit else state
        return self.state

    def get_state(self) -> object:
        return self.state, saved_state(self._plant)

    def set_state(self, state: Any) -> None:
        self.state = state[0]
        restore_state(self._plant, state[1])

    def close(self) -> None:
        self._plant.close()
