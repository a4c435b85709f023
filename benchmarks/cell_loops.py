"""One cell on one current trace, by us and by the peers.

Each function builds its contender and returns a pass over the trace. Asked to `read`, a pass
returns the voltage and temperature after each step. Imports are late, so that each contender's
process holds only its own libraries.
"""

import numpy as np

from plant_models.cell import open_cell
from plant_models.cell.protocol import ZERO_C_IN_K, CellSpec

SOC, AMBIENT_C, CONDUCTANCE_W_K = 0.8, 25.0, 0.05
AMBIENT_K = AMBIENT_C + ZERO_C_IN_K
# A circuit that all three packages can express exactly, of about the LG M50's size.
CAPACITY_AH, HEAT_CAPACITY_J_K = 5.0, 70.0
OCV_SOC, OCV_V = [0.0, 0.1, 0.5, 0.9, 1.0], [2.5, 3.3, 3.75, 4.1, 4.2]
OHMS, TIME_CONSTANTS_S = (0.02, 0.008, 0.012), (8.0, 80.0)


def circuit_tables():
    from plant_models.cell.circuit_tables import CircuitTables

    return CircuitTables(
        nominal_capacity_ah=CAPACITY_AH,
        capacity_ah=CAPACITY_AH,
        min_voltage_v=2.5,
        max_voltage_v=4.4,
        heat_capacity_j_k=HEAT_CAPACITY_J_K,
        ocv_soc=OCV_SOC,
        ocv_v=OCV_V,
        entropic_v_k=[0.0] * len(OCV_V),
        soc=[0.0, 1.0],
        temperature_c=[0.0, 60.0],
        time_constants_s=TIME_CONSTANTS_S,
        resistance_ohm=[[[ohm] * 2] * 2 for ohm in OHMS],
    )


def ours(spec: CellSpec, current_a, solver="fast", compiled=True):
    cell = open_cell(spec, solver, compiled=compiled)
    assert solver != "fast" or cell.compiled == compiled, "this benchmark needs a C compiler"

    def trace(read=False):
        cell.reset(SOC, AMBIENT_C)
        readings = []
        for amperes in current_a:
            readings.append(cell.try_step(amperes, AMBIENT_C, CONDUCTANCE_W_K, 1.0))
            cell.accept()
        return np.array(readings)[:, :2] if read else None

    return trace


def pybamm_step(spec: CellSpec, current_a, solver_name, **tolerances):
    """As its users step it. The timed pass reads no output, which flatters it."""
    from plant_models.cell.quiet_pybamm import pybamm

    solver = solver_name and getattr(pybamm, solver_name)(**tolerances)
    simulation, temperature = _simulation(spec, "[input]", solver)

    def trace(read=False):
        solution, readings = pybamm.EmptySolution(), []
        for amperes in current_a:
            inputs = {"Current function [A]": amperes}
            solution = simulation.step(1.0, inputs=inputs, save=False, starting_solution=solution)
            if read:
                readings.append([solution[n].entries[-1] for n in ("Voltage [V]", temperature)])
        assert abs(solution.t[-1] - len(current_a)) < 1e-3, "PyBaMM stopped at a cut-off"
        return np.array(readings) if read else None

    return trace


def pybamm_solve(spec: CellSpec, current_a):
    """The whole trace at once, interpolated as its users do, so its error does not compare."""
    from plant_models.cell.quiet_pybamm import pybamm

    time_s = np.arange(len(current_a) + 1.0)
    current = pybamm.Interpolant(time_s, np.r_[current_a[0], current_a], pybamm.t)
    simulation, _ = _simulation(spec, current, None)

    def trace(read=False):
        assert simulation.solve().t[-1] == time_s[-1], "PyBaMM stopped at a cut-off"

    return trace


def nrel_thevenin(spec: CellSpec, current_a):
    import thevenin

    parameters = {
        "num_RC_pairs": 2,
        "soc0": SOC,
        "capacity": CAPACITY_AH,
        "ce": 1.0,
        "gamma": 0.0,
        "mass": 1.0,
        "isothermal": False,
        "Cp": HEAT_CAPACITY_J_K,
        "T_inf": AMBIENT_K,
        "h_therm": CONDUCTANCE_W_K,
        "A_therm": 1.0,
        "ocv": lambda soc: np.interp(soc, OCV_SOC, OCV_V),
        "M_hyst": lambda soc: 0.0,
    }
    elements = {name: lambda *_, value=value: value for name, value in _elements().items()}
    model = thevenin.Prediction(parameters | elements)

    def trace(read=False):
        state, readings = thevenin.TransientState(SOC, AMBIENT_K, 0.0, np.zeros(2)), []
        for amperes in current_a:
            state = model.take_step(state, amperes, 1.0)
            readings.append((state.voltage, state.T_cell - ZERO_C_IN_K))
        return np.array(readings) if read else None

    return trace


def _elements():
    farads = {f"C{n}": tau_s / OHMS[n] for n, tau_s in enumerate(TIME_CONSTANTS_S, start=1)}
    return {f"R{n}": ohm for n, ohm in enumerate(OHMS)} | farads


def _simulation(spec, current, solver):
    """Return PyBaMM's own simulation of the cell, and the name of its temperature."""
    from plant_models.cell.parameter_sets import load_parameters, model_options
    from plant_models.cell.quiet_pybamm import pybamm
    from plant_models.cell.thevenin import circuit_parameters

    if spec.model == "Thevenin":
        model = pybamm.equivalent_circuit.Thevenin(options={"number of rc elements": 2})
        values, temperature = circuit_parameters(circuit_tables()), "Cell temperature [degC]"
        units = {"R": "Ohm", "C": "F"}
        values.update({f"{name} [{units[name[0]]}]": each for name, each in _elements().items()})
        # A jig too heavy to warm is the ambient.
        values.update(
            {
                "Initial SoC": SOC,
                "Entropic change [V/K]": 0.0,
                "Cell-jig heat transfer coefficient [W/K]": CONDUCTANCE_W_K,
                "Jig thermal mass [J/K]": 1e9,
            }
        )
    else:
        values, temperature = load_parameters(spec.parameters), "X-averaged cell temperature [C]"
        model = getattr(pybamm.lithium_ion, spec.model)(model_options(values))
        values.set_initial_state(SOC)
        area_m2 = values["Cell cooling surface area [m2]"]
        values["Total heat transfer coefficient [W.m-2.K-1]"] = CONDUCTANCE_W_K / area_m2
    temperatures = dict.fromkeys(("Ambient temperature [K]", "Initial temperature [K]"), AMBIENT_K)
    values.update(temperatures | {"Current function [A]": current})
    return pybamm.Simulation(model, parameter_values=values, solver=solver), temperature
