"""Optimal control with bounded inputs, by differential dynamic programming.

The method is that of Tassa, Mansard and Todorov (ICRA 2014). Every iterate obeys the dynamics and
the bounds, so a solve that is cut short still gives a plan, and a good guess needs few iterations.
"""

from typing import Any, NamedTuple

import casadi
import numpy as np

from controllers.symbols import Compiler, Evaluator, Floats, clip, repeated

_STEP_SHARES = (1.0, 0.5, 0.2, 0.05)
_LEAST_DAMPING, _FIRST_DAMPING, _MOST_DAMPING = 1e-3, 0.3, 1e5


class Trajectory(NamedTuple):
    """A row for each stage. `states` are those before each, and `facts` what else it gave."""

    inputs: Floats
    states: Floats
    facts: Floats
    cost: float


class Passes(NamedTuple):
    """One stage of the pass forwards, and one of the pass backwards."""

    forward: Any
    backward: Any


def passes_of(stage: Any) -> Passes:
    """`stage` maps a state, the inputs and what is given to the next state, a cost and facts."""
    state, inputs, given = (casadi.SX.sym("x", stage.size1_in(n)) for n in range(3))
    size, count = state.numel(), inputs.numel()
    lowest, highest, step = (casadi.SX.sym("u", count) for _ in range(3))
    scale, damping, share = (casadi.SX.sym("k") for _ in range(3))
    fixed = casadi.vertcat(lowest, highest, scale, given)
    gains, actual = casadi.SX.sym("gains", count, size), casadi.SX.sym("actual", size)
    policy, nominal = casadi.vertcat(step, casadi.vec(gains)), casadi.vertcat(state, inputs)
    chosen = clip(inputs + share * step + gains @ (actual - state), lowest, highest)
    reached, cost, facts = stage(actual, chosen, given)
    forward = [reached, casadi.vertcat(actual, chosen, cost, facts)]

    slope, curve = casadi.SX.sym("slope", size), casadi.SX.sym("curve", size, size)
    reached, cost, _ = stage(state, inputs, given)
    moves = casadi.jacobian(reached, nominal)
    hessian, gradient = casadi.hessian(cost + casadi.dot(slope, reached), nominal)
    hessian += moves.T @ curve @ moves
    of_inputs, across = gradient[size:], hessian[size:, :size]
    own = _positive(hessian[size:, size:], damping * scale)
    step, free = _bounded_step(own, of_inputs, lowest - inputs, highest - inputs)
    gains = -_solved(own, free, across)
    curve_before = hessian[:size, :size] + across.T @ gains
    slope_before = gradient[:size] + across.T @ step + gains.T @ (of_inputs + own @ step)
    backward = [
        casadi.vertcat(slope_before, casadi.vec(curve_before + curve_before.T) / 2),
        casadi.densify(casadi.vertcat(step, casadi.vec(gains), -casadi.dot(step, of_inputs))),
    ]
    value, options = casadi.vertcat(slope, casadi.vec(curve)), {"cse": True}
    return Passes(
        casadi.Function("forward", [actual, nominal, policy, fixed, share], forward, options),
        casadi.Function("backward", [value, nominal, fixed, damping], backward, options),
    )


class Ddp:
    def __init__(self, passes: Passes, stages: int, compiler: Compiler) -> None:
        self._forward, self._backward = (
            Evaluator(repeated(compiler(each), stages)) for each in passes
        )
        self._size = passes.forward.size1_in(0)

    def solve(
        self,
        start: Floats,
        guess: Floats,
        bounds: tuple[Floats, Floats],
        scales: Floats,
        given: Floats,
        *,
        tolerance: float,
        most_iterations: int,
    ) -> Trajectory:
        """`scales` are about what each stage's inputs cost. It ends when an iteration promises to
        gain less than the `tolerance`. The cost is NaN where not even the guess has one."""
        size, count = self._size, guess.shape[1]
        fixed, both = np.column_stack([*bounds, scales, given]), size + count

        def run(rows: Floats, policy: Floats | float, share: float) -> tuple[Floats, float]:
            rows = self._forward(start, rows[:, :both], policy, fixed, share)[1]
            return rows, float(rows[:, both].sum())

        rows, cost = run(np.column_stack([np.zeros((len(guess), size)), guess]), 0.0, 0.0)
        damping = _FIRST_DAMPING
        for _ in range(most_iterations * bool(np.isfinite(cost))):
            policy = self._backward(0.0, rows[::-1, :both], fixed[::-1], damping)[1][::-1]
            if damping <= _FIRST_DAMPING and 0 <= policy[:, -1].sum() < tolerance:
                break
            for share in _STEP_SHARES:
                tried, tried_cost = run(rows, policy[:, :-1], share)
                if tried_cost < cost:
                    rows, cost = tried, tried_cost
                    damping = max(_LEAST_DAMPING, damping * 0.3 / share**0.7)
                    break
            else:
                damping *= 10
                if damping > _MOST_DAMPING:
                    break
        return Trajectory(rows[:, size:both], rows[:, :size], rows[:, both + 1 :], cost)


def _positive(matrix: Any, least: Any) -> Any:
    """A positive definite matrix near this one, from the magnitudes of its pivots."""
    found = casadi.SX(*matrix.shape)
    for n in range(matrix.size1()):
        pivot, column = casadi.fabs(matrix[n, n]) + least, casadi.SX(matrix.size1(), 1)
        column[n:] = matrix[n:, n]
        column[n] = pivot
        part = column @ column.T / pivot
        found, matrix = found + part, matrix - part
    return found


def _solved(matrix: Any, free: Any, right: Any) -> Any:
    """For the free inputs alone, with 0 for the others."""
    masked = matrix * (free @ free.T) + casadi.diag(1 - free)
    return casadi.solve(masked, casadi.diag(free) @ right)


def _bounded_step(hessian: Any, gradient: Any, lowest: Any, highest: Any) -> tuple[Any, Any]:
    """Newton's step, with each input held once it meets a bound, and 1 for those left free."""
    held = (gradient > 0) * (lowest > -1e-9) + (gradient < 0) * (highest < 1e-9)
    free, step = 1 - casadi.fmin(held, 1), casadi.SX(gradient.shape[0], 1)
    for _ in range(gradient.numel()):
        move = -_solved(hessian, free, gradient + hessian @ step)
        room = casadi.if_else(move > 0, highest - step, step - lowest)
        reach = casadi.if_else(casadi.fabs(move) > room, room / casadi.fabs(move), 1)
        share = casadi.mmin(reach)
        step += share * move
        free *= 1 - (reach <= share) * (share < 1)
    return step, free
