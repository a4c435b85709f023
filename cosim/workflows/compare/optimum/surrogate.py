"""Cells and coolant as two masses, with the heat that makes them retrace a recorded run."""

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
from plant_models.thermal.cooling import CoolingSystem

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
    circuit: CoolingSystem
    ambient_c: float
    cells_j_k: float

    @classmethod
    def fitted(
        cls, circuit: CoolingSystem, ambient_c: float, cooled: Blocks, uncooled: Blocks
    ) -> "Surrogate":
        """With the heat capacity at which two runs of one drive make the same heat."""
        count = min(len(cooled.cooling), len(uncooled.cooling))
        warmer_k = uncooled.temperature_c[:count] - cooled.temperature_c[:count]

        def mismatch_k2(log_j_k: float) -> float:
            trial = cls(circuit, ambient_c, float(np.exp(log_j_k)))
            first_k, second_k = (trial.retrace(run)[0][:count] for run in (cooled, uncooled))
            apart_k = first_k * (1 - _HEAT_FALL_PER_K * warmer_k) - second_k
            return float(np.sum(np.cumsum(apart_k) ** 2))

        best = minimize_scalar(mismatch_k2, bounds=(8.0, 16.0), options={"xatol": 0.01})
        return cls(circuit, ambient_c, float(np.exp(best.x)))

    def retrace(self, run: Blocks) -> tuple[Floats, Floats]:
        """Return each block's heat as a rise in K, and the coolant at the edges."""
        heat_k, coolant_c = [], [float(run.temperature_c[0])]
        for n, step_s in enumerate(np.diff(run.edges_s)):
            given = step_s, run.temperature_c[n], coolant_c[-1], run.cooling[n], run.heating[n]
            unheated_c, heated_c = (self._step(*given, rise_k)[0] for rise_k in (0.0, 1.0))
            heat_k.append((run.temperature_c[n + 1] - unheated_c) / (heated_c - unheated_c))
            coolant_c.append(self._step(*given, heat_k[-1])[1])
        return np.array(heat_k), np.array(coolant_c)

    def improve(
        self, run: Blocks, limit_c: float, most_cooling: float, cost: CostTable
    ) -> tuple[Floats, Floats]:
        """Return the cooling and the shed heat of each block that cost least."""
        heat_k, coolant_c = self.retrace(run)
        count, steps_s = len(heat_k), np.diff(run.edges_s)
        choices = casadi.SX.sym("choices", 5, count)
        before: Any = run.temperature_c[0], coolant_c[0]
        cost_wh, gaps, excesses_k = 0, [], []
        peaks_k = np.maximum(run.peak_k, np.r_[run.peak_k[1:], 0.0]) + _CLEARANCE_K
        symbols = [casadi.SX.sym("given") for _ in range(5)]
        steppers = {
            step_s: casadi.Function("step", symbols, self._step(step_s, *symbols))
            for step_s in set(steps_s)
        }
        for n, step_s in enumerate(steps_s):
            cooling, shed, over_k, *after = casadi.vertsplit(choices[:, n])
            share = (1 - shed) / (1 - run.shed[n])
            share *= 1 - _HEAT_FALL_PER_K * (before[0] - run.temperature_c[n])
            rise_k = heat_k[n] * share if heat_k[n] > 0 else heat_k[n]
            *reached, energy_wh = steppers[step_s](*before, cooling, run.heating[n], rise_k)
            gaps += [reached[0] - after[0], reached[1] - after[1]]
            excesses_k.append(after[0] + peaks_k[n] - limit_c - over_k)
            cost_wh += cost.cooling_wh * energy_wh
            cost_wh += shed * (run.shed_wh[n, 0] + shed * run.shed_wh[n, 1])
            cost_wh += cost.over_limit_k_s * step_s * over_k
            cost_wh += _STAY_NEAR_WH * (cooling - run.cooling[n]) ** 2
            before = after
        problem = {"x": casadi.vec(choices), "f": cost_wh, "g": casadi.vertcat(*gaps, *excesses_k)}
        solver = casadi.nlpsol("optimum", "ipopt", problem, {"ipopt": _IPOPT, "print_time": False})
        start = run.cooling, run.shed, np.zeros(count), run.temperature_c[1:], coolant_c[1:]
        solved = solver(
            x0=np.ravel(start, order="F"),
            lbx=np.tile([0, 0, 0, -100, -100], count),
            ubx=np.tile([most_cooling, MOST_SHED, 500, 500, 500], count),
            lbg=np.r_[np.zeros(2 * count), np.full(count, -np.inf)],
            ubg=0,
        )
        cooling, shed = np.nan_to_num(solved["x"].full().reshape(count, 5).T[:2])
        return np.where(cooling < 0.002, 0.0, cooling.clip(max=1)), shed

    def _step(
        self, step_s: float, cells_c: Any, coolant_c: Any, cooling: Any, heating: Any, rise_k: Any
    ) -> tuple[Any, Any, Any]:
        circuit, energy_wh = self.circuit, 0.0
        parts = max(_PARTS, int(np.ceil(step_s / circuit.longest_step_s)))
        for _ in range(parts):
            flows = circuit.flows(coolant_c, self.ambient_c, cooling, heating, _least, _most)
            sink_c, sink_w_k = circuit.sink(flows, coolant_c, self.ambient_c)
            lags = step_s / parts * sink_w_k / self.cells_j_k
            change_k = (rise_k / parts + lags * (sink_c - cells_c)) / (1 + lags / 2)
            coolant_c = circuit.coolant_after_c(
                flows, coolant_c, cells_c + change_k / 2, step_s / parts
            )
            cells_c = cells_c + change_k
            energy_wh += flows.cooling_power_w * step_s / parts / 3600
        return cells_c, coolant_c, energy_wh
