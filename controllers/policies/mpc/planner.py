"""The optimisation over the next half hour."""

from collections.abc import Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import casadi
import numpy as np
from numpy.typing import NDArray

from controllers.smoothing import smooth_least, smooth_most
from controllers.thermal_model import ThermalLoad, ThermalModel, ThermalState

STEPS_S = (20, 20, 20, 30, 30, 60, 60, 60, 90, 90, 120, 120, 180, 180, 240, 240, 240)

# Costs are in seconds of full cooling. A chiller loses efficiency as its load rises.
_FULL_LOAD_PENALTY = 0.35
_TOO_HOT_PER_K, _TOO_COLD_PER_K = 200.0, 2.0
_OVER_TARGET_PER_K = 3.0
# Clipping peaks sheds the first heat cheaply, and each further share costs more.
_SHED_GROWTH = 8.0
_MOST_SHED = 0.97
_OPTIONS = {"print_level": 0, "sb": "yes", "max_iter": 80, "tol": 1e-4, "mu_strategy": "adaptive"}


class Outlook(NamedTuple):
    """For each step: the heats of the load asked for, its weight, and two temperatures.

    The target is worth cooling for, and the ceiling above it is worth derating for.
    """

    lost_w: Sequence[float]
    entropic_w: Sequence[float]
    weights: Sequence[float]
    targets_c: Sequence[float]
    ceilings_c: Sequence[float]
    floor_c: float
    ambient_c: float


class Step(NamedTuple):
    """`shed` is the share of the load's heat to be refused by derating."""

    cooling: float = 0.0
    heating: float = 0.0
    shed: float = 0.0


class Planner:
    def __init__(self) -> None:
        self._guess: NDArray[np.float64] = np.zeros(6 * len(STEPS_S))

    def plan(self, model: ThermalModel, state: ThermalState, outlook: Outlook) -> list[Step] | None:
        """Return None where the solve fails."""
        if _needs_nothing(model, state, outlook):
            return [Step()] * len(STEPS_S)
        *per_step, targets_c, ceilings_c, floor_c, ambient_c = outlook
        figures = [*model.model_dump().values()]
        given = np.r_[figures, state, np.ravel(per_step), targets_c, floor_c, ambient_c]
        if not np.isfinite(given).all():
            return None
        heating = float(state.cells_c < floor_c + 5)
        reserves_k = np.subtract(ceilings_c, targets_c)
        most = np.ravel([[1, heating, _MOST_SHED, each_k, 200, 200] for each_k in reserves_k])
        solver = _solver()
        solved = solver(x0=self._guess, p=given, lbx=0, ubx=most, ubg=0)
        if not solver.stats()["success"]:
            return None
        self._guess = solved["x"].full().ravel()
        # An interior-point method never quite reaches a bound.
        steps = self._guess.reshape(-1, 6)[:, :3]
        return [*map(Step._make, np.where(steps > 0.996, 1.0, steps * (steps > 0.004)).tolist())]


def _needs_nothing(model: ThermalModel, state: ThermalState, outlook: Outlook) -> bool:
    for step_s, lost_w, entropic_w, target_c in zip(
        STEPS_S, *outlook[:2], outlook.targets_c, strict=True
    ):
        state = model.step(state, ThermalLoad(lost_w, entropic_w, outlook.ambient_c), step_s)
        if not outlook.floor_c <= state.cells_c <= target_c:
            return False
    return True


@cache
def _solver() -> Any:
    count = len(STEPS_S)
    sizes = len(ThermalModel.model_fields), len(ThermalState._fields), *[count] * 4, 2
    given = [casadi.SX.sym("given", size) for size in sizes]
    figures, start, lost_w, entropic_w, weights, targets_c, ends_c = map(casadi.vertsplit, given)
    model = ThermalModel.model_construct(
        **dict(zip(ThermalModel.model_fields, figures, strict=True))
    )
    state, (floor_c, ambient_c) = ThermalState(*start), ends_c
    least, most = (partial(each, width_squared=1e-4) for each in (smooth_least, smooth_most))
    choices = casadi.SX.sym("choices", 6, count)
    cost, excesses_k = 0, []
    for n, step_s in enumerate(STEPS_S):
        cooling, heating, shed, reserve_k, hot_k, cold_k = casadi.vertsplit(choices[:, n])
        heats_w = (1 - shed) * lost_w[n], (1 - shed) ** 0.5 * entropic_w[n]
        state = model.step(
            state, ThermalLoad(*heats_w, ambient_c, cooling, heating), step_s, least, most
        )
        celsius = state.cells_c
        excesses_k += [celsius - targets_c[n] - reserve_k - hot_k, floor_c - celsius - cold_k]
        cost += step_s * (
            cooling * (1 + _FULL_LOAD_PENALTY * cooling)
            + heating
            + weights[n] * shed * (1 + _SHED_GROWTH * shed)
            + _OVER_TARGET_PER_K * reserve_k
            + _TOO_HOT_PER_K * hot_k
            + _TOO_COLD_PER_K * cold_k
        )
    problem = {
        "x": casadi.vec(choices),
        "p": casadi.vertcat(*given),
        "f": cost / 100,
        "g": casadi.vertcat(*excesses_k),
    }
    options = {"ipopt": _OPTIONS, "print_time": False, "show_eval_warnings": False}
    return casadi.nlpsol("mpc", "ipopt", problem, options)
