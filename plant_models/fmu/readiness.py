"""Whether an FMU can run here, judged from its description alone."""

import re

import fmpy

from plant_models.compiler import LIBRARY_SUFFIX, find_compiler
from plant_models.errors import PlantInputError
from plant_models.fmu.description import CO_SIMULATION, Description

_GRID_TOLERANCE = 1e-6


def binary_name(fmu: Description, kind: str) -> str:
    platform = fmpy.platform_tuple if fmu.is_fmi3 else fmpy.platform
    return f"binaries/{platform}/{fmu.interfaces[kind].identifier}{LIBRARY_SUFFIX}"


def needs_compiling(fmu: Description, kind: str) -> bool:
    return binary_name(fmu, kind) not in (fmu.files or ())


def obstacle(fmu: Description, kind: str | None = None) -> str | None:
    """Say why the FMU cannot run here and what to do, or return None if it can."""
    if fmu.needs_matlab:
        return (
            "it needs MATLAB running beside it (requireMATLABOnPath), so it is never loaded. In "
            "Simulink, choose a fixed-step solver and export a standalone FMU instead."
        )
    if not fmu.interfaces or (kind and kind not in fmu.interfaces):
        offered = " and ".join(fmu.interfaces) or "neither co-simulation nor model-exchange"
        return f"it offers {offered}. Export it as {kind or CO_SIMULATION}."
    found = [_obstacle_to(fmu, each) for each in ([kind] if kind else fmu.interfaces)]
    return found[0] if all(found) else None


def choose_kind(fmu: Description, kind: str | None = None) -> str:
    """Prefer co-simulation, which brings the solver that the model was checked with."""
    if reason := obstacle(fmu, kind):
        raise PlantInputError(f"{fmu.path} cannot run here: {reason}")
    return kind or next(each for each in fmu.interfaces if not _obstacle_to(fmu, each))


def check_step(fmu: Description, kind: str, step_s: float, option: str) -> None:
    if kind != CO_SIMULATION or not (fmu.step_s and fmu.step_is_fixed):
        return
    count = step_s / fmu.step_s
    if round(count) < 1 or abs(count - round(count)) > _GRID_TOLERANCE:
        raise PlantInputError(
            f"{fmu.path}: a step of {step_s:g} s is not a whole multiple of the FMU's own fixed "
            f"step of {fmu.step_s:g} s, so it would fail or round silently. Use "
            f"{option}{max(1, round(count)) * fmu.step_s:g}."
        )


def _obstacle_to(fmu: Description, kind: str) -> str | None:
    interface = fmu.interfaces[kind]
    if interface.needs_tool:
        return (
            f"it needs {fmu.tool or 'the tool that made it'} running beside it "
            "(needsExecutionTool). Export a standalone FMU instead."
        )
    if not re.fullmatch(r"\w[\w.+ -]*", interface.identifier):
        return f"its modelIdentifier {interface.identifier!r} is not a name. Export it again."
    if fmu.files is None:
        return "this is only a model description, with no code. Give the .fmu file."
    if not needs_compiling(fmu, kind):
        return None
    here = binary_name(fmu, kind).split("/")[1]
    has = f"binaries only for {', '.join(fmu.platforms)}" if fmu.platforms else "no binary"
    if here in fmu.platforms:
        has = f"no {binary_name(fmu, kind)}"
    if interface.sources is None:
        windows = any(re.search(r"\bwin", name) for name in fmu.platforms)
        return (
            f"it has {has} and no C sources, and this machine is {here}. Export it again on or "
            "for this platform, or with its source code included"
            + (", or run battery-cosim on Windows." if windows else ".")
        )
    if find_compiler() is None:
        return (
            f"it has {has}, this machine is {here}, and there is no C compiler to build its "
            "sources. Install gcc, clang or MSVC, or name one in CC."
        )
    return None
