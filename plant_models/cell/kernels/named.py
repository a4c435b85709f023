"""Kernels whose arrays are laid out by name."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import casadi


def symbols(names: Iterable[str]) -> dict[str, Any]:
    return {name: casadi.SX.sym(name) for name in names}


def kernel(
    name: str, arguments: Sequence[Mapping[str, Any]], results: Sequence[Iterable[Any]]
) -> Any:
    """Each mapping of symbols is one array that it reads, and each of `results` one it writes."""
    reads = [casadi.SX(casadi.vertcat(*each.values())) for each in arguments]
    writes = [casadi.densify(casadi.SX(casadi.vertcat(*each))) for each in results]
    return casadi.Function(name, reads, writes, {"cse": True})
