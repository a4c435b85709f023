"""Packs whose search for the current, with the cells and the thermal step, is one call of C."""

import ctypes
import math
from array import array
from functools import cache, partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from plant_models.cache import digest, optional_library
from plant_models.cell.fast import FastCell
from plant_models.cell.protocol import LOAD_NAMES, ROW, Cell, CellReading
from plant_models.cell.shortcut import LONGEST_V, MOST_TRIES, MOST_USES, SHORTEST_SHARE
from plant_models.cell.wearing import WearingCell
from plant_models.pack.pack import Pack
from plant_models.pack.search import FOUND, Ask, Search, begin, refine
from plant_models.pack.string import String
from plant_models.pack.unequal import UnequalPack
from plant_models.protocols import Demand
from plant_models.thermal.kernel import EACH_STEP, FIRST_GIVEN, FIRST_RESULTS
from plant_models.thermal.system import BuiltInThermal

# What the kernels are given, in order.
_EACH_STEP = (*EACH_STEP, "before_a", "before_v", "ohm", *Ask._fields)
_FIXED = ("series", "parallel", "rated_ah", "least_v", "most_v", "flow_w_k")
_TRIED = (*Search._fields, "reached", "cell_v", "lowest_v", "highest_v")


def kind_of_pack(cell: Cell) -> type[Pack]:
    if getattr(cell, "compiled", False) and _library():
        return CompiledUnequalPack if isinstance(cell, String) else CompiledPack
    return UnequalPack if isinstance(cell, String) else Pack


class CompiledPack(Pack):
    """With a thermal FMU it steps in Python, by the same equations."""

    _state_names = ("_memory",)
    _cell: FastCell | WearingCell | String

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        code, (advance, cell), thermal = _library(), self._cell.machine(), self.thermal
        assert code is not None
        assert isinstance(thermal, BuiltInThermal)
        self._compiled_thermal = thermal if thermal.kernel.code else None
        string = self._cell if isinstance(self._cell, String) else None
        shares, flow_w_k = (string.shares, string.flow_w_k) if string else ([1.0], math.inf)
        self._elements = np.outer(shares, [1.0, 0.0, 0.0])
        cells, voltages_v = len(cell.load) // len(LOAD_NAMES), Pack._voltage_limits(self)
        fixed = self._series, self._parallel, self.nameplate.capacity_ah, *voltages_v, flow_w_k
        self._given = array("d", [*[0.0] * len(_EACH_STEP), *fixed])
        self._found = array("d", [0.0] * len(_TRIED))
        self._together = array("d", [0.0] * 3 * len(ROW))
        self._memory = array("d", [0.0] * (3 + 2 * len(cell.outcome)))
        own = (
            self._given,
            self._found,
            self._together,
            self._memory,
            self._elements.reshape(-1).data,
        )
        arrays = *own, cell.state, cell.load, cell.outcome, *thermal.arrays
        self._views = [(ctypes.c_double * len(each)).from_buffer(each) for each in arrays]
        # The `Pack` of `step.c`.
        fields: tuple[Any, ...] = (
            *map(ctypes.addressof, self._views),
            *(ctypes.cast(each, ctypes.c_void_p) for each in (advance, thermal.kernel.code or 0)),
            *map(len, (cell.state, thermal.arrays.states, shares)),
            *(cell.lanes, cells // cell.lanes),
        )
        self._step = partial(code.cosim_pack_step, (ctypes.c_void_p * len(fields))(*fields))

    @property
    def compiles(self) -> bool:
        return self.thermal is self._compiled_thermal

    @property
    def needs_python(self) -> bool:
        return isinstance(self._cell, WearingCell) and self._cell.books_next_step

    def _advance(self, demand: Demand, dt_s: float) -> tuple[Search, CellReading]:
        before, found = self.state, self._found
        if self.thermal is not self._compiled_thermal:
            return super()._advance(demand, dt_s)
        thermal = demand.cooling, demand.heating, demand.ambient_c, self._mean_c(self._core_c), dt_s
        electrical = before.current_a, before.voltage_v, self.resistance_ohm
        self._given[: len(_EACH_STEP)] = array("d", thermal + electrical + self._ask(demand, dt_s))
        self._step()
        search = Search(found[0], found[1], found[2], found[3])
        return search, self._tried(search.current_a / self._parallel, dt_s)

    def _tried(self, current_a: float, dt_s: float) -> CellReading:
        return cast(FastCell | WearingCell, self._cell).tried(current_a, dt_s)


class CompiledUnequalPack(UnequalPack, CompiledPack):
    _cell: String

    @property
    def compiles(self) -> bool:
        return False

    def _advance(self, demand: Demand, dt_s: float) -> tuple[Search, CellReading]:
        self._elements[:, 1] = self._cell.bleeds_a
        self._elements[:, 2] = self._cell.readings[ROW["temperature_c"]]
        return super()._advance(demand, dt_s)

    def _tried(self, current_a: float, dt_s: float) -> CellReading:
        return self._cell.tried(current_a, dt_s, self._together.tolist())


@cache
def _library() -> ctypes.CDLL | None:
    here = Path(__file__).parent
    sources = [*here.glob("*.[pc]*"), *here.parent.glob("cell/kernels/*.[ph]*")]
    sources += [here.parent / "cell" / "shortcut.py"]
    layout = repr((FIRST_GIVEN, FIRST_RESULTS, LOAD_NAMES, CellReading._fields)).encode()
    key = digest(layout, *(file.read_bytes() for file in sorted(sources)))
    return optional_library("packs", key, _source)


def _source() -> str:
    """Trace the search on symbols, and put `step.c` around it."""
    import casadi

    from plant_models.cell.kernels.c_source import c_enum, cell_enums, kernels_alone
    from plant_models.cell.kernels.named import kernel, symbols
    from plant_models.pack.search import Ops

    ops = Ops(casadi.if_else, casadi.fmin, casadi.fmax, casadi.sqrt, casadi.fabs)
    given, ahead, tried = map(symbols, ((*_EACH_STEP, *_FIXED), FIRST_RESULTS, _TRIED))
    series, parallel, rated_ah, least_v, most_v, _ = (given[name] for name in _FIXED)
    ask = Ask(*(given[name] for name in Ask._fields))
    first = begin(ask, given["before_a"], given["before_v"], given["ohm"], ops)
    searched = Search(*(tried[name] for name in Search._fields))
    ask = ask._replace(
        min_voltage_v=least_v - series * tried["lowest_v"],
        max_voltage_v=most_v - series * tried["highest_v"],
    )
    refined = refine(searched, ask, tried["reached"], series * tried["cell_v"], rated_ah, ops)

    def load(search: Search, **others: Any) -> list[Any]:
        named = {"current_a": search.current_a / parallel, **others}
        return [named[name] for name in LOAD_NAMES if name in named]

    cell_w_k = ahead["sink_w_k"] / (series * parallel)
    first_load = load(first, sink_c=ahead["sink_c"], conductance_w_k=cell_w_k, dt_s=given["dt_s"])
    kernels = [
        kernel("begin", (given, ahead), (first, first_load)),
        kernel("refine", (given, tried), (refined, load(refined))),
    ]
    figures = {
        "SEARCH": len(Search._fields),
        "EACH_STEP": len(EACH_STEP),
        "READINGS": len(ROW),
        "FOUND": FOUND,
        "LONGEST_V": LONGEST_V,
        "MOST_TRIES": MOST_TRIES,
        "MOST_USES": MOST_USES,
        "SHORTEST_SHARE": SHORTEST_SHARE,
    }
    return "\n".join(
        [
            kernels_alone(kernels),
            cell_enums(),
            c_enum("TRIED", _TRIED),
            c_enum("GIVEN", FIRST_GIVEN),
            c_enum("OWN", (*_EACH_STEP, *_FIXED)),
            *(f"#define {name} {value}" for name, value in figures.items()),
            Path(__file__).with_name("step.c").read_text(encoding="utf-8"),
        ]
    )
