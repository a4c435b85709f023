"""Calls from the translated code to code that is C already."""

import ctypes
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from controllers.symbols import Evaluator
from cosim.codegen.arrays import Array
from cosim.codegen.kernels import kernel_source
from cosim.codegen.memory import Place
from cosim.codegen.statements import Translator
from plant_models.cache import function_address
from plant_models.compiler import in_python

# The calling convention of CasADi's generated functions.
_KERNEL = "int (*)(const double **, double **, long long *, double *, int)"


def address_of(live: Any) -> int:
    """Of the memory or the machine code behind a pointer field."""
    if isinstance(live, np.ndarray):
        return int(live.ctypes.data)
    if isinstance(live, ctypes.Array | ctypes._CFuncPtr):  # type: ignore[attr-defined]
        return ctypes.cast(live, ctypes.c_void_p).value or 0
    if isinstance(live, Evaluator):
        return function_address(live.function)
    return ctypes.addressof(ctypes.c_double.from_buffer(live))


def _pointer(code: Translator, owner: Place, *steps: Any) -> str:
    for step in steps:
        owner = code.memory.read(owner, step)
    return code.memory.field(owner.path, owner.live, None)


def _bound_function(code: Translator, bound: Place) -> None:
    """A function of a library, with the one pointer that it takes."""
    function, argument = _pointer(code, bound, "func"), _pointer(code, bound, "args", 0)
    code.body.add(f"((void (*)(void *)){function})({argument});")


def _kernel(code: Translator, evaluator: Place, *inputs: Any) -> list[Array]:
    live, body, memory = evaluator.live, code.body, code.memory
    function, outputs = live.function, [*memory.read(evaluator, "outputs")]
    count = live.turns
    body.add("{")
    sources = []
    for n, given in enumerate(inputs):
        if not isinstance(given, Array):
            size = function.nnz_in(n)
            body.add(f"double given{n}[{size}];")
            given, values = Array(body, f"given{n}", (size,), lambda: None), given
            given[:] = values
        sources.append(given.address)
    for each in outputs:
        each.on_write()
    targets = [each.address for each in outputs]
    if count:
        # The first output feeds the first input, and the last input is the same at every turn.
        for n in range(1, len(sources) - 1):
            sources[n] += f" + turn * {function.nnz_in(n)}"
        sources[0] = f"turn ? {targets[0]} + (turn - 1) * {function.nnz_in(0)} : {sources[0]}"
        targets = [f"{each} + turn * {function.nnz_out(n)}" for n, each in enumerate(targets)]
    if memory.standalone:
        name = memory.define("kernel", kernel_source(function))
    else:
        name = f"(({_KERNEL}){memory.field(evaluator.path, live, None)})"
    body.add(f"for (int turn = 0; turn < {count or 1}; turn++) {{")
    body.add(f"const double *sources[{function.sz_arg()}] = {{{', '.join(sources)}}};")
    body.add(f"double *targets[{function.sz_res()}] = {{{', '.join(targets)}}};")
    body.add(f"{name}(sources, targets{', 0, 0, 0' * (not memory.standalone)});")
    body.add("}")
    body.add("}")
    return outputs


NATIVE: dict[Any, Callable[..., Any]] = {
    partial.__call__: _bound_function,
    Evaluator.__call__: _kernel,
    in_python: Translator.leave_to_python,
}
