"""A discretised PyBaMM cell whose load, heat sink and starting point are inputs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from plant_models.cell.ageing import WEAR_INPUTS
from plant_models.cell.cell_file import Adjustments
from plant_models.cell.protocol import LOAD_NAMES, ZERO_C_IN_K, CellFacts, CellReading
from plant_models.cell.quiet_pybamm import pybamm

LOAD_INPUTS = LOAD_NAMES[:-1]
# Zeros leave the cell as it was made.
PERTURBATION_INPUTS = ("capacity_lost", "extra_ohm")
START_INPUTS = (*PERTURBATION_INPUTS, "initial_soc", "initial_temperature_c")


@dataclass(frozen=True, slots=True)
class Physics:
    """The fields of `readings` are expressions of the built model."""

    model: Any
    readings: CellReading
    temperature_index: int
    facts: CellFacts
    start_inputs: tuple[str, ...] = START_INPUTS
    health: tuple[Any, ...] = ()


def common_inputs() -> dict[str, Any]:
    return {
        "Current function [A]": pybamm.InputParameter("current_a"),
        "Ambient temperature [K]": pybamm.InputParameter("sink_c") + ZERO_C_IN_K,
        "Initial temperature [K]": pybamm.InputParameter("initial_temperature_c") + ZERO_C_IN_K,
    }


def capacity_share() -> Any:
    return 1 - pybamm.InputParameter("capacity_lost")


def extra_drop_v() -> Any:
    return pybamm.InputParameter("extra_ohm") * pybamm.InputParameter("current_a")


def extra_heat_w() -> Any:
    return extra_drop_v() * pybamm.InputParameter("current_a")


def discretise(model: Any, values: Any) -> Any:
    # The pack enforces the limits. PyBaMM's own events would freeze the cell at a cut-off.
    model.events = []
    simulation = pybamm.Simulation(model, parameter_values=values)
    simulation.build()
    return simulation.built_model


def state_index(built: Any, name: str) -> int:
    return int(next(at[0].start for state, at in built.y_slices.items() if state.name == name))


def at_rest(built: Any, expression: Any, soc: float) -> float:
    """Evaluate an expression of the differential states for a rested cell at 25 °C."""
    inputs = dict(zip(LOAD_INPUTS + START_INPUTS, (0, 25, 0, 0, 0, soc, 25), strict=True))
    inputs |= Adjustments().model_dump() | dict.fromkeys(WEAR_INPUTS, 0.0) | {"sei_rate": 1.0}
    state = built.concatenated_initial_conditions.evaluate(t=0, inputs=inputs)
    return float(np.squeeze(expression.evaluate(t=0, y=state, inputs=inputs)))


def mean_at_rest(built: Any, expression: Any) -> float:
    return float(np.mean([at_rest(built, expression, soc) for soc in np.arange(0.025, 1, 0.05)]))


def first_branch() -> Any:
    """From −1 on the discharge branch to 1 on the charge branch, for a cell whose past is unknown.

    A full cell was last charged, and an empty one discharged.
    """
    return 2 * pybamm.InputParameter("initial_soc") - 1
