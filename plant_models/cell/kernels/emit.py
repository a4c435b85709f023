"""Kernels as C on the type `real`, which `lanes.h` makes one cell's number or several cells'."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import casadi

from plant_models.cell.kernels.program import Operation, operations_of, with_shared_reciprocals

_FORMS = {
    "add": "{0}+{1}",
    "sub": "{0}-{1}",
    "mul": "{0}*{1}",
    "div": "{0}/{1}",
    "neg": "-{0}",
    "twice": "{0}+{0}",
    "sq": "{0}*{0}",
    "inv": "1/{0}",
    "assign": "{0}",
    "sqrt": "r_sqrt({0})",
    "fabs": "r_fabs({0})",
    "fmin": "r_fmin({0},{1})",
    "fmax": "r_fmax({0},{1})",
    "hypot": "r_sqrt({0}*{0}+{1}*{1})",
    "lt": "r_truth({0}<{1})",
    "le": "r_truth({0}<={1})",
    "eq": "r_truth({0}=={1})",
    "ne": "r_truth({0}!={1})",
    "not": "r_truth({0}==0)",
    "and": "r_truth(({0}!=0)&({1}!=0))",
    "or": "r_truth(({0}!=0)|({1}!=0))",
    "sign": "r_truth({0}>0)-r_truth({0}<0)",
    "if_else_zero": "r_where({0}!=0,{1},r_all(0.0))",
}
# Slow functions are gathered, so that even one cell's fill the processor's vectors.
_BATCHED = ("exp", "log", "tanh", "sinh", "cosh", "asinh")
_IN_THE_C_LIBRARY = {"constpow": "pow"}
_WIDEST_VECTOR = 8


def kernels_source(kernels: Iterable[Any]) -> str:
    """Each takes two arrays and writes two. All of it is static, so two models can be linked."""
    programs = {each.name(): with_shared_reciprocals(operations_of(each)) for each in kernels}
    tables = {
        hash(each.detail): each.detail
        for operations in programs.values()
        for each in operations
        if each.name == "call"
    }
    names = {key: f"cosim_table{number}" for number, key in enumerate(tables)}
    bodies = ("\n".join(_Writer(ops, names).lines(name)) for name, ops in programs.items())
    return "\n".join([_tables_source(tables, names), *bodies])


def _tables_source(tables: dict[int, Any], names: dict[int, str]) -> str:
    """Look-ups stay CasADi's own C, behind one array of operands and one of results."""
    generator, callers = casadi.CodeGenerator("cosim_tables", {"static_aux": True}), []
    for key, table in tables.items():
        shapes = [table.sparsity_in(n) for n in range(table.n_in())]
        edges = [sum(shape.nnz() for shape in shapes[:n]) for n in range(len(shapes) + 1)]
        flat = casadi.MX.sym("operands", edges[-1])
        given = map(casadi.MX, shapes, casadi.vertsplit(flat, edges))
        found = casadi.vertcat(*(each.nz[:].reshape((-1, 1)) for each in table.call([*given])))
        generator.add(packed := casadi.Function(f"{names[key]}_packed", [flat], [found]))
        callers.append(
            f"static void {names[key]}(const double *operands, double *found) {{\n"
            f"  const casadi_real *arguments[{packed.sz_arg()}] = {{operands}};\n"
            f"  casadi_real *results[{packed.sz_res()}] = {{found}}, work[{packed.sz_w() + 1}];\n"
            f"  casadi_int integers[{packed.sz_iw() + 1}];\n"
            f"  {packed.name()}(arguments, results, integers, work, 0);\n}}"
        )
    if not callers:
        return ""
    return "\n".join(["#define CASADI_SYMBOL_EXPORT static", generator.dump(), *callers])


class _Writer:
    """An operation is written just before its first use, which keeps few values in flight."""

    def __init__(self, operations: list[Operation], tables: dict[int, str]) -> None:
        self._operations, self._tables = operations, tables
        self._spelled: dict[int, str] = {}

    def lines(self, name: str) -> Iterator[str]:
        yield f"static void {name}(const real *in0, const real *in1, real *out0, real *out1) {{"
        depths: list[int] = []
        batches: dict[tuple[int, str], list[int]] = defaultdict(list)
        for place, operation in enumerate(self._operations):
            depths.append(max((depths[each] for each in operation.operands), default=0))
            if operation.name in _BATCHED:
                depths[place] += 1
                batches[depths[place], operation.name].append(place)
        for (depth, function), places in sorted(batches.items()):
            array = f"{function}s{depth}"
            yield f"real {array}[{len(places)}+{_WIDEST_VECTOR}/COSIM_LANES];"
            for number, place in enumerate(places):
                yield from self._store(f"{array}[{number}]", self._operations[place].operands[0])
                self._spelled[place] = f"{array}[{number}]"
            # Whatever lay on the stack past the end could be slow to compute with.
            yield f"memset({array}+{len(places)},0,sizeof {array}-{len(places)}*sizeof(real));"
            yield f"{function}_of_each({array},{len(places)});"
        for operation in self._operations:
            if operation.name == "output":
                yield from self._store("out{}[{}]".format(*operation.detail), operation.operands[0])
        yield "}"

    def _store(self, target: str, wanted: int) -> Iterator[str]:
        waiting = [wanted]
        while waiting:
            place = waiting.pop()
            operands = self._operations[place].operands
            if place in self._spelled:
                continue
            if unwritten := [each for each in operands if each not in self._spelled]:
                waiting += [place, *reversed(unwritten)]
            else:
                yield from self._write(place)
        yield f"{target}={self._spelled[wanted]};"

    def _write(self, place: int) -> Iterator[str]:
        name, places, detail = self._operations[place]
        operands, own = [self._spelled[each] for each in places], f"x{place}"
        lanes = ",".join(f"LANE({each},lane)" for each in operands)
        self._spelled[place] = own
        if name == "const":
            self._spelled[place] = f"r_all({_literal(detail)})"
        elif name == "input":
            self._spelled[place] = "in{}[{}]".format(*detail)
        elif name == "result":
            self._spelled[place] = f"{operands[0]}[{detail}]"
        elif name in _FORMS:
            yield f"real {own}={_FORMS[name].format(*operands)};"
        elif name == "call":
            count = detail.nnz_out()
            yield (
                f"real {own}[{count}]; EACH_LANE {{ double given[]={{{lanes}}}, found[{count}]; "
                f"{self._tables[hash(detail)]}(given,found); "
                f"for (int n=0; n<{count}; n++) LANE({own}[n],lane)=found[n]; }}"
            )
        else:
            function = _IN_THE_C_LIBRARY.get(name, name)
            yield f"real {own}={operands[0]}; EACH_LANE LANE({own},lane)={function}({lanes});"


def _literal(value: float) -> str:
    if math.isfinite(value):
        return f"({value!r})"
    return "(double)NAN" if math.isnan(value) else f"({'-' * (value < 0)}(double)INFINITY)"
