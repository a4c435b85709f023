"""Whether an FMU can run here, judged from its description alone."""

import re

import fmpy

from plant_models.compiler import HOW_TO_GET_A_COMPILER, LIBRARY_SUFFIX, find_compiler
from plant_models.errors import PlantInputError
from plant_models.fmu.description import CO_SIMULATION, Description

_GRID_TOLERANCE = 1e-6
_PERIODIC = ("constant", "fixed", "tunable")


def platform_folder(platform_tuple: str, *, fmi3: bool) -> str:
    """FMI 2 has names of its own, but only for Intel's processors."""
    older = {"windows": "win", "linux": "linux", "darwin": "darwin"}
    processor, _, system = platform_tuple.partition("-")
    bits = {"x86_64": "64", "x86": "32"}.get(processor)
    return older[system] + bits if bits and not fmi3 else platform_tuple


def binary_name(fmu: Description, kind: str) -> str:
    """A Mac's `darwin64` may hold code for both its processors, so that is worth a try."""
    here = fmpy.platform_tuple
    folders = [platform_folder(here, fmi3=fmu.is_fmi3), here, *[fmpy.platform] * (not fmu.is_fmi3)]
    names = [
        f"binaries/{each}/{fmu.interfaces[kind].identifier}{LIBRARY_SUFFIX}" for each in folders
    ]
    return next((name for name in names if name in (fmu.files or ())), names[0])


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
    if not _own_steps(fmu.step_s, step_s):
        raise PlantInputError(
            f"{fmu.path}: a step of {step_s:g} s is not a whole multiple of the FMU's own fixed "
            f"step of {fmu.step_s:g} s, so it would fail or round silently. Use "
            f"{option}{max(1, round(step_s / fmu.step_s)) * fmu.step_s:g}."
        )


def calls_a_step(fmu: Description, kind: str, step_s: float) -> int:
    """Code with a sample time may tick once a call, however long a step it is asked for."""
    if kind != CO_SIMULATION or fmu.step_may_vary or fmu.step_is_fixed or not fmu.step_s:
        return 1
    return _own_steps(fmu.step_s, step_s) or 1


def _own_steps(own_s: float, step_s: float) -> int:
    """0 where the step is no whole multiple."""
    count = step_s / own_s
    return round(count) if abs(count - round(count)) <= _GRID_TOLERANCE else 0


def _clock_obstacle(fmu: Description, kind: str) -> str | None:
    for clock in (clock for clock in fmu.clocks if clock.causality == "input"):
        if clock.timing not in _PERIODIC:
            return (
                f"its input clock {clock.name} is {clock.timing}, and only periodic clocks can be "
                "driven. Export it again with a fixed sample time in place of that clock."
            )
        if not fmu.uses_event_mode(kind):
            return (
                f"its input clock {clock.name} can be driven only in co-simulation with event mode "
                "(hasEventMode). Export it again as that, or without clocks."
            )
    return None


def _obstacle_to(fmu: Description, kind: str) -> str | None:
    interface = fmu.interfaces[kind]
    if interface.needs_tool:
        return (
            f"it needs {fmu.tool or 'the tool that made it'} running beside it "
            "(needsExecutionTool). Export a standalone FMU instead."
        )
    if reason := _clock_obstacle(fmu, kind):
        return reason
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
            f"sources. {HOW_TO_GET_A_COMPILER}"
        )
    return None
