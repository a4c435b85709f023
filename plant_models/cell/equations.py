"""PyBaMM's discretised equations as scalar CasADi expressions."""

from dataclasses import dataclass
from typing import Any

import casadi

from plant_models.cell.physics import LOAD_INPUTS, Physics
from plant_models.cell.quiet_pybamm import pybamm


@dataclass(frozen=True, slots=True)
class Equations:
    """Functions of (unknowns, load, start); `initial` takes `start` alone.

    The unknowns are the differential states followed by the algebraic ones.
    """

    rates: Any
    readings: Any
    initial: Any
    differential_count: int
    algebraic_count: int
    temperature_index: int
    health: Any = None


def export_equations(physics: Physics) -> Equations:
    model = physics.model
    differential, algebraic = model.concatenated_rhs, model.concatenated_algebraic
    unknowns = casadi.MX.sym("unknowns", differential.size + algebraic.size)
    load = casadi.MX.sym("load", len(LOAD_INPUTS))
    start = casadi.MX.sym("start", len(physics.start_inputs))
    symbols = casadi.vertsplit(load) + casadi.vertsplit(start)
    names = LOAD_INPUTS + physics.start_inputs
    converter = _Converter(unknowns, dict(zip(names, symbols, strict=True)))

    def function(name: str, arguments: list[Any], *expressions: Any) -> Any:
        stacked = casadi.vertcat(*(converter.convert(part) for part in expressions))
        return casadi.Function(name, arguments, [stacked]).expand()

    arguments = [unknowns, load, start]
    return Equations(
        rates=function("rates", arguments, differential, algebraic),
        readings=function("readings", arguments, *physics.readings),
        initial=function("initial", [start], model.concatenated_initial_conditions),
        differential_count=differential.size,
        algebraic_count=algebraic.size,
        temperature_index=physics.temperature_index,
        health=function("health", arguments, *physics.health) if physics.health else None,
    )


class _Converter:
    """PyBaMM's own conversion, except that tables stay calls: SX cannot inline a look-up."""

    def __init__(self, unknowns: Any, inputs: dict[str, Any]) -> None:
        self._unknowns = unknowns
        self._inputs = inputs
        self._converted: dict[Any, Any] = {}
        self._visited: set[Any] = set()

    def convert(self, expression: Any) -> Any:
        self._convert_tables(expression)
        return expression.to_casadi(
            casadi.MX(0), self._unknowns, inputs=self._inputs, casadi_symbols=self._converted
        )

    def _convert_tables(self, node: Any) -> None:
        if node in self._visited:
            return
        self._visited.add(node)
        for child in node.children:
            self._convert_tables(child)
        if isinstance(node, pybamm.Interpolant):
            self._converted[node] = self._call_table(node)

    def _call_table(self, node: Any) -> Any:
        axes = {f"axis_{n}": casadi.MX.sym(f"axis_{n}") for n in range(len(node.children))}
        scalar = node.create_copy(new_children=[pybamm.InputParameter(name) for name in axes])
        table = casadi.Function(
            f"table_{len(self._converted)}",
            list(axes.values()),
            [scalar.to_casadi(inputs=axes)],
            {"never_inline": True},
        )
        columns = [casadi.MX(self.convert(child)) for child in node.children]
        rows = range(max(column.numel() for column in columns))
        return casadi.vertcat(*(table(*(c[row % c.numel()] for c in columns)) for row in rows))
