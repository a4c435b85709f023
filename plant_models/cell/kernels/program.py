"""A CasADi function as a list of operations, each on the results of earlier ones."""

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
