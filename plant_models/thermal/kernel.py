"""A thermal model as one CasADi function, which is compiled or else interpreted.

It maps the states and what is given to the next states and the results. The figures are among
what is given, so one library serves every size of chiller.
"""

import ctypes
import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from plant_models.cache import digest, optional_library
from plant_models.settings import Settings
from plant_models.signals import (
    AMBIENT_C,
    COOLING,
    COOLING_POWER_W,
    HEAT_W,
    HEATING,
    HEATING_POWER_W,
)
from plant_models.thermal.effects.cold_plate import PLATE_W, PLATE_W_K
from plant_models.thermal.model import ThermalModel
from plant_models.thermal.network import CELLS, Effect, Sink

# Whatever the model, what is given begins with these, and the results with those.
EACH_STEP = (COOLING.name, HEATING.name, AMBIENT_C.name, CELLS.name, "dt_s")
FIRST_GIVEN = (*EACH_STEP, "ended_c")
FIRST_RESULTS = (
    *Sink._fields,
    *(signal.name for signal in (COOLING_POWER_W, HEATING_POWER_W, PLATE_W, PLATE_W_K)),
)
# One argument, since each costs more to pass from Python than the whole kernel takes.
_ENTRY = """
COSIM_API void cosim_thermal(double *const *arrays) {
  thermal(arrays[0], arrays[1], arrays[2], arrays[3]);
}
"""

_libraries: dict[str, ctypes.CDLL | None] = {}
_functions: dict[str, Any] = {}


def first_given(model: ThermalModel, cells_j_k: float, initial_c: float) -> dict[str, float]:
    """What the kernel is given, in its order, at time 0."""
    given = dict.fromkeys(FIRST_GIVEN, initial_c) | model.at_rest(initial_c)
    given |= {"dt_s": 1.0, "cells_j_k": cells_j_k}
    for table in model.tables:
        given |= {_qualified(table, name): value for name, value in _figures(table).items()}
    return given


def with_figures(model: ThermalModel, given: Mapping[str, Any]) -> tuple[Settings, ...]:
    """Its tables, with each figure as it stands among what is given, which may be a symbol."""
    return tuple(
        table.model_copy(update={name: given[_qualified(table, name)] for name in _figures(table)})
        for table in model.tables
    )


def result_names(model: ThermalModel) -> tuple[str, ...]:
    return (*FIRST_RESULTS, *(signal.name for signal in model.outputs))


class Kernel:
    """`code` is the compiled function, where there is one."""

    def __init__(self, model: ThermalModel, *, compiled: bool) -> None:
        self._model, self._key = model, shape_key(model)
        if compiled and self._key not in _libraries:
            _libraries[self._key] = optional_library("thermal", self._key, self._source)
        library = _libraries[self._key] if compiled else None
        self.code = library.cosim_thermal if library else None
        self._bindings: list[Any] = []  # The calls do not keep their own buffers alive.

    def bound_to(self, *arrays: Any) -> Callable[[], object]:
        """A call on these four arrays of doubles, which stay where they are."""
        if self.code:
            pinned = [(ctypes.c_double * len(each)).from_buffer(each) for each in arrays]
            self._bindings.append(pinned)
            return partial(self.code, (ctypes.c_void_p * 4)(*map(ctypes.addressof, pinned)))
        binding, call = self._function().buffer()
        states, given, after, results = views = [memoryview(each) for each in arrays]
        binding.set_arg(0, states)
        binding.set_arg(1, given)
        binding.set_res(0, after)
        binding.set_res(1, results)
        self._bindings.append((binding, views))
        return partial(call)

    def _function(self) -> Any:
        if self._key not in _functions:
            _functions[self._key] = _traced(self._model)
        return _functions[self._key]

    def _source(self) -> str:
        from plant_models.cell.kernels.c_source import kernels_alone

        return kernels_alone([self._function()]) + _ENTRY


def _traced(model: ThermalModel) -> Any:
    import casadi

    from plant_models.cell.kernels.named import kernel, symbols

    states = symbols(signal.name for signal in model.states)
    given = symbols(first_given(model, 1.0, 0.0))
    tables = with_figures(model, given)
    net = replace(model, tables=tables).network(states | given, casadi.fmin, casadi.fmax)
    sink, ended_c, dt_s = net.sink(given["dt_s"]), given["ended_c"], given["dt_s"]
    found = net.after(ended_c, dt_s) | sink._asdict()
    found[HEAT_W.name] = sink.heat_made_w(net[CELLS], ended_c, given["cells_j_k"], dt_s)
    after, results = ([found[name] for name in names] for names in (states, result_names(model)))
    return kernel("thermal", (states, given), (after, results))


def _figures(table: Settings) -> dict[str, float]:
    return {name: value for name, value in table if isinstance(value, float)}


def _qualified(table: Settings, name: str) -> str:
    return f"{type(table).__name__}.{name}"


def shape_key(model: ThermalModel) -> str:
    """All that shapes the function. Of the tables, that is whatever is not a figure."""
    shapes = [
        (type(table).__name__, [(n, float if isinstance(v, float) else v) for n, v in table])
        for table in model.tables
    ]
    return digest(_sources(model.effects), repr(shapes).encode())


@cache
def _sources(effects: tuple[type[Effect], ...]) -> bytes:
    here = Path(__file__).parent
    files = {*here.rglob("*.py"), *here.parent.glob("cell/kernels/*.[ph]*")}
    files |= {here.parent / "signals.py", *(Path(inspect.getfile(each)) for each in effects)}
    return digest(repr(effects).encode(), *(file.read_bytes() for file in sorted(files))).encode()
