"""A discretised PyBaMM cell whose load, heat sink and starting point are inputs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from plant_models.cell.adjusting import adjust
from plant_models.cell.ageing import WEAR_INPUTS, AgeingCell, ageing_options
from plant_models.cell.cell_file import Adjustments
from plant_models.cell.parameter_sets import load_parameters, model_options
from plant_models.cell.protocol import FARADAY_AH_MOL, ZERO_C_IN_K, CellFacts, CellSpec
from plant_models.cell.quiet_pybamm import pybamm
from plant_models.errors import PlantInputError

LOAD_INPUTS = ("current_a", "sink_c", "conductance_w_k")
START_INPUTS = ("initial_soc", "initial_temperature_c")


@dataclass(frozen=True, slots=True)
class Physics:
    """`readings` are voltage, temperature in °C and SOC, as expressions of the built model."""

    model: Any
    readings: tuple[Any, Any, Any]
    temperature_index: int
    facts: CellFacts
    start_inputs: tuple[str, ...] = START_INPUTS
    health: tuple[Any, ...] = ()


def build_physics(spec: CellSpec) -> Physics:
    try:
        if spec.model == "Thevenin":
            from plant_models.cell.thevenin import build_thevenin

            return build_thevenin(spec)
        return _build_electrochemical(spec)
    except KeyError as error:
        missing = str(error.args[0]).split(" not found")[0]
        raise PlantInputError(
            f"plant.parameters: {spec.parameters} cannot drive a thermal {spec.model} model "
            f"({missing} is missing). Choose a full-cell set with thermal data, such as Chen2020."
        ) from error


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


def _build_electrochemical(spec: CellSpec) -> Physics:
    values = load_parameters(spec.parameters)
    if "R0 [Ohm]" in set(values.keys()):
        raise PlantInputError(
            f"plant.model: {spec.parameters} is an equivalent circuit, which {spec.model} "
            'cannot use. Set plant.model = "Thevenin".'
        )
    options = model_options(values) | ({"contact resistance": "true"} if spec.tunable else {})
    options |= ageing_options(spec, options) if spec.ageing else {}
    model = getattr(pybamm.lithium_ion, spec.model)(options)
    ageing = AgeingCell(values) if spec.ageing else None
    if not ageing:
        values.update(_initial_concentrations(values, model.options))
    values.update(common_inputs())
    tuned = tuple(Adjustments.model_fields) if spec.tunable else ()
    if tuned:
        adjust(values, {name: pybamm.InputParameter(name) for name in tuned})
    # Only the product of area and coefficient matters, and the pack supplies that.
    values.update(
        {
            "Cell cooling surface area [m2]": 1.0,
            "Total heat transfer coefficient [W.m-2.K-1]": pybamm.InputParameter("conductance_w_k"),
        }
    )
    built = discretise(model, values)
    variable = built.get_processed_variable
    lithium_mol = variable("Total lithium in negative electrode [mol]")
    empty_mol, full_mol = (at_rest(built, lithium_mol, soc) for soc in (0, 1))
    heat_capacity = variable("Volume-averaged effective heat capacity [J.K-1.m-3]") * variable(
        "Cell thermal volume [m3]"
    )
    health: tuple[Any, ...] = ()
    soc = (lithium_mol - empty_mol) / (full_mol - empty_mol)
    if ageing:
        soc, health = ageing.readings(variable)
    return Physics(
        model=built,
        readings=(
            variable("Voltage [V]"),
            variable("Volume-averaged cell temperature [C]"),
            soc,
        ),
        temperature_index=state_index(built, "Volume-averaged cell temperature [K]"),
        facts=CellFacts(
            nominal_capacity_ah=float(values["Nominal cell capacity [A.h]"]),
            capacity_ah=(full_mol - empty_mol) * FARADAY_AH_MOL,
            nominal_voltage_v=mean_rest_voltage_v(built, "Bulk open-circuit voltage [V]"),
            min_voltage_v=float(values["Lower voltage cut-off [V]"]),
            max_voltage_v=float(values["Upper voltage cut-off [V]"]),
            heat_capacity_j_k=at_rest(built, heat_capacity, 0.5),
            sei_nm_per_loss=ageing.sei_nm_per_loss if ageing else 0.0,
        ),
        start_inputs=(WEAR_INPUTS if ageing else tuned) + START_INPUTS,
        health=health,
    )


def _initial_concentrations(values: Any, options: Any) -> dict[str, Any]:
    """Express the particles' starting concentrations through the input `initial_soc`."""
    # One material fills in proportion to SOC; a blend shares its lithium unevenly.
    socs = np.linspace(0, 1, 2 if options["particle phases"] == "1" else 11)
    states = [values.set_initial_state(soc, inplace=False, options=options) for soc in socs]
    names = [
        name
        for name in list(values.keys())
        if "Initial concentration in" in name and name.endswith("electrode [mol.m-3]")
    ]
    soc = pybamm.InputParameter("initial_soc")
    concentrations = {}
    for name in names:
        known = np.array([float(state[name]) for state in states])
        slopes = np.diff(known) / np.diff(socs)
        line = known[0] + slopes[0] * soc
        for knot, bend in zip(socs[1:-1], np.diff(slopes), strict=True):
            line = line + bend * (soc - knot) * (soc > knot)
        concentrations[name] = line
    return concentrations
