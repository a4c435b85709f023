"""Fast steppers, built once for each cell and kept in the cache."""

import ctypes
import json
import logging
import os
import platform
import sys
from dataclasses import asdict
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

from plant_models.cache import building, cache_folder, cached_library, digest, find, store
from plant_models.cell.buffers import Buffers
from plant_models.cell.cell_file import read_cell_file
from plant_models.cell.fast import CompiledStepper, FastCell
from plant_models.cell.kernels.vectors import flags_for, vectors_here
from plant_models.cell.plugged_in import plugged_in_content
from plant_models.cell.protocol import CellFacts, CellSpec
from plant_models.compiler import LIBRARY_SUFFIX, CompileError, compile_library, find_compiler

_log = logging.getLogger(__name__)
# A pack opens many cells, and a compiler that has failed is not asked again for each.
_failed: set[tuple[object, ...]] = set()


def stepper_key(spec: CellSpec) -> str:
    source = Path(spec.parameters)
    parameters = source.read_bytes() if source.is_file() else plugged_in_content(spec.parameters)
    if fitted := read_cell_file(spec.parameters):
        parameters = fitted.model_dump_json(exclude={"ageing", "provenance"}).encode()
        parameters += plugged_in_content(fitted.base) if fitted.base else b""
    options = {**asdict(spec), "parameters": digest(parameters), "fade_law": ""}
    return digest(_toolchain(), json.dumps(options).encode())


class CachedStepper:
    """The description, kernels and library of one cell, each rebuilt when missing or damaged."""

    def __init__(self, spec: CellSpec) -> None:
        self._spec = spec
        self._folder = cache_folder("steppers")
        self.key = stepper_key(spec)
        description = json.loads(self._entry(".json"))
        self.facts = CellFacts(**description["facts"])
        self.state_count: int = description["state_count"]

    def kernels(self) -> dict[str, Any]:
        import casadi

        serialised = json.loads(self._entry(".kernels"))
        return {name: casadi.Function.deserialize(text) for name, text in serialised.items()}

    def library(self, *, in_lanes: bool = False) -> Path | None:
        """Return the compiled stepper, or None where nothing can compile it."""
        vectors = vectors_here()
        # A DFN in lanes would outgrow a thread's stack.
        in_lanes &= self._spec.model != "DFN"
        key = digest(f"{self.key} {vectors} {in_lanes}".encode())
        if found := find(self._folder, key, LIBRARY_SUFFIX):
            return found
        compiler = find_compiler()
        if compiler is None:
            return None
        from plant_models.cell.kernels.c_source import stepper_source

        def build(library: Path) -> None:
            source = library.with_suffix(".c")
            source.write_text(stepper_source(self.kernels()), encoding="utf-8")
            _log.info("Compiling the %s stepper, once for this cell", self._spec.model)
            tuning = flags_for(compiler, vectors, in_lanes=in_lanes)
            compile_library(compiler, [source], library, tuning=tuning)

        return cached_library(self._folder, key, build)

    def _entry(self, suffix: str) -> bytes:
        if found := find(self._folder, self.key, suffix):
            return found.read_bytes()
        with building(self._folder, f"{self.key}-equations"):
            found = find(self._folder, self.key, suffix)
            return found.read_bytes() if found else self._build()[suffix]

    def _build(self) -> dict[str, bytes]:
        from plant_models.cell.equations import export_equations
        from plant_models.cell.kernels.rosenbrock import build_kernels
        from plant_models.cell.models import build_physics

        physics = build_physics(self._spec, partial(load_fast_cell, compiled=False))
        _log.info("Building the %s stepper, once for this cell", self._spec.model)
        kernels = build_kernels(export_equations(physics))
        parts = {
            ".kernels": {name: kernel.serialize() for name, kernel in kernels.items()},
            ".json": {"facts": asdict(physics.facts), "state_count": kernels["start"].numel_in(0)},
        }
        entries = {suffix: json.dumps(part).encode() for suffix, part in parts.items()}
        for suffix, content in entries.items():
            store(self._folder, self.key, suffix, content)
        return entries


def load_fast_cell(spec: CellSpec, *, compiled: bool = True) -> FastCell:
    cached = CachedStepper(spec)
    buffers = Buffers(cached.state_count)
    if compiled and (code := compiled_code(cached, in_lanes=False)):
        return FastCell(cached.facts, CompiledStepper(code, buffers), buffers)
    from plant_models.cell.interpreted import InterpretedStepper

    return FastCell(cached.facts, InterpretedStepper(cached.kernels(), buffers), buffers)


def compiled_code(cached: CachedStepper, *, in_lanes: bool) -> ctypes.CDLL | None:
    attempt = cached.key, in_lanes, os.environ.get("CC")
    try:
        library = None if attempt in _failed else cached.library(in_lanes=in_lanes)
        return ctypes.CDLL(str(library)) if library else None
    except (CompileError, OSError) as error:
        _failed.add(attempt)
        _log.warning("Stepping without compiled code, which is slower: %s", error)
        return None


@cache
def _toolchain() -> bytes:
    """Everything but the cell that shapes the generated code, our own sources included."""
    here = Path(__file__).parent
    sources = [file for file in sorted(here.rglob("*")) if file.suffix in (".py", ".c", ".h")]
    sources.append(here.parent / "compiler.py")
    names = [sys.platform, platform.machine(), version("pybamm"), version("casadi")]
    return digest(*(file.read_bytes() for file in sources), *map(str.encode, names)).encode()
