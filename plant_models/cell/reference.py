"""A cell stepped by PyBaMM's own solver: slow, and the yardstick for the fast stepper."""

from functools import partial
from typing import Any

import numpy as np

from plant_models.cell.models import build_physics
from plant_models.cell.physics import LOAD_INPUTS, PERTURBATION_INPUTS, START_INPUTS
from plant_models.cell.protocol import UNREACHABLE, CellReading, CellSpec, Perturbations, Wear
from plant_models.cell.quiet_pybamm import pybamm
from plant_models.cell.stepper_cache import load_fast_cell
from plant_models.errors import PlantError
from plant_models.stateful import Stateful

_INSTANT_S = 1e-6


class ReferenceCell(Stateful):
    _state_names = ("_start", "_perturbations", "_accepted", "_inputs")

    def __init__(self, spec: CellSpec) -> None:
        self._physics = build_physics(spec, partial(load_fast_cell, compiled=False))
        self.facts = self._physics.facts
        # PyBaMM's quickest solver for short steps, and one that shares no code with CasADi.
        self._physics.model.convert_to_format = "rust"
        self._solver = pybamm.DiffsolSolver(rtol=1e-6, atol=1e-7)
        self._start = dict.fromkeys(START_INPUTS, 0.0)
        self._perturbations = Perturbations()
        self._inputs: dict[str, float] = {}
        self._accepted: Any = None
        self._tried: Any = None

    def reset(self, soc: float, temperature_c: float) -> CellReading:
        self._start |= dict(zip(START_INPUTS[-2:], (soc, temperature_c), strict=True))
        self._accepted = None
        reading = self.try_step(0.0, temperature_c, 0.0, _INSTANT_S)
        if reading is UNREACHABLE:
            raise PlantError(f"the cell has no rest state at SOC {soc} and {temperature_c} °C")
        self.accept()
        return reading

    def try_step(
        self, current_a: float, sink_c: float, conductance_w_k: float, dt_s: float
    ) -> CellReading:
        load = dict(zip(LOAD_INPUTS, (current_a, sink_c, conductance_w_k), strict=True))
        inputs = load | self._start
        try:
            self._tried = self._solver.step(
                self._accepted, self._physics.model, dt_s, inputs=inputs, save=False
            )
        except pybamm.SolverError:
            return UNREACHABLE
        if self._tried.termination != "final time":
            return UNREACHABLE
        self._inputs = inputs
        return CellReading(*self._evaluate(self._physics.readings, self._tried))

    def accept(self) -> None:
        self._accepted = self._tried

    def tune(self, inputs: list[float]) -> None:
        self._start |= dict(zip(self._physics.start_inputs, inputs, strict=False))

    def perturb(self, cause: str, capacity: float = 1.0, extra_ohm: float = 0.0) -> None:
        self._perturbations[cause] = capacity, extra_ohm
        self._start |= dict(zip(PERTURBATION_INPUTS, self._perturbations.together(), strict=True))

    def health(self) -> tuple[float, Wear]:
        soh, *wear = self._evaluate(self._physics.health, self._accepted)
        return soh, Wear(*wear)

    def _evaluate(self, expressions: tuple[Any, ...], solution: Any) -> list[float]:
        state = np.asarray(solution.last_state.all_ys[-1])
        return [
            float(np.squeeze(e.evaluate(t=0, y=state, inputs=self._inputs))) for e in expressions
        ]
