"""PyBaMM's Thevenin model, with one thermal mass like the electrochemical models."""

from collections.abc import Callable
from typing import Any

import numpy as np

from plant_models.cell.cell_file import read_cell_file
from plant_models.cell.circuit_tables import MOST_LEADS, CircuitTables, tables_from_pulses
from plant_models.cell.parameter_sets import load_parameters
from plant_models.cell.physics import (
    Physics,
    capacity_share,
    common_inputs,
    discretise,
    extra_drop_v,
    extra_heat_w,
    first_branch,
    mean_at_rest,
    state_index,
)
from plant_models.cell.protocol import Cell, CellFacts, CellReading, CellSpec
from plant_models.cell.quiet_pybamm import pybamm

OpenCell = Callable[[CellSpec], Cell]

_HYSTERESIS = "Hysteresis [V]"


def build_thevenin(spec: CellSpec, open_cell: OpenCell) -> Physics:
    fitted = read_cell_file(spec.parameters)
    tables = fitted.circuit if fitted else None
    values = circuit_parameters(tables) if tables else load_parameters(spec.parameters)
    if "R0 [Ohm]" not in set(values.keys()):
        pulsed = open_cell(CellSpec("SPMe", spec.parameters, design=spec.design))
        values = circuit_parameters(tables_from_pulses(pulsed))
    pairs = sum(f"R{number} [Ohm]" in set(values.keys()) for number in range(1, 10))
    model = pybamm.equivalent_circuit.Thevenin(options={"number of rc elements": pairs})
    model.variables[_HYSTERESIS], hysteresis_w = _add_hysteresis(model, tables)
    _cool_straight_to_sink(model, values["Cell thermal mass [J/K]"], hysteresis_w)
    values.update(common_inputs() | {"Initial SoC": pybamm.InputParameter("initial_soc")})
    capacity_ah = float(values["Cell capacity [A.h]"])
    values["Cell capacity [A.h]"] = capacity_ah * capacity_share()
    built = discretise(model, values)
    variable = built.get_processed_variable
    voltage_v = variable("Voltage [V]") + variable(_HYSTERESIS) - extra_drop_v()
    return Physics(
        model=built,
        readings=CellReading(
            voltage_v=voltage_v,
            temperature_c=variable("Cell temperature [degC]"),
            soc=variable("SoC"),
            anode_v=pybamm.Scalar(np.nan),
        ),
        temperature_index=state_index(built, "Cell temperature [degC]"),
        facts=CellFacts(
            nominal_capacity_ah=float(values["Nominal cell capacity [A.h]"]),
            capacity_ah=capacity_ah,
            nominal_voltage_v=mean_at_rest(built, variable("Open-circuit voltage [V]")),
            min_voltage_v=float(values["Lower voltage cut-off [V]"]),
            max_voltage_v=float(values["Upper voltage cut-off [V]"]),
            heat_capacity_j_k=float(values["Cell thermal mass [J/K]"]),
            hysteresis_v=tables.usual_hysteresis_v if tables else 0.0,
        ),
    )


def _add_hysteresis(model: Any, tables: CircuitTables | None) -> tuple[Any, Any]:
    """Plett's one-state model. Return the voltage that it adds, and the heat."""
    if not (tables and tables.hysteresis):
        return pybamm.Scalar(0), 0.0
    slow, capacity_ah = tables.hysteresis, tables.capacity_ah
    current_a, celsius, soc = (
        model.variables[name] for name in ("Current [A]", "Cell temperature [degC]", "SoC")
    )
    branch, c_rate = pybamm.Variable("Branch"), pybamm.Variable("Sustained C-rate")
    passing_as = 3600 * capacity_ah * slow.passing_soc
    model.rhs[branch] = -(current_a + abs(current_a) * branch) / passing_as
    model.rhs[c_rate] = (current_a / capacity_ah - c_rate) / slow.lead_tau_s
    model.initial_conditions.update({branch: _first_branch(tables), c_rate: pybamm.Scalar(0)})
    lead = sum(
        most * pybamm.tanh(pybamm.maximum(_by_temperature(tables, row, celsius) * c_rate / most, 0))
        for row, most in zip(slow.lead_h, MOST_LEADS, strict=True)
    )
    added_v = branch * _looked_up(tables, slow.half_gap_v, celsius, soc)
    added_v += _ocv_v(tables, soc - lead) - _ocv_v(tables, soc)
    return added_v, -current_a * added_v


def _first_branch(tables: CircuitTables) -> Any:
    """The gap is wide in the cold, and no cell was left resting beyond its voltage limits."""
    assert tables.hysteresis
    soc, celsius = map(pybamm.InputParameter, ("initial_soc", "initial_temperature_c"))
    half_gap_v = _looked_up(tables, tables.hysteresis.half_gap_v, celsius, soc)
    ocv_v = _ocv_v(tables, soc)
    lowest = pybamm.minimum(0, (tables.min_voltage_v - ocv_v) / half_gap_v)
    highest = pybamm.maximum(0, (tables.max_voltage_v - ocv_v) / half_gap_v)
    return pybamm.maximum(lowest, pybamm.minimum(highest, first_branch()))


def _ocv_v(tables: CircuitTables, soc: Any) -> Any:
    return pybamm.Interpolant(np.array(tables.ocv_soc), np.array(tables.ocv_v), soc)


def _cool_straight_to_sink(model: Any, heat_capacity_j_k: float, further_w: Any) -> None:
    """Bypass PyBaMM's test jig, whose place the thermal system takes."""
    cell_c = model.variables["Cell temperature [degC]"]
    lost_w = pybamm.InputParameter("conductance_w_k") * (cell_c - pybamm.InputParameter("sink_c"))
    gained_w = model.variables["Total heat generation [W]"] + further_w + extra_heat_w()
    model.rhs[cell_c] = (gained_w - lost_w) / heat_capacity_j_k
    model.rhs[model.variables["Jig temperature [degC]"]] = pybamm.Scalar(0)


def circuit_parameters(tables: CircuitTables) -> Any:
    ocv_v = np.array(tables.ocv_v)
    values: dict[str, Any] = {
        "chemistry": "ecm",
        "Cell capacity [A.h]": tables.capacity_ah,
        "Nominal cell capacity [A.h]": tables.nominal_capacity_ah,
        "Lower voltage cut-off [V]": tables.min_voltage_v,
        "Upper voltage cut-off [V]": tables.max_voltage_v,
        "Cell thermal mass [J/K]": tables.heat_capacity_j_k,
        "Cell-jig heat transfer coefficient [W/K]": 0.0,
        "Jig-air heat transfer coefficient [W/K]": 0.0,
        "Open-circuit voltage [V]": lambda soc: _ocv_v(tables, soc),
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


def _looked_up(tables: CircuitTables, table: Any, temperature_c: Any, soc: Any) -> Any:
    """Interpolate the logarithm, which an Arrhenius law makes nearly straight in temperature."""
    axes = [np.array(tables.temperature_c), np.array(tables.soc)]
    at = [_held_within(temperature_c, tables.temperature_c), _held_within(soc, tables.soc)]
    return pybamm.exp(pybamm.Interpolant(axes, np.log(table), at))


def _by_temperature(tables: CircuitTables, row: list[float], temperature_c: Any) -> Any:
    at_c = _held_within(temperature_c, tables.temperature_c)
    return pybamm.exp(pybamm.Interpolant(np.array(tables.temperature_c), np.log(row), at_c))


def _resistance(tables: CircuitTables, element: int) -> Callable[..., Any]:
    def resistance_ohm(temperature_c: Any, current_a: Any, soc: Any) -> Any:
        ohm = _looked_up(tables, tables.resistance_ohm[element], temperature_c, soc)
        if tables.knee_a is None:
            return ohm
        knee_a = _by_temperature(tables, tables.knee_a[element], temperature_c)
        past_knee = pybamm.sqrt((current_a / knee_a) ** 2 + 1e-12)
        return ohm * pybamm.arcsinh(past_knee) / past_knee

    return resistance_ohm


def _held_within(value: Any, axis: list[float]) -> Any:
    return pybamm.minimum(pybamm.maximum(value, axis[0]), axis[-1])
