"""Print liionpack's seconds a step for 96 SPMe cells in series. `pack_speed.py` runs this.

It needs an environment of its own, which docs/speed.md describes.
"""

import time

import liionpack
import pybamm

STEPS, ROUNDS = 60, 3


def simulation(parameter_values):
    model = liionpack.add_events_to_model(pybamm.lithium_ion.SPMe({"thermal": "lumped"}))
    solver = pybamm.CasadiSolver(mode="safe")
    return pybamm.Simulation(model, parameter_values=parameter_values, solver=solver)


def solve_s(steps):
    netlist = liionpack.setup_circuit(Np=1, Ns=96, V=4.0, I=5.0)
    experiment = pybamm.Experiment([f"Discharge at 5 A for {steps} seconds"], period="1 second")
    values, started_s = pybamm.ParameterValues("Chen2020"), time.perf_counter()
    found = liionpack.solve(netlist, simulation, values, experiment, initial_soc=0.8)
    assert len(found["Time [s]"]) >= steps, "liionpack stopped early"
    return time.perf_counter() - started_s


if __name__ == "__main__":
    solve_s(2)
    rounds = [(solve_s(2 * STEPS), solve_s(STEPS)) for _ in range(ROUNDS)]
    long_s, short_s = map(min, zip(*rounds, strict=True))
    # The difference leaves its set-up out.
    print((long_s - short_s) / STEPS)
