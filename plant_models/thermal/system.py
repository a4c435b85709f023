"""The thermal system as the cells see it: our own, or an FMU in its place."""

from abc import ABC, abstractmethod
from array import array
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from plant_models.protocols import Demand
from plant_models.signals import COOLANT_C, COOLING_POWER_W, HEATING_POWER_W, Signal
from plant_models.stateful import Stateful
from plant_models.thermal.kernel import (
    EACH_STEP,
    FIRST_GIVEN,
    FIRST_RESULTS,
    Kernel,
    first_given,
    result_names,
)
from plant_models.thermal.model import ThermalModel
from plant_models.thermal.network import (
    CELLS,
    CHILLER_SHARE,
    CORE_C,
    HVAC_POWER_W,
    PUMP_WORKS,
    SURFACE_C,
    Sink,
)

_CELLS, _ENDED = map(FIRST_GIVEN.index, (CELLS.name, "ended_c"))
_SINK_C, _SINK_W_K, _COOLING_W, _HEATING_W = map(
    FIRST_RESULTS.index, (*Sink._fields, COOLING_POWER_W.name, HEATING_POWER_W.name)
)


class ThermalSystem(Stateful, ABC):
    """What it shares with `BasePlant` has the same meaning here."""

    inputs: tuple[Signal, ...]
    outputs: tuple[Signal, ...]
    notes: Sequence[str] = ()
    longest_step_s = float("inf")

    @property
    @abstractmethod
    def coolant_c(self) -> float: ...

    @property
    @abstractmethod
    def core_rise_k(self) -> float:
        """How much warmer the cells' cores are than their surfaces."""

    @property
    @abstractmethod
    def hvac_w(self) -> float: ...

    @abstractmethod
    def hold(self, values: Mapping[str, float]) -> None: ...

    @abstractmethod
    def load_w(self, cooling: float, heating: float, ambient_c: float) -> tuple[float, float]:
        """The electrical power that cooling and heating will take over the next step."""

    @abstractmethod
    def sink(self, demand: Demand, began_c: float, dt_s: float) -> Sink:
        """Begin a step, given the cells' mean temperature."""

    @abstractmethod
    def exchange(self, ended_c: float) -> None:
        """End the step, given the cells' mean temperature."""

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


class Arrays(NamedTuple):
    """The kernel's memory. `ahead` has its results before a step, and `results` after it."""

    states: "array[float]"
    given: "array[float]"
    after: "array[float]"
    ahead: "array[float]"
    results: "array[float]"


class BuiltInThermal(ThermalSystem):
    """A `ThermalModel`, stepped. `pack/step.c` makes the same calls on the same `arrays`."""

    _state_names: tuple[str, ...] = ("_states", "_given", "_ahead", "_results")

    def __init__(
        self, model: ThermalModel, cells_j_k: float, initial_c: float, *, compiled: bool = True
    ) -> None:
        self.inputs, self.outputs = model.inputs, model.outputs
        start, given = model.start(initial_c), first_given(model, cells_j_k, initial_c)
        results = [
            (start | {CORE_C.name: initial_c}).get(name, 0.0) for name in result_names(model)
        ]
        contents = start.values(), given.values(), start.values(), results, results
        self.arrays = Arrays(*(array("d", each) for each in contents))
        self._states, self._given, self._after, self._ahead, self._results = self.arrays
        self._places = {name: (self._states, n) for n, name in enumerate(start)}
        self._places |= {name: (self._given, n) for n, name in enumerate(given)}
        self._result_places = {name: n for n, name in enumerate(result_names(model))}
        self._columns = [(each.name, self._result_places[each.name]) for each in self.outputs]
        self._coolant = self._places[COOLANT_C.name][1]
        self._surface = list(start).index(SURFACE_C.name) if SURFACE_C.name in start else None
        self._hvac = self._result_places.get(HVAC_POWER_W.name)
        self.kernel = Kernel(model, compiled=compiled)
        self._look_ahead = self.kernel.bound_to(self._states, self._given, self._after, self._ahead)
        self._advance = self.kernel.bound_to(self._states, self._given, self._after, self._results)

    @property
    def coolant_c(self) -> float:
        return self._states[self._coolant]

    @property
    def core_rise_k(self) -> float:
        return 0.0 if self._surface is None else self._given[_CELLS] - self._states[self._surface]

    @property
    def hvac_w(self) -> float:
        return 0.0 if self._hvac is None else self._ahead[self._hvac]

    def hold(self, values: Mapping[str, float]) -> None:
        """A state can be set too."""
        for name, value in values.items():
            memory, place = self._places[name]
            memory[place] = value

    def impair(self, chiller_share: float, *, pump_works: bool) -> bool:
        self.hold({CHILLER_SHARE.name: chiller_share, PUMP_WORKS.name: pump_works})
        return True

    def load_w(self, cooling: float, heating: float, ambient_c: float) -> tuple[float, float]:
        # These come first in `EACH_STEP`.
        self._given[:3] = array("d", (cooling, heating, ambient_c))
        self._look_ahead()
        return self._ahead[_COOLING_W], self._ahead[_HEATING_W]

    def sink(self, demand: Demand, began_c: float, dt_s: float) -> Sink:
        given = demand.cooling, demand.heating, demand.ambient_c, began_c, dt_s
        self._given[: len(EACH_STEP)] = array("d", given)
        self._look_ahead()
        return Sink(self._ahead[_SINK_C], self._ahead[_SINK_W_K])

    def exchange(self, ended_c: float) -> None:
        self._given[_ENDED] = ended_c
        self._advance()
        self._states[:], self._given[_CELLS] = self._after, ended_c

    def result(self, signal: Signal) -> float:
        """Over the last step."""
        return self._results[self._result_places[signal.name]]

    def details(self) -> dict[str, float]:
        return {name: self._results[place] for name, place in self._columns}
