"""The plant's thermal equations around one mass of cells, heated so as to retrace a run."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import casadi
import numpy as np
from scipy.optimize import minimize_scalar

from controllers.smoothing import smooth_least, smooth_most
from cosim.foundations.files.records import Floats
from cosim.foundations.scenario.keys import CostTable
from cosim.workflows.compare.optimum.blocks import MOST_SHED, Blocks
from plant_models.cell.kernels.named import symbols
from plant_models.signals import COOLING, COOLING_POWER_W, HEATING
from plant_models.thermal.model import ThermalModel
from plant_models.thermal.network import CELLS
from plant_models.thermal.tables import CoreTable

# A warmer cell has less resistance.
_HEAT_FALL_PER_K = 0.012
_PARTS = 2
# Keeps each solve near the run that its heat came from.
_STAY_NEAR_WH = 0.02
_CLEARANCE_K = 0.005
_least, _most = (partial(pick, width_squared=1e-4) for pick in (smooth_least, smooth_most))
_IPOPT = {"print_level": 0, "sb": "yes", "max_iter": 300, "tol": 1e-5, "mu_strategy": "adaptive"}


@dataclass(frozen=True, slots=True)
class Surrogate:
    """Its states are the cells' temperature, and then the thermal model's."""

    thermal: ThermalModel
    step: Any
    cells_j_k: float

    @classmethod
    def fitted(
        cls, thermal: ThermalModel, ambient_c: float, cooled: Blocks, uncooled: Blocks
    ) -> "Surrogate":
        """With the heat capacity at which two runs of one drive make the same heat."""
        # A run's temperature is the surface's, which one mass must retrace.
        thermal = thermal.without(CoreTable)
        count = min(len(cooled.cooling), len(uncooled.cooling))
        warmer_k = uncooled.temperature_c[:count] - cooled.temperature_c[:count]
        step = _block_step(thermal, ambient_c, float(np.diff(cooled.edges_s).max()))

        def mismatch_k2(log_j_k: float) -> float:
            trial = cls(thermal, step, float(np.exp(log_j_k)))
            first_k, second_k = (trial.retrace(run)[0][:count] for run in (cooled, uncooled))
            apart_k = first_k * (1 - _HEAT_FALL_PER_K * warmer_k) - second_k
            return float(np.sum(np.cumsum(apart_k) ** 2))

        best = minimize_scalar(mismatch_k2, bounds=(8.0, 16.0), options={"xatol": 0.01})
        return cls(thermal, step, float(np.exp(best.x)))

    def retrace(self, run: Blocks) -> tuple[Floats, Floats]:
        """Return each block's heat as a rise in K, and a column of states for each edge."""
        first_c = float(run.temperature_c[0])
        first = np.array([first_c, *self.thermal.start(first_c).values()])
        before, block = casadi.SX.sym("before", len(first)), casadi.SX.sym("block", 4)
        *held, ended_c = casadi.vertsplit(block)

        def after(rise_k: Any) -> Any:
            return self.step(before, *held, rise_k, self.cells_j_k)[0]

        unheated_c, heated_c = after(0.0)[0], after(1.0)[0]
        rise_k = (ended_c - unheated_c) / (heated_c - unheated_c)
        reached = casadi.vertcat(ended_c, after(rise_k)[1:])
        follow = casadi.Function("follow", [before, block], [reached, rise_k])
        blocks = np.array([np.diff(run.edges_s), run.cooling, run.heating, run.temperature_c[1:]])
        states, heat_k = follow.mapaccum(len(run.cooling))(first, blocks)
        return heat_k.full().ravel(), np.column_stack([first, states.full()])

    def improve(
        self, run: Blocks, limit_c: float, most_cooling: float, cost: CostTable
    ) -> tuple[Floats, Floats]:
        """Return the cooling and the shed heat of each block that cost least."""
        heat_k, states = self.retrace(run)
        count, steps_s, size = len(heat_k), np.diff(run.edges_s), len(states)
        choices = casadi.SX.sym("choices", 3 + size, count)
        before: Any = states[:, 0]
        cost_wh, gaps, excesses_k = 0, [], []
        peaks_k = np.maximum(run.peak_k, np.r_[run.peak_k[1:], 0.0]) + _CLEARANCE_K
        for n, step_s in enumerate(steps_s):
            (cooling, shed, over_k), after = casadi.vertsplit(choices[:3, n]), choices[3:, n]
            share = (1 - shed) / (1 - run.shed[n])
            share *= 1 - _HEAT_FALL_PER_K * (before[0] - run.temperature_c[n])
            rise_k = heat_k[n] * share if heat_k[n] > 0 else heat_k[n]
            held = step_s, cooling, run.heating[n], rise_k, self.cells_j_k
            reached, energy_wh = self.step(before, *held)
            gaps.append(reached - after)
            excesses_k.append(after[0] + peaks_k[n] - limit_c - over_k)
            cost_wh += cost.cooling_wh * energy_wh
            cost_wh += shed * (run.shed_wh[n, 0] + shed * run.shed_wh[n, 1])
            cost_wh += cost.over_limit_k_s * step_s * over_k
            cost_wh += _STAY_NEAR_WH * (cooling - run.cooling[n]) ** 2
            before = after
        problem = {"x": casadi.vec(choices), "f": cost_wh, "g": casadi.vertcat(*gaps, *excesses_k)}
        solver = casadi.nlpsol("optimum", "ipopt", problem, {"ipopt": _IPOPT, "print_time": False})
        start = run.cooling, run.shed, np.zeros(count), *states[:, 1:]
        solved = solver(
            x0=np.ravel(start, order="F"),
            lbx=np.tile([0, 0, 0, *[-100] * size], count),
            ubx=np.tile([most_cooling, MOST_SHED, 500, *[500] * size], count),
            lbg=np.r_[np.zeros(size * count), np.full(count, -np.inf)],
            ubg=0,
        )
        cooling, shed = np.nan_to_num(solved["x"].full().reshape(count, -1).T[:2])
        return np.where(cooling < 0.002, 0.0, cooling.clip(max=1)), shed


def _block_step(thermal: ThermalModel, ambient_c: float, longest_s: float) -> Any:
    """A function from the states before a block to those after it, and the cooling's energy."""
    states = symbols([CELLS.name, *(state.name for state in thermal.states)])
    given = symbols(["step_s", COOLING.name, HEATING.name, "rise_k", "cells_j_k"])
    parts = max(_PARTS, int(np.ceil(longest_s / thermal.longest_step_s)))
    cells_j_k, dt_s = given["cells_j_k"], given["step_s"] / parts
    heat_w = given["rise_k"] * cells_j_k / given["step_s"]
    now, energy_wh = states, 0.0
    for _ in range(parts):
        net = thermal.network(thermal.at_rest(ambient_c) | given | now, _least, _most)
        ended_c = net.sink(dt_s).cells_after_c(net[CELLS], heat_w, cells_j_k, dt_s)
        found = net.after(ended_c, dt_s) | {CELLS.name: ended_c}
        now = {name: found[name] for name in states}
        energy_wh += net[COOLING_POWER_W] * dt_s / 3600
    before, after = (casadi.vertcat(*each.values()) for each in (states, now))
    return casadi.Function("block", [before, *given.values()], [after, energy_wh])
