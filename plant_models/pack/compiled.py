"""A pack of equal cells whose whole step is one call of compiled code."""

import ctypes
import logging
import platform
import struct
import sys
from array import array
from functools import cache, partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from plant_models.cache import cache_folder, cached_library, digest, find
from plant_models.cell.fast import FastCell
from plant_models.cell.protocol import Cell, CellReading
from plant_models.cell.shortcut import LONGEST_V, MOST_TRIES, MOST_USES
from plant_models.cell.wearing import WearingCell
from plant_models.compiler import LIBRARY_SUFFIX, CompileError, compile_library, find_compiler
from plant_models.pack.pack import Pack
from plant_models.pack.search import FOUND, Ask, Search, begin, refine
from plant_models.protocols import Demand
from plant_models.thermal.cooling import CoolingSystem
from plant_models.thermal.system import BuiltInThermal

_log = logging.getLogger(__name__)

# What the kernels are given, in order: these, then the `Ask`, and then the circuit's figures.
_GIVEN = (
    *("series", "parallel", "rated_ah", "dt_s", "ambient_c", "cooling", "heating"),
    *("before_a", "before_v", "before_c", "coolant_c", "ohm"),
)
_EACH_STEP = struct.Struct(f"{len(_GIVEN) + len(Ask._fields)}d")


def kind_of_pack(cell: Cell) -> type[Pack]:
    return CompiledPack if getattr(cell, "compiled", False) and _library() else Pack


class CompiledPack(Pack):
    """With a thermal FMU in the loop it steps in Python, by the same equations."""

    _state_names = ("_memory",)

    _cell: FastCell | WearingCell

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        code, (advance, buffers) = _library(), self._cell.machine()
        assert code is not None
        self._circuit: CoolingSystem | None = None
        self._given = array("d", [0.0] * (_EACH_STEP.size // 8 + len(CoolingSystem.model_fields)))
        self._found = array("d", [0.0] * (len(Search._fields) + 2))
        self._memory = memory = array("d", [0.0] * (3 + 2 * len(buffers.outcome)))
        arrays = self._given, self._found, memory, buffers.state, buffers.load, buffers.outcome
        pointers = ((ctypes.c_double * len(each)).from_buffer(each) for each in arrays)
        self._step = partial(code.cosim_pack_step, *pointers, advance, len(buffers.state))

    def _advance(self, demand: Demand, dt_s: float) -> tuple[Search, CellReading]:
        loop, before, found = self.thermal, self.state, self._found
        if type(loop) is not BuiltInThermal:
            return super()._advance(demand, dt_s)
        if loop.circuit is not self._circuit:
            self._circuit = loop.circuit
            self._given[_EACH_STEP.size // 8 :] = array("d", dict(loop.circuit).values())
        _EACH_STEP.pack_into(
            self._given,
            0,
            self._series,
            self._parallel,
            self.nameplate.capacity_ah,
            dt_s,
            demand.ambient_c,
            demand.cooling,
            demand.heating,
            before.current_a,
            before.voltage_v,
            before.temperature_c,
            loop.coolant_c,
            self._resistance_ohm,
            *self._ask(demand, dt_s),
        )
        self._step()
        search = Search(found[0], found[1], found[2], found[3])
        if search.stage == FOUND:
            loop.coolant_c = found[-1]
        return search, self._cell.tried(search.current_a / self._parallel, dt_s)


@cache
def _library() -> ctypes.CDLL | None:
    here, folder = Path(__file__).parent, cache_folder("packs")
    sources = [*here.glob("*.[pc]*"), *here.parent.glob("cell/kernels/*.[ph]*")]
    sources += [here.parent / "cell" / "shortcut.py", *here.parent.glob("thermal/*.py")]
    key = digest(
        sys.platform.encode(),
        platform.machine().encode(),
        *(f.read_bytes() for f in sorted(sources)),
    )

    def build(library: Path) -> None:
        (source := library.with_suffix(".c")).write_text(_source(), encoding="utf-8")
        compile_library(compiler, [source], library)

    try:
        if found := find(folder, key, LIBRARY_SUFFIX):
            return ctypes.CDLL(str(found))
        compiler = find_compiler() or []
        return ctypes.CDLL(str(cached_library(folder, key, build))) if compiler else None
    except (CompileError, OSError) as error:
        _log.warning("Stepping the pack in Python, which is slower: %s", error)
        return None


def _source() -> str:
    """Trace the search and the cooling circuit on symbols, and put `step.c` around them."""
    import casadi

    from plant_models.cell.kernels.c_source import kernels_alone
    from plant_models.pack.search import Ops

    ops = Ops(casadi.if_else, casadi.fmin, casadi.fmax, casadi.sqrt, casadi.fabs)
    names = (*_GIVEN, *Ask._fields, *CoolingSystem.model_fields)
    given = casadi.SX.sym("given", len(names))
    at = SimpleNamespace(**dict(zip(names, casadi.vertsplit(given), strict=True)))
    ask = Ask(*(getattr(at, name) for name in Ask._fields))
    circuit = CoolingSystem.model_construct(
        **{n: getattr(at, n) for n in CoolingSystem.model_fields}
    )
    flows = circuit.flows(at.coolant_c, at.ambient_c, at.cooling, at.heating, ops.least, ops.most)
    sink_c, conductance_w_k = circuit.sink(flows, at.coolant_c, at.ambient_c)

    tried = casadi.SX.sym("tried", len(Search._fields) + 2)
    *searched, reached, cell_v = casadi.vertsplit(tried)
    report = casadi.SX.sym("report", 2)
    mean_c = 0.5 * (at.before_c + report[1])
    first = begin(ask, at.before_a, at.before_v, at.ohm, ops)
    refined = refine(Search(*searched), ask, reached, at.series * cell_v, at.rated_ah, ops)

    def kernel(name: str, second: Any, *results: Any) -> Any:
        stacked = [casadi.densify(casadi.SX(casadi.vertcat(*each))) for each in results]
        return casadi.Function(name, [given, second], stacked, {"cse": True})

    others = sink_c, conductance_w_k / (at.series * at.parallel), at.dt_s
    kernels = [
        kernel("begin", tried, first, [first.current_a / at.parallel, *others]),
        kernel("refine", tried, refined, [refined.current_a / at.parallel]),
        kernel("cool", report, [circuit.coolant_after_c(flows, at.coolant_c, mean_c, at.dt_s)]),
    ]
    figures = {
        "SEARCH": len(Search._fields),
        "FOUND": FOUND,
        "LONGEST_V": LONGEST_V,
        "MOST_TRIES": MOST_TRIES,
        "MOST_USES": MOST_USES,
    }
    definitions = "".join(f"#define {name} {value}\n" for name, value in figures.items())
    driver = Path(__file__).with_name("step.c").read_text(encoding="utf-8")
    return f"{kernels_alone(kernels)}\n{definitions}{driver}"
