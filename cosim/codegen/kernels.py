"""A CasADi function as plain C99, with CasADi's own arguments and none of its support code."""

from typing import Any

from cosim.codegen.scalars import code_of
from plant_models.cell.kernels.program import operations_of

# Every other operation is the function of that name in the C library.
_FORMS = {
    "add": "{0} + {1}",
    "sub": "{0} - {1}",
    "mul": "{0} * {1}",
    "div": "{0} / {1}",
    "neg": "-{0}",
    "twice": "2 * {0}",
    "sq": "{0} * {0}",
    "inv": "1 / {0}",
    "assign": "{0}",
    "lt": "{0} < {1}",
    "le": "{0} <= {1}",
    "eq": "{0} == {1}",
    "ne": "{0} != {1}",
    "not": "{0} == 0",
    "and": "{0} != 0 && {1} != 0",
    "or": "{0} != 0 || {1} != 0",
    "sign": "({0} > 0) - ({0} < 0)",
    "if_else_zero": "{0} != 0 ? {1} : 0",
    "constpow": "pow({0}, {1})",
}


def kernel_source(function: Any) -> str:
    """An @ stands for its name."""
    lines, spelled = ["static void @(const double **in, double **out) {"], list[str]()
    for place, (name, operands, detail) in enumerate(operations_of(function)):
        given = [spelled[each] for each in operands]
        spelled.append(code_of(detail) if name == "const" else f"x{place}")
        if name == "input":
            lines.append("  double x{} = in[{}][{}];".format(place, *detail))
        elif name == "output":
            lines.append("  out[{}][{}] = {};".format(*detail, *given))
        elif name != "const":
            form = _FORMS.get(name, f"{name}({', '.join(given)})")
            lines.append(f"  double x{place} = {form.format(*given)};")
    return "\n".join([*lines, "}", ""])
