"""The fast stepper's kernels, built from a cell's equations.

The method is ROS2 (Verwer, Spee, Blom and Hundsdorfer, 1999): two stages, L-stable, and second
order whatever approximation of the Jacobian it is given.

Each kernel maps (state, load) to (state, report). The state is the unknowns followed by the
starting point, which PyBaMM's equations refer to. `LOAD_NAMES` and `REPORT_NAMES` lay out the
other two.
"""

import math
from typing import Any

import casadi

from plant_models.cell.equations import Equations
from plant_models.cell.kernels.sparse_lu import SymbolicLU
from plant_models.cell.protocol import LOAD_NAMES, ROW

_GAMMA = 1 - math.sqrt(0.5)

# These bound the embedded first-order solution; the second-order one kept is far closer.
_VOLTAGE_TOLERANCE_V = 2e-3
_TEMPERATURE_TOLERANCE_K = 2e-2
_STATE_TOLERANCE = 2e-2

# Newton converges quadratically, so a last correction of this size leaves microvolts.
_SETTLED_V = 1e-3
# The reaction rate is exponential in potential: a longer Newton step overshoots wildly.
_LONGEST_CORRECTION_V = 0.1


def build_kernels(equations: Equations) -> dict[str, Any]:
    """Return `start` and `attempt`, `settle` for algebraic states, and `health` for ageing."""
    unknowns = casadi.SX.sym("unknowns", equations.differential_count + equations.algebraic_count)
    start = casadi.SX.sym("start", equations.initial.numel_in(0))
    load, step_s = casadi.SX.sym("load", len(LOAD_NAMES) - 1), casadi.SX.sym("step_s")

    def kernel(name: str, after: Any, error: Any, readings: Any = equations.readings) -> Any:
        found = readings(after, load, start)
        report = casadi.vertcat(found, casadi.SX(len(ROW) - found.numel(), 1), error)
        return casadi.Function(
            f"cosim_{name}",
            [casadi.vertcat(unknowns, start), casadi.vertcat(load, step_s)],
            [casadi.densify(casadi.vertcat(after, start)), casadi.densify(report)],
            {"cse": True},
        )

    kernels = {
        "start": kernel("start", equations.initial(start), 0),
        "attempt": kernel("attempt", *_attempt(equations, unknowns, load, start, step_s)),
    }
    if equations.algebraic_count:
        kernels["settle"] = kernel("settle", *_settle(equations, unknowns, load, start))
    if equations.health:
        kernels["health"] = kernel("health", unknowns, 0, equations.health)
    return kernels


def _attempt(
    equations: Equations, unknowns: Any, load: Any, start: Any, step_s: Any
) -> tuple[Any, Any]:
    differential, thermal = equations.differential_count, equations.temperature_index
    mass = casadi.diag(casadi.sparsify([1.0] * differential + [0.0] * equations.algebraic_count))
    rates = casadi.cse(equations.rates(unknowns, load, start))
    celsius = equations.readings(unknowns, load, start)[ROW["temperature_c"]]
    # PyBaMM scales its states.
    kelvin_each = casadi.jacobian(celsius, unknowns[thermal])
    cooling = kelvin_each * casadi.jacobian(rates[thermal], load[LOAD_NAMES.index("sink_c")])
    jacobian = _jacobian(rates, unknowns, thermal, cooling)
    factors = SymbolicLU(mass - (_GAMMA * step_s) * jacobian)

    first = factors.solve(rates)
    second = factors.solve(
        equations.rates(unknowns + step_s * first, load, start) - 2 * (mass @ first)
    )
    after = unknowns + step_s * (1.5 * first + 0.5 * second)
    # The extra solve keeps fast, already decayed modes from inflating the estimate.
    error = factors.solve(mass @ (0.5 * step_s * (first + second)))

    readings = equations.readings(after, load, start)
    shift = readings - equations.readings(after - error, load, start)
    relative = error[:differential] / (0.1 + casadi.fabs(unknowns[:differential]))
    # A sum of squares, because fmax would hide a NaN.
    size = casadi.sqrt(
        (shift[ROW["voltage_v"]] / _VOLTAGE_TOLERANCE_V) ** 2
        + (shift[ROW["temperature_c"]] / _TEMPERATURE_TOLERANCE_K) ** 2
        + casadi.sumsqr(relative) / (differential * _STATE_TOLERANCE**2)
    )
    return after, size


def _jacobian(rates: Any, unknowns: Any, thermal: int, cooling: Any) -> Any:
    """Leave out the weak coupling through temperature, a dense row and a dense column.

    Only the cooling can make the temperature itself stiff, and that goes by its gap to the sink.
    """
    others = [index for index in range(unknowns.numel()) if index != thermal]
    jacobian = casadi.SX(unknowns.numel(), unknowns.numel())
    jacobian[others, others] = casadi.jacobian(rates[others], unknowns[others])
    jacobian[thermal, thermal] = -cooling
    return jacobian


def _settle(equations: Equations, unknowns: Any, load: Any, start: Any) -> tuple[Any, Any]:
    """One damped Newton step on the potentials, which jump whenever the current does."""
    split = equations.differential_count
    potentials = unknowns[split:]
    residual = casadi.cse(equations.rates(unknowns, load, start)[split:])
    correction = SymbolicLU(casadi.jacobian(residual, potentials)).solve(residual)
    damping = casadi.fmin(1, _LONGEST_CORRECTION_V / casadi.norm_inf(correction))
    after = casadi.vertcat(unknowns[:split], potentials - damping * correction)
    return after, casadi.norm_2(correction) / (math.sqrt(potentials.numel()) * _SETTLED_V)
