"""Write three logs as a cell tester would, for a reader who has none at hand.

The cell is PyBaMM's own simulation of a 5 Ah LG M50, read through slightly noisy instruments.
"""

import os

import numpy as np
import pandas as pd

os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"
import pybamm

PULSES = ["Discharge at 1.5C for 30 seconds", "Rest for 2 minutes", "Charge at 0.5C for 30 seconds"]
ONWARDS = ["Discharge at 1C for 5 minutes", "Rest for 10 minutes"]
LAP = ["Discharge at 0.6C for 90 seconds", "Discharge at 1.4C for 40 seconds"]
LAP += ["Charge at 0.4C for 20 seconds", "Rest for 30 seconds"]
TESTS = {
    "slow": (["Discharge at C/10 until 2.5 V"], "60 seconds"),
    "pulses": ((PULSES + ONWARDS) * 8, "2 seconds"),
    "drive": (LAP * 24, "2 seconds"),
}

noise = np.random.default_rng(0).normal
for name, (steps, period) in TESTS.items():
    cell = pybamm.ParameterValues("Chen2020")
    cell["Total heat transfer coefficient [W.m-2.K-1]"] = 20.0
    experiment = pybamm.Experiment(["Rest for 2 minutes", *steps], period=period)
    model = pybamm.lithium_ion.SPMe({"thermal": "lumped", "heat of mixing": "true"})
    simulation = pybamm.Simulation(model, parameter_values=cell, experiment=experiment)
    solved = simulation.solve(initial_soc=1.0 if name == "slow" else 0.9)
    rows = len(solved.t)
    log = {
        "Test Time (s)": solved.t,
        "Current (A)": -solved["Current [A]"].entries,
        "Voltage (V)": solved["Voltage [V]"].entries + noise(0, 0.001, rows),
        "Cell Temp (C)": solved["X-averaged cell temperature [C]"].entries + noise(0, 0.05, rows),
        "Chamber Temp (C)": 25.0,
    }
    pd.DataFrame(log).round(4).to_csv(f"{name}.csv", index=False)
    print(f"Wrote {name}.csv, {solved.t[-1] / 3600:.1f} hours")
