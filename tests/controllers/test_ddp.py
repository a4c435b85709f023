"""The planner's solver, against a closed form and against IPOPT."""

import casadi
import numpy as np
import pytest

from controllers.planning.ddp import Ddp, passes_of
from controllers.symbols import interpreted

STAGES = 20
state, inputs, target = casadi.SX.sym("x", 2), casadi.SX.sym("u", 2), casadi.SX.sym("target")


def solved(reached, cost, low, high, targets):
    stage = casadi.Function("stage", [state, inputs, target], [reached, cost, cost])
    bounds = np.full((STAGES, 2), low), np.full((STAGES, 2), high)
    solver = Ddp(passes_of(stage), STAGES, interpreted)
    given = np.zeros(2), np.zeros((STAGES, 2)), bounds, np.ones(STAGES), targets[:, None]
    return stage, solver.solve(*given, tolerance=1e-9, most_iterations=200)


def test_a_sum_is_reached_in_equal_steps():
    last = np.eye(STAGES)[-1]
    cost = casadi.sumsqr(inputs) + 5 * target * (state[0] + inputs[0] - 1) ** 2
    found = solved(state + inputs, cost, -1, 1, last)[1]
    assert found.inputs == pytest.approx(np.tile([5 / (1 + 5 * STAGES), 0], (STAGES, 1)), abs=1e-5)


def test_with_bounds_that_bind_it_agrees_with_ipopt():
    reached = state + casadi.vertcat(
        0.2 * state[1], inputs[0] - inputs[1] - casadi.sin(state[0]) / 3
    )
    cost = (reached[0] - target) ** 2 + 0.3 * inputs[0] + 0.1 * inputs[1] + casadi.sumsqr(inputs)
    targets = np.where(np.arange(STAGES) < 10, 1.5, -1.0)
    stage, found = solved(reached, cost, 0, 0.3, targets)
    chosen = casadi.SX.sym("chosen", 2, STAGES)
    total = casadi.sum2(stage.mapaccum(STAGES)([0, 0], chosen, targets[None])[1])
    options = {"ipopt": {"print_level": 0, "sb": "yes"}, "print_time": False}
    best = casadi.nlpsol("best", "ipopt", {"x": casadi.vec(chosen), "f": total}, options)
    assert found.cost == pytest.approx(float(best(lbx=0, ubx=0.3)["f"]), rel=1e-5)
    assert {found.inputs.min(), found.inputs.max()} == {0, 0.3}
