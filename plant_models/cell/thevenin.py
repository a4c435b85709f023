"""PyBaMM's Thevenin model, with one thermal mass like the electrochemical models."""

from collections.abc import Callable
from typing import Any

import numpy as np

from plant_models.cell.cell_file import read_cell_file
from plant_models.cell.circuit_tables import CircuitTables, tables_from_pulses
from plant_models.cell.parameter_sets import load_parameters
from plant_models.cell.physics import (
    Physics,
    common_inputs,
    discretise,
    mean_rest_voltage_v,
    state_index,
)
from plant_models.cell.protocol import Cell, CellFacts, CellSpec
from plant_models.cell.quiet_pybamm import pybamm

OpenCell = Callable[[CellSpec], Cell]


def build_thevenin(spec: CellSpec, open_cell: OpenCell) -> Physics:
    fitted = read_cell_file(spec.parameters)
    tables = fitted.circuit if fitted else None
    values = circuit_parameters(tables) if tables else load_parameters(spec.parameters)
    if "R0 [Ohm]" not in set(values.keys()):
        pulsed = open_cell(CellSpec("SPMe", spec.parameters))
        values = circuit_parameters(tables_from_pulses(pulsed))
    pairs = sum(f"R{number} [Ohm]" in set(values.keys()) for number in range(1, 10))
    model = pybamm.equivalent_circuit.Thevenin(options={"number of rc elements": pairs})
    _cool_straight_to_sink(model, values["Cell thermal mass [J/K]"])
    values.update(common_inputs() | {"Initial SoC": pybamm.InputParameter("initial_soc")})
    built = discretise(model, values)
    names = ("Voltage [V]", "Cell temperature [degC]", "SoC")
    return Physics(
        model=built,
        readings=(*map(built.get_processed_variable, names), pybamm.Scalar(np.nan)),
        temperature_index=state_index(built, "Cell temperature [degC]"),
        facts=CellFacts(
            nominal_capacity_ah=float(values["Nominal cell capacity [A.h]"]),
            capacity_ah=float(values["Cell capacity [A.h]"]),
            nominal_voltage_v=mean_rest_voltage_v(built, "Open-circuit voltage [V]"),
            min_voltage_v=float(values["Lower voltage cut-off [V]"]),
            max_voltage_v=float(values["Upper voltage cut-off [V]"]),
            heat_capacity_j_k=float(values["Cell thermal mass [J/K]"]),
        ),
    )


def _cool_straight_to_sink(model: Any, heat_capacity_j_k: float) -> None:
    """Bypass PyBaMM's test jig, whose place the cooling circuit takes."""
    cell_c = model.variables["Cell temperature [degC]"]
    lost_w = pybamm.InputParameter("conductance_w_k") * (cell_c - pybamm.InputParameter("sink_c"))
    model.rhs[cell_c] = (model.variables["Total heat generation [W]"] - lost_w) / heat_capacity_j_k
    model.rhs[model.variables["Jig temperature [degC]"]] = pybamm.Scalar(0)


def circuit_parameters(tables: CircuitTables) -> Any:
    ocv_soc, ocv_v = np.array(tables.ocv_soc), np.array(tables.ocv_v)
    values: dict[str, Any] = {
        "chemistry": "ecm",
        "Cell capacity [A.h]": tables.capacity_ah,
        "Nominal cell capacity [A.h]": tables.nominal_capacity_ah,
        "Lower voltage cut-off [V]": tables.min_voltage_v,
        "Upper voltage cut-off [V]": tables.max_voltage_v,
        "Cell thermal mass [J/K]": tables.heat_capacity_j_k,
        "Cell-jig heat transfer coefficient [W/K]": 0.0,
        "Jig-air heat transfer coefficient [W/K]": 0.0,
        "Open-circuit voltage [V]": lambda soc: pybamm.Interpolant(ocv_soc, ocv_v, soc),
        "Entropic change [V/K]": lambda ocv, _: pybamm.Interpolant(
            ocv_v, np.array(tables.entropic_v_k), _held_within(ocv, tables.ocv_v)
        ),
        "R0 [Ohm]": _resistance(tables, 0),
    }
    for number, tau_s in enumerate(tables.time_constants_s, start=1):
        resistance = _resistance(tables, number)
        values[f"R{number} [Ohm]"] = resistance
        values[f"C{number} [F]"] = lambda *at, tau_s=tau_s, ohm=resistance: tau_s / ohm(*at)
        values[f"Element-{number} initial overpotential [V]"] = 0.0
    return pybamm.ParameterValues(values)


def _resistance(tables: CircuitTables, element: int) -> Callable[..., Any]:
    """Interpolate the logarithm, which an Arrhenius law makes nearly straight in temperature."""

    def resistance_ohm(temperature_c: Any, current_a: Any, soc: Any) -> Any:
        axes = [np.array(tables.temperature_c), np.array(tables.soc)]
        at = [_held_within(temperature_c, tables.temperature_c), _held_within(soc, tables.soc)]
        ohm = pybamm.exp(pybamm.Interpolant(axes, np.log(tables.resistance_ohm[element]), at))
        if tables.knee_a is None:
            return ohm
        knee_a = pybamm.exp(pybamm.Interpolant(axes[0], np.log(tables.knee_a[element]), at[0]))
        past_knee = pybamm.sqrt((current_a / knee_a) ** 2 + 1e-12)
        return ohm * pybamm.arcsinh(past_knee) / past_knee

    return resistance_ohm


def _held_within(value: Any, axis: list[float]) -> Any:
    return pybamm.minimum(pybamm.maximum(value, axis[0]), axis[-1])
