"""Packs of unequal cells and whole commands, beside PyBaMM, liionpack and the second release.

Run on a quiet machine: python benchmarks/pack_speed.py [--liionpack PYTHON] [--release PYTHON]

Those two peers need environments of their own. The first has liionpack==0.4.0, pybamm==24.11.*,
casadi==3.6.7, numpy<2 and pandas<3, and the second has this project at commit 4f47d1e.
"""

import argparse
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import cell_loops
import numpy as np
from recording import record
from speed import us06_cell_current_a
from ten_years import command
from timing import best_in_turns, best_s

import cosim
from controllers.policies.predictive import Predictive
from cosim.foundations.text_table import TextTable, number
from plant_models.cell import open_bank, open_cell
from plant_models.cell.bank import OneByOne
from plant_models.cell.kernels.vectors import vectors_here
from plant_models.cell.protocol import CellSpec

SPEC, ROUNDS, CHECKED_STEPS = CellSpec("SPMe", "Chen2020"), 4, 120
SPREAD = {"plant.spread": {"capacity": 0.02, "resistance": 0.08, "soc": 0.005}}
# Ten times the string, with a tenth of the charge, leaves each cell's load as it was.
PARALLEL = {"plant.parallel": 20, "vehicle.auxiliary_w": 500.0}
# At these, PyBaMM's fastest solver errs about as much as our stepper.
LOOSE = {"rtol": 1e-4, "atol": 1e-4}
EQUAL_ERROR = "The same with rtol and atol at 1e-4"
LOOP_STEP = f"""
import cosim
results = [cosim.run(cosim.Scenario.load("hot-highway", {SPREAD | PARALLEL})) for _ in range(2)]
print(min(each.summary["timing"]["loop_s"] / (len(each.timeseries) - 1) for each in results))
"""


def drawn_cells(count):
    """Capacity, added resistance, charge and coolant temperature."""
    random = np.random.default_rng(0)
    made = random.normal(1, 0.03, count), random.uniform(0, 0.005, count)
    return np.array([*made, random.normal(cell_loops.SOC, 0.02, count), np.linspace(20, 30, count)])


def cells_trace(bank, cells, current_a):
    (*made, socs, sinks_c), count = cells, cells.shape[1]
    bank.perturb("make", *made)
    currents_a = np.outer(current_a, np.ones(count))

    def trace():
        bank.reset(socs, cell_loops.AMBIENT_C)
        readings = []
        for amperes in currents_a:
            readings.append(bank.try_step(amperes, sinks_c, cell_loops.CONDUCTANCE_W_K, 1.0))
            bank.accept()
        return readings

    return trace


def each_step_s(trace, steps):
    return lambda: best_s(trace) / steps


def loop_step_s(keys, controller=lambda: None):
    scenario = cosim.Scenario.load("hot-highway", keys)

    def timed():
        result = cosim.run(scenario, controller=controller())
        assert result.summary["stop_reason"] == "completed"
        return result.summary["timing"]["loop_s"] / (len(result.timeseries) - 1)

    return timed


def step_tables(liionpack):
    current_a = us06_cell_current_a()
    steps = len(current_a)

    def in_lanes(count, steps=steps):
        return cells_trace(open_bank(SPEC, count), drawn_cells(count), current_a[:steps])

    pybamm_steps = {
        f"PyBaMM's bare step, {name}": each_step_s(
            cell_loops.pybamm_step(SPEC, current_a, name), steps
        )
        for name in ("IDAKLUSolver", "DiffsolSolver")
    }
    loose = cell_loops.pybamm_step(SPEC, current_a, "DiffsolSolver", **LOOSE)
    longer = {"plant.series": 960, "plant.parallel": 2, "sensors.current_noise_a": 0.02}
    ours = {
        EQUAL_ERROR: each_step_s(loose, steps),
        "One SPMe step": each_step_s(cell_loops.ours(SPEC, current_a), steps),
        "Each cell of 96, in lanes": each_step_s(in_lanes(96), 96 * steps),
        "Each cell of 960, in lanes": each_step_s(in_lanes(960), 960 * steps),
        "The closed loop, one cell": loop_step_s({}),
        "A whole car under `predictive`": loop_step_s({"car": "vw-id3"}),
        "The same in Chicago's weather, with a preview": loop_step_s(
            {"car": "vw-id3", "weather": "chicago", "controller.preview": True}
        ),
        "One cell, with the controller in Python": loop_step_s({}, Predictive),
        "The closed loop, 96 different cells": loop_step_s(SPREAD | PARALLEL),
        "The closed loop, 960 different cells": loop_step_s(SPREAD | PARALLEL | longer),
    }
    took_s = best_in_turns(pybamm_steps | ours, ROUNDS)
    if liionpack:
        script = Path(__file__).with_name("liionpack_step.py")
        took_s["liionpack, 96 cells, open loop"] = float(output_of(liionpack, script).split()[-1])
    fastest_s = min(took_s[name] for name in pybamm_steps)
    rows = [
        [
            name,
            number(1e6 * s, 1),
            *(f"{each / s:.3g}×" for each in (fastest_s, took_s[EQUAL_ERROR])),
        ]
        for name, s in took_s.items()
    ]
    headers = ("Step", "µs", "Against PyBaMM's fastest step", "Against that at equal error")
    exact_v = cell_loops.ours(SPEC, current_a, "pybamm")(read=True)[:, 0]
    errors = [
        [f"Worst error of {name}, mV", number(1000 * np.abs(trace(True)[:, 0] - exact_v).max(), 2)]
        for name, trace in (
            ("our step", cell_loops.ours(SPEC, current_a)),
            ("PyBaMM at 1e-4", loose),
        )
    ]

    print("PyBaMM steps each of the 96 cells alone", file=sys.stderr)
    alone, checked_a = OneByOne([open_cell(SPEC, "pybamm")]), current_a[:CHECKED_STEPS]
    each = [cells_trace(alone, cell, checked_a)() for cell in np.hsplit(drawn_cells(96), 96)]
    worst = np.abs(in_lanes(96, CHECKED_STEPS)() - np.concatenate(each, axis=2)).max(axis=(0, 2))
    lanes, loop = "Each cell of {}, in lanes", "The closed loop, {} different cells"
    checks = [
        *errors,
        [
            f"Worst of 96 cells against PyBaMM over {CHECKED_STEPS} s, mV",
            number(1000 * worst[0], 2),
        ],
        ["The same, K", number(worst[1], 4)],
        [
            "Ten times the cells: time in lanes",
            f"{10 * took_s[lanes.format(960)] / took_s[lanes.format(96)]:.1f}×",
        ],
        [
            "Ten times the cells: time of the loop",
            f"{took_s[loop.format(960)] / took_s[loop.format(96)]:.1f}×",
        ],
    ]
    return (
        TextTable(headers, rows, f"With {vectors_here()} vectors"),
        TextTable(("Check", "Result"), checks, "Accuracy and scaling"),
    )


def output_of(python, *arguments, cwd=None):
    return subprocess.run(
        [python, *map(str, arguments)], check=True, capture_output=True, text=True, cwd=cwd
    ).stdout


def release_table(release):
    """Both live the release's own taxi day."""
    pythons = (sys.executable, release)
    with tempfile.TemporaryDirectory() as folder:
        where = "import scenarios; print(scenarios.__path__[0])"
        taxi = Path(output_of(release, "-c", where, cwd=folder).strip(), "hot-taxi.toml")

        def least(measure, rounds=ROUNDS):
            return np.array(
                [*best_in_turns({p: partial(measure, p) for p in pythons}, rounds).values()]
            )

        def life_s(days):
            keys = "--set=life.longest_jump_days=1", f"--set=life.horizon_days={days}"
            return least(lambda python: command(python, "life", taxi, *keys)[0])

        # A run is short, so it takes more turns for each to meet a quiet spell.
        run_s, run_mb = least(lambda python: command(python, "run", "hot-highway"), 12).T
        step_s = least(lambda python: float(output_of(python, "-c", LOOP_STEP, cwd=folder)))
        found = {
            "A warm `cosim run hot-highway` with its report, s": run_s,
            "Its peak memory, MB": run_mb,
            "A simulated day of a life, s": (life_s(10) - life_s(2)) / 8,
            "A step of the loop with 96 different cells, µs": 1e6 * step_s,
        }
    rows = [
        [name, f"{now:.3g}", f"{then:.3g}", f"{100 * now / then:.0f} %"]
        for name, (now, then) in found.items()
    ]
    return TextTable(("Measure", "Now", "Release", "Share"), rows, "Beside release 4f47d1e")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--liionpack", help="the Python of an environment with liionpack")
    parser.add_argument("--release", help="the Python of an environment with commit 4f47d1e")
    given = parser.parse_args()
    # The commands come first, since a child's peak memory begins at this process's.
    beside = [release_table(given.release)] if given.release else []
    tables = [*step_tables(given.liionpack), *beside]
    # The peers' paths are this machine's own.
    sys.argv[1:] = [f"--{name} PYTHON" for name, python in vars(given).items() if python]
    record("pack_speed", *tables)


if __name__ == "__main__":
    main()
