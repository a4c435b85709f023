"""Our stepper beside PyBaMM's `Simulation.step`, on one US06 current trace at 1 s.

Run on a quiet machine: python benchmarks/stepping.py [MODEL ...]
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from recording import record

import cosim
from cosim.tables import Table
from plant_models.cell import open_cell
from plant_models.cell.parameter_sets import load_parameters, model_options
from plant_models.cell.protocol import ZERO_C_IN_K, CellSpec
from plant_models.cell.quiet_pybamm import pybamm

PARAMETERS, SOC, AMBIENT_C, CONDUCTANCE_W_K = "Chen2020", 0.8, 25.0, 0.05
PARALLEL = 24
REPEATS = 3

Trace = Callable[[], Any]


def us06_cell_current_a() -> list[float]:
    keys = {"plant.parallel": PARALLEL, "controller.name": "none", "predictor.name": "persistence"}
    rows = cosim.run(cosim.Scenario().with_overrides(keys)).timeseries
    return list(rows["current_a"][1:] / PARALLEL)


def ours(model: str, current_a: list[float], solver: str, compiled: bool = True) -> Trace:
    cell = open_cell(CellSpec(model, PARAMETERS), solver, compiled=compiled)
    if solver == "fast" and compiled and not cell.compiled:
        sys.exit("This benchmark needs a C compiler.")

    def trace() -> list[Any]:
        cell.reset(SOC, AMBIENT_C)
        readings = []
        for amperes in current_a:
            readings.append(cell.try_step(amperes, AMBIENT_C, CONDUCTANCE_W_K, 1.0))
            cell.accept()
        return readings

    return trace


def stock_pybamm(model: str, current_a: list[float], solver: Any) -> Trace:
    """PyBaMM as its users step it. It reads no output, which flatters it."""
    values = load_parameters(PARAMETERS)
    options = model_options(values)
    values.set_initial_state(SOC)
    values.update(
        {
            "Current function [A]": "[input]",
            "Ambient temperature [K]": AMBIENT_C + ZERO_C_IN_K,
            "Initial temperature [K]": AMBIENT_C + ZERO_C_IN_K,
            "Total heat transfer coefficient [W.m-2.K-1]": CONDUCTANCE_W_K
            / values["Cell cooling surface area [m2]"],
        }
    )
    physics = getattr(pybamm.lithium_ion, model)(options)
    simulation = pybamm.Simulation(physics, parameter_values=values, solver=solver)

    def trace() -> None:
        solution = pybamm.EmptySolution()
        for amperes in current_a:
            inputs = {"Current function [A]": amperes}
            solution = simulation.step(1.0, inputs=inputs, save=False, starting_solution=solution)
        assert abs(solution.t[-1] - len(current_a)) < 1e-3, "PyBaMM stopped at a cut-off"

    return trace


def best_time_s(trace: Trace) -> float:
    times_s = []
    for _ in range(REPEATS):
        started_s = time.perf_counter()
        trace()
        times_s.append(time.perf_counter() - started_s)
    return min(times_s)


def measure(model: str, current_a: list[float]) -> list[list[str]]:
    peers = {
        "PyBaMM, default solver": stock_pybamm(model, current_a, None),
        "PyBaMM, IDAKLUSolver": stock_pybamm(model, current_a, pybamm.IDAKLUSolver()),
        "PyBaMM, DiffsolSolver": stock_pybamm(model, current_a, pybamm.DiffsolSolver()),
    }
    fast = {
        "ours, no compiler": ours(model, current_a, "fast", compiled=False),
        "ours, compiled": ours(model, current_a, "fast"),
    }
    step_us = {n: 1e6 * best_time_s(trace) / len(current_a) for n, trace in (peers | fast).items()}
    fastest_peer_us = min(step_us[name] for name in peers)
    reference: NDArray[np.float64] = np.array(ours(model, current_a, "pybamm")())
    rows = []
    for name, microseconds in step_us.items():
        errors = ["", ""]
        if name in fast:
            worst = np.abs(np.array(fast[name]()) - reference).max(axis=0)
            errors = [f"{1000 * worst[0]:.2f}", f"{worst[1]:.4f}"]
        ratio = fastest_peer_us / microseconds
        rows.append([f"{model}: {name}", f"{microseconds:.1f}", f"{ratio:.2f}×", *errors])
    return rows


if __name__ == "__main__":
    trace_a = us06_cell_current_a()
    headers = ("Stepper", "µs a step", "Against PyBaMM's fastest", "Worst mV", "Worst K")
    models = sys.argv[1:] or ["SPM", "SPMe", "DFN"]
    record("stepping", Table(headers, [row for m in models for row in measure(m, trace_a)]))
