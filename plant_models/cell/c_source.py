"""The fast stepper as one self-contained C file."""

from importlib.resources import files
from typing import Any

import casadi


def stepper_source(kernels: dict[str, Any]) -> str:
    generator = casadi.CodeGenerator("cosim_cell", {"with_export": False})
    for kernel in kernels.values():
        generator.add(kernel)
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
    return f"{generator.dump()}\n{definitions}\n{driver}"
