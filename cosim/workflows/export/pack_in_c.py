"""The exported pack's C, as the plant of a car that is translated around it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cosim.codegen.arrays import Array
from cosim.codegen.scalars import Number, code_of
from cosim.codegen.standalone import Extras
from cosim.codegen.statements import Translator
from cosim.workflows.export.plant import ExportedPack
from plant_models.base import BasePlant
from plant_models.errors import PlantError
from plant_models.pack.limits import within_socs
from plant_models.pack.search import FOUND, LIMITS, ask_for, begin, refine
from plant_models.protocols import Demand, Limit, PlantState
from plant_models.signals import Signal

_RENAMED = {"Model": "Pack", "model_start": "pack_start", "model_advance": "pack_advance"}


class PackInC(BasePlant):
    """It is translated, and never run. `_now` and `_tried` are each the `Model` of `model.c`."""

    def __init__(self, exported: ExportedPack, step_s: float) -> None:
        (model, pack, cell_states), self._step_s = exported, step_s
        self.nameplate, self.state, self._capacity_ah = pack.nameplate, pack.state, pack.capacity_ah
        self._voltages_v, self._ohm = (pack.min_voltage_v, pack.max_voltage_v), pack.resistance_ohm
        self._places = {each.name: n for n, each in enumerate(model.variables)}
        self._inputs = pack.inputs
        self._outputs = tuple(each for each in pack.outputs if each.name in self._places)
        self._details = [each.name for each in self._outputs]
        starts = [model.starts.get(each.name, 0.0) for each in model.variables]
        self._now = np.array([*starts, *[0.0] * (1 + cell_states)], float)
        self._tried = 0 * self._now
        source = [f"#define {name} {other}" for name, other in _RENAMED.items()]
        source += [model.source, *(f"#undef {name}" for name in _RENAMED)]
        self.extras = Extras(
            {}, {_started: _start_in_c, _advanced: _advance_in_c}, "\n".join(source)
        )

    @property
    def inputs(self) -> tuple[Signal, ...]:
        return self._inputs

    @property
    def outputs(self) -> tuple[Signal, ...]:
        return self._outputs

    @property
    def hvac_w(self) -> float:
        place = self._places.get("hvac_power_w")
        return 0.0 if place is None else self._tried.item(place)

    def start(self, soc: float, celsius: float) -> None:
        self.hold({"initial_soc": soc, "initial_temperature_c": celsius})
        if not _started(self._now):
            raise PlantError("The cell has no rest state at that SOC and temperature")
        self.state = self._state(0.0, None)

    def hold(self, values: Mapping[str, float]) -> None:
        for name, value in values.items():
            self._now[self._places[name]] = value

    def details(self) -> dict[str, float]:
        return {name: self._now[self._places[name]] for name in self._details}

    def thermal_load_w(
        self, cooling: float, heating: float, ambient_c: float
    ) -> tuple[float, float]:
        self.hold({"cooling": cooling, "heating": heating, "ambient_c": ambient_c})
        self._try(0.0)
        return self._found("cooling_power_w"), self._found("heating_power_w")

    def step(self, demand: Demand, dt_s: float) -> PlantState:
        before = self.state
        window = within_socs(
            self.allowed, before.soc, 1 - before.soc, self._capacity_ah * 3600 / dt_s
        )
        ask = ask_for(demand, window, *self._voltages_v)
        search = begin(ask, before.current_a, before.voltage_v, self._ohm)
        while search.stage < FOUND:
            reached = self._try(search.current_a)
            search = refine(
                search, ask, reached, self._found("voltage_v"), self.nameplate.capacity_ah
            )
        if search.stage != FOUND:
            raise PlantError("The cell's equations have no solution")
        self._now[:], self._ohm = self._tried, search.ohm
        self.state = self._state(search.current_a, LIMITS[int(search.limit)])
        return self.state

    def get_state(self) -> None:
        """The FMU saves all of its memory at once."""

    def set_state(self, state: Any) -> None:
        """Likewise."""

    def close(self) -> None:
        """It holds nothing."""

    def _state(self, current_a: float, limit: Limit | None) -> PlantState:
        volts, soc, celsius, coolant_c = (
            self._now[self._places[n]] for n in PlantState._fields[1:-1]
        )
        return PlantState(current_a, volts, soc, celsius, coolant_c, limit)

    def _try(self, current_a: float) -> bool:
        self._tried[:] = self._now
        self._tried[self._places["current_a"]] = current_a
        return _advanced(self._tried, self._step_s)

    def _found(self, name: str) -> float:
        return float(self._tried[self._places[name]])


def _started(memory: Any) -> bool:
    raise TypeError("only the C has this")


def _advanced(memory: Any, step_s: float) -> bool:
    raise TypeError("only the C has this")


def _start_in_c(code: Translator, memory: Array) -> Number:
    return _succeeded(code, memory, "pack_start((Pack *){}, (char[PROBLEM_SIZE]){{0}})")


def _advance_in_c(code: Translator, memory: Array, step_s: float) -> Number:
    form = f"pack_advance((Pack *){{}}, {code_of(step_s)}, (char[PROBLEM_SIZE]){{{{0}}}})"
    return _succeeded(code, memory, form)


def _succeeded(code: Translator, memory: Array, call: str) -> Number:
    """As a statement, which is kept whether its result is read or not."""
    memory.on_write()
    result = code.body.copy("succeeded", Number("0.0", bool))
    code.body.add(f"{result.code} = {call.format(memory.address)};")
    return result
