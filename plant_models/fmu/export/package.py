"""Generating the exported FMU's C, compiling it and zipping it."""

import io
import logging
import shutil
import tempfile
import uuid
import zipfile
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import Any

import casadi
import fmpy

from plant_models.cell.c_source import stepper_source
from plant_models.compiler import LIBRARY_SUFFIX, compile_library, find_compiler
from plant_models.fmu.export.description import IDENTIFIER, exported_variables, model_description
from plant_models.fmu.running.sources import FMI_HEADERS
from plant_models.pack.cooling import CoolingCircuit

_log = logging.getLogger(__name__)
_MINGW = "x86_64-w64-mingw32-gcc"


@dataclass(frozen=True, slots=True)
class PackToExport:
    """`starts` has a value for every variable that is not an output."""

    about: str
    kernels: dict[str, Any]
    series: int
    parallel: int
    circuit: CoolingCircuit
    starts: dict[str, float]
    has_anode: bool


def build_fmu(pack: PackToExport) -> tuple[bytes, list[str]]:
    """Return the archive, and the platforms for which it holds a binary."""
    source = _source(pack)
    guid = f"{{{uuid.uuid5(uuid.NAMESPACE_OID, source)}}}"
    source = f'#define FMU_GUID "{guid}"\n{source}'
    contents = {
        "modelDescription.xml": model_description(
            guid, pack.about, exported_variables(anode=pack.has_anode), pack.starts
        ),
        f"sources/{IDENTIFIER}.c": source.encode(),
    }
    targets = _targets()
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, f"{IDENTIFIER}.c")
        file.write_text(source, encoding="utf-8")
        for platform, (compiler, suffix) in targets.items():
            _log.info("Compiling for %s", platform)
            library = file.with_suffix(suffix)
            compile_library(compiler, [file], library, [FMI_HEADERS])
            contents[f"binaries/{platform}/{library.name}"] = library.read_bytes()
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in contents.items():
            archive.writestr(name, content)
    return packed.getvalue(), list(targets)


def _targets() -> dict[str, tuple[list[str], str]]:
    targets = {}
    if shutil.which(_MINGW):
        # Linked statically, so that the DLL needs nothing but Windows itself.
        targets["win64"] = [_MINGW, "-static"], ".dll"
    if compiler := find_compiler():
        targets[fmpy.platform] = compiler, LIBRARY_SUFFIX
    return targets


def _source(pack: PackToExport) -> str:
    kernels = pack.kernels | {"circuit": _circuit_kernel(pack)}
    variables = exported_variables(anode=pack.has_anode)
    names = ", ".join(variable.name.upper() for variable in variables)
    starts = ", ".join(repr(float(pack.starts.get(v.name, 0))) for v in variables)
    return "\n".join(
        [
            "#define COSIM_API static",
            "#define HAS_ANODE" * pack.has_anode,
            stepper_source(kernels),
            f"enum {{ {names}, VARIABLE_COUNT }};",
            f"static const double STARTS[] = {{ {starts} }};",
            f"#define CELLS_IN_PARALLEL {pack.parallel}",
            f"#define LONGEST_STEP_S {min(1.0, pack.circuit.longest_step_s)!r}",
            files(__package__).joinpath("wrapper.c").read_text(encoding="utf-8"),
        ]
    )


def _circuit_kernel(pack: PackToExport) -> Any:
    """The built-in plant's own circuit equations, evaluated on symbols."""
    now, over_step = casadi.SX.sym("now", 4), casadi.SX.sym("over_step", 2)
    coolant_c, ambient_c, cooling, heating = casadi.vertsplit(now)
    circuit = pack.circuit
    flows = circuit.flows(coolant_c, ambient_c, cooling, heating, casadi.fmin, casadi.fmax)
    sink_c, conductance_w_k = circuit.sink(flows, coolant_c, ambient_c)
    after_c = circuit.coolant_after_c(flows, coolant_c, *casadi.vertsplit(over_step))
    results = (
        casadi.vertcat(sink_c, conductance_w_k / (pack.series * pack.parallel)),
        casadi.vertcat(after_c, flows.cooling_power_w, flows.heating_power_w, 0, 0),
    )
    return casadi.Function("cosim_circuit", [now, over_step], list(map(casadi.densify, results)))
