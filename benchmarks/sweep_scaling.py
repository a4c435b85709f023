"""The same sweep on one worker and on two, start-up and report included."""

import tempfile
from functools import partial
from pathlib import Path

from recording import record
from timing import best_in_turns, best_s

import cosim
from cosim.foundations.text_table import TextTable
from cosim.workflows.sweep.batch import sweep
from cosim.workflows.sweep.plan import plan_runs

RUNS, ROUNDS = 120, 3


def main():
    base, runs = (
        cosim.Scenario.load("hot-highway"),
        plan_runs(["ambient_c=uniform(25,42)"], RUNS, 0),
    )
    cosim.run(base)
    tables = {}

    def timed_s(workers):
        with tempfile.TemporaryDirectory() as out:
            seconds = best_s(lambda: sweep(base, runs, Path(out), workers=workers))
            tables[workers] = Path(out, "sweep.csv").read_bytes()
        return seconds

    took_s = best_in_turns({workers: partial(timed_s, workers) for workers in (1, 2)}, ROUNDS)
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
