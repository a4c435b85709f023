"""The same sweep on one worker and on two, start-up and report included."""

import tempfile
import time
from pathlib import Path

from recording import record

import cosim
from cosim.foundations.text_table import TextTable
from cosim.workflows.sweep.batch import sweep
from cosim.workflows.sweep.plan import plan_runs

RUNS = 120


def main():
    base, runs = (
        cosim.Scenario.load("hot-highway"),
        plan_runs(["ambient_c=uniform(25,42)"], RUNS, 0),
    )
    cosim.run(base)
    took_s, tables = {}, {}
    for workers in (1, 2):
        with tempfile.TemporaryDirectory() as out:
            started_s = time.perf_counter()
            sweep(base, runs, Path(out), workers=workers)
            took_s[workers] = time.perf_counter() - started_s
            tables[workers] = Path(out, "sweep.csv").read_bytes()
    rows = [
        [
            str(n),
            f"{RUNS / took_s[n]:.2f}",
            f"{took_s[1] / took_s[n]:.2f}×",
            str(tables[n] == tables[1]),
        ]
        for n in took_s
    ]
    record("sweep_scaling", TextTable(("Workers", "Runs a second", "Ratio", "Same bytes"), rows))


if __name__ == "__main__":
    main()
