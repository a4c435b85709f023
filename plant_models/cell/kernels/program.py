"""A CasADi function as a list of operations, each on the results of earlier ones."""

from collections import Counter
from typing import Any, NamedTuple

import casadi

_NAMES = {getattr(casadi, name): name[3:].lower() for name in dir(casadi) if name.startswith("OP_")}


class Operation(NamedTuple):
    """`operands` are places in the list.

    `detail` is a constant's value, an input's or an output's argument and element, a call's
    function, or which of a call's results a `result` is.
    """

    name: str
    operands: tuple[int, ...] = ()
    detail: Any = None


def operations_of(function: Any) -> list[Operation]:
    operations: list[Operation] = []
    # CasADi reuses its registers; this is the operation whose result each holds now.
    held: dict[int, int] = {}
    nodes = None
    for number in range(function.n_instructions()):
        name = _NAMES[function.instruction_id(number)]
        sources, targets = function.instruction_input(number), function.instruction_output(number)
        if name == "const":
            operations.append(Operation(name, (), function.instruction_constant(number)))
        elif name == "input":
            operations.append(Operation(name, (), tuple(sources)))
        elif name == "output":
            operations.append(Operation(name, (held[sources[0]],), tuple(targets)))
            continue
        elif name == "call":
            nodes = function.instructions_sx() if nodes is None else nodes
            call, operands = len(operations), tuple(held[source] for source in sources)
            operations.append(Operation(name, operands, nodes[number].which_function()))
            for place, target in enumerate(targets):
                held[target] = len(operations)
                operations.append(Operation("result", (call,), place))
            continue
        else:
            operations.append(Operation(name, tuple(held[source] for source in sources)))
        held[targets[0]] = len(operations) - 1
    return operations


def with_shared_reciprocals(operations: list[Operation]) -> list[Operation]:
    """Divide once by each repeated divisor, since a division takes as long as many products.

    Constants are left, so that a value at its limit, over that limit, is still exactly 1.
    """
    uses = Counter(each.operands[1] for each in operations if each.name == "div")
    shared = {place for place in uses if uses[place] > 1 and operations[place].name != "const"}
    rewritten: list[Operation] = []
    moved: list[int] = []
    for place, (name, operands, detail) in enumerate(operations):
        operands_now = tuple(moved[each] for each in operands)
        moved.append(len(rewritten))
        if name == "div" and operands[1] in shared:
            # A divisor's reciprocal stands straight after it.
            rewritten.append(Operation("mul", (operands_now[0], operands_now[1] + 1)))
        else:
            rewritten.append(Operation(name, operands_now, detail))
        if place in shared:
            rewritten.append(Operation("inv", (moved[place],)))
    return rewritten
