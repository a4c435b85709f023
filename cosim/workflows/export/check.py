"""An exported BMS's C beside the Python that it came from, on the readings of a drive."""

import ctypes
import tempfile
import time
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from controllers.graph import Graph, Singles
from controllers.symbols import Floats
from cosim.codegen.library import AS_PYTHON_ROUNDS
from cosim.codegen.standalone import count_of
from cosim.foundations.errors import ComponentError, InputError
from cosim.foundations.progress import progress_bar
from cosim.loop.route import Phase
from cosim.workflows.export.bms import Bms
from cosim.workflows.export.drive import RecordedDrive
from plant_models.compiler import (
    HOW_TO_GET_A_COMPILER,
    LIBRARY_SUFFIX,
    compile_library,
    find_compiler,
)

# A network computes in single precision, and in another order than ONNX Runtime.
_NETWORK_TOLERANCE_K, _TOLERANCE = 2e-3, 1e-4
_TIMED_REPLAYS = 3


class Checked(NamedTuple):
    """`difference` is the largest of any output. The times are this machine's."""

    steps: int
    difference: float
    network_difference_k: float | None
    state_bytes: int
    stack_bytes: int
    mean_step_s: float
    longest_step_s: float


class CompiledBms:
    """The sources, built for this machine with the calls of `check.c`."""

    def __init__(self, sources: Mapping[str, str], *, has_network: bool) -> None:
        if not (compiler := find_compiler()):
            raise InputError(
                f"a BMS cannot be checked without a C compiler. {HOW_TO_GET_A_COMPILER}"
            )
        harness = files(__package__).joinpath("check.c").read_text(encoding="utf-8")
        # Windows cannot delete a library that is loaded.
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            for name, text in {**sources, "check.c": f'#include "bms.c"\n{harness}'}.items():
                Path(folder, name).write_text(text, encoding="utf-8")
            library, macros = (
                Path(folder, f"check{LIBRARY_SUFFIX}"),
                ["CHECK_HAS_NETWORK"] * has_network,
            )
            compile_library(
                compiler, [Path(folder, "check.c")], library, (), macros, AS_PYTHON_ROUNDS
            )
            self.code = code = ctypes.CDLL(str(library))
        code.check_start.restype = code.check_step.restype = ctypes.c_char_p
        self.state = (ctypes.c_double * (code.check_state_bytes() // 8 + 1))()


class BothNetworks:
    """In a graph's place, it gives the C's outputs and notes how far ONNX Runtime's are from them.

    All that follows from a forecast must then agree closely, though a threshold lies in between.
    """

    def __init__(self, graph: Graph, compiled: CompiledBms) -> None:
        self._graph, self._compiled, self.difference_k = graph, compiled, 0.0
        compiled.code.check_network.restype = ctypes.POINTER(ctypes.c_float)

    def run(self, batch: Singles) -> Singles:
        expected, window = self._graph.run(batch), np.ascontiguousarray(batch, float)
        found = self._compiled.code.check_network(self._compiled.state, window.ctypes)
        outputs = np.array([found[: expected.size]], np.float32)
        self.difference_k = float(np.max([self.difference_k, *np.abs(outputs - expected).flat]))
        return outputs


def inputs_of(bms: Bms, drive: RecordedDrive) -> Floats:
    """A row for each step."""
    count, names = len(drive.waypoints), [port.signal.name for port in bms.inputs]
    plugged_in = names.index("plugged_in")
    readings = [drive.columns[f"measured_{name}"][:count] for name in names[:plugged_in]]
    columns: list[Any] = [*readings, [each.phase is Phase.CHARGE for each in drive.waypoints]]
    if names[plugged_in + 1 :]:
        columns += [*np.array(drive.previews)[drive.previewed].T]
    stride = round(bms.step_s / drive.scenario.plant.period_s)
    return np.ascontiguousarray(np.transpose(columns)[::stride], float)


def check(compiled: CompiledBms, python: Bms, inputs: Floats, both: BothNetworks | None) -> Checked:
    parameters = np.array([port.start for port in python.parameters], float)
    expected, found = np.zeros((2, len(inputs), count_of(python.outputs)))
    python.start(parameters.tolist(), expected[0])
    with progress_bar("Check") as show:
        for n, row in enumerate(inputs.tolist()):
            python.step(parameters.tolist(), row, expected[n])
            if n % 64 == 0:
                show(n / len(inputs))
    if both and not both.difference_k <= _NETWORK_TOLERANCE_K:
        raise ComponentError(
            f"the network in C differs from ONNX Runtime's by {both.difference_k:.3g} K, so "
            "nothing was written."
        )
    replays = [_replay(compiled, parameters, inputs, found) for _ in range(_TIMED_REPLAYS)]
    differences = np.nan_to_num(np.abs(found - expected), nan=np.inf)
    if differences.max() > _TOLERANCE:
        step, column = np.argwhere(differences > _TOLERANCE)[0]
        name = python.outputs[column].signal.name
        raise ComponentError(
            f"the BMS in C gives {name} = {found[step, column]:.6g} "
            f"at {step * python.step_s:g} s, where Python gives {expected[step, column]:.6g}, so "
            "nothing was written."
        )
    code, state, steps_s = compiled.code, compiled.state, np.min(replays, axis=0)
    code.check_start(state, parameters.ctypes, found.ctypes)
    stack = code.check_stack_bytes(
        state, parameters.ctypes, inputs.ctypes, len(inputs), found.ctypes
    )
    sizes = code.check_state_bytes(), stack
    worst = float(differences.max()), both.difference_k if both else None
    return Checked(len(inputs), *worst, *sizes, float(steps_s.mean()), float(steps_s.max()))


def _replay(compiled: CompiledBms, parameters: Floats, inputs: Floats, outputs: Floats) -> Floats:
    """Fill in the outputs, and return the seconds that each step took."""
    code, state, given = compiled.code, compiled.state, parameters.ctypes._as_parameter_
    rows: Any = [
        (a.ctypes._as_parameter_, b.ctypes._as_parameter_)
        for a, b in zip(inputs, outputs, strict=True)
    ]
    problem, took_s = code.check_start(state, given, outputs.ctypes), []
    for row in rows:
        started_s = time.perf_counter()
        problem = problem or code.check_step(state, given, *row)
        took_s.append(time.perf_counter() - started_s)
    if problem:
        raise ComponentError(f"the BMS in C stopped: {problem.decode()}")
    return np.array(took_s)
