"""The fast stepper as one self-contained C file."""

from importlib.resources import files
from typing import Any

import casadi


def stepper_source(kernels: dict[str, Any]) -> str:
    used = kernels.values()
    sizes = {
        "STATES": kernels["attempt"].numel_in(0),
        "POINTERS": max(max(kernel.sz_arg(), kernel.sz_res()) for kernel in used),
        "INTEGERS": max(kernel.sz_iw() for kernel in used) + 1,
        "WORK": max(kernel.sz_w() for kernel in used) + 1,
    }
    if "settle" in kernels:
        sizes["ALGEBRAIC"] = 1
    if "health" in kernels:
        sizes["AGEING"] = 1
    definitions = "".join(f"#define COSIM_{name} {size}\n" for name, size in sizes.items())
    driver = files(__package__).joinpath("stepper.c").read_text(encoding="utf-8")
    return f"{generated_source(kernels)}\n{definitions}\n{driver}"


def generated_source(kernels: dict[str, Any]) -> str:
    """All of it is static, so that two models can be linked into one program."""
    generator = casadi.CodeGenerator("cosim_cell", {"static_aux": True})
    for kernel in kernels.values():
        generator.add(kernel)
    return f"#define CASADI_SYMBOL_EXPORT static\n{generator.dump()}"
