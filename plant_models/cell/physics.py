"""A discretised PyBaMM cell whose load, heat sink and starting point are inputs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from plant_models.cell.ageing import WEAR_INPUTS
from plant_models.cell.cell_file import Adjustments
from plant_models.cell.protocol import ZERO_C_IN_K, CellFacts
from plant_models.cell.quiet_pybamm import pybamm

LOAD_INPUTS = ("current_a", "sink_c", "conductance_w_k")
START_INPUTS = ("initial_soc", "initial_temperature_c")


@dataclass(frozen=True, slots=True)
class Physics:
    """`readings` are the fields of a `CellReading`, as expressions of the built model."""

    model: Any
    readings: tuple[Any, ...]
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
    inputs = dict(zip(LOAD_INPUTS + START_INPUTS, (0.0, 25.0, 0.0, soc, 25.0), strict=True))
    inputs |= Adjustments().model_dump() | dict.fromkeys(WEAR_INPUTS, 0.0) | {"sei_rate": 1.0}
    state = built.concatenated_initial_conditions.evaluate(t=0, inputs=inputs)
    return float(np.squeeze(expression.evaluate(t=0, y=state, inputs=inputs)))


def mean_rest_voltage_v(built: Any, name: str) -> float:
    open_circuit = built.get_processed_variable(name)
    return float(np.mean([at_rest(built, open_circuit, s) for s in np.arange(0.025, 1, 0.05)]))
