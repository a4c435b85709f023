"""Ours beside its peers on one US06 current trace at 1 s, and how a run grows with its drive.

Run on a quiet machine: python benchmarks/speed.py [MODEL ...]
"""

import multiprocessing
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import cell_loops
import numpy as np
import psutil
from timing import best_in_turns, best_s

from cosim.foundations.text_table import TextTable, number
from plant_models.cell.protocol import CellSpec

ROUNDS, TURN_S, PARALLEL, DFN_STEPS = 5, 0.5, 24, 100
# A contender's process keeps its trace here between its turns.
_kept = {}


def fresh_process():
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


def with_peak_mb(pool, work, *arguments):
    """Return the work's result, and the peak memory of the process that did it."""
    process, peak_bytes, done = psutil.Process(pool.submit(_pid).result()), 0, threading.Event()
    future = pool.submit(work, *arguments)
    future.add_done_callback(lambda _: done.set())
    while not done.wait(0.02):
        peak_bytes = max(peak_bytes, process.memory_info().rss)
    return future.result(), max(peak_bytes, process.memory_info().rss) / 1e6


def alone(work, *arguments):
    with fresh_process() as pool:
        return with_peak_mb(pool, work, *arguments)


def _pid():
    return psutil.Process().pid


def _keep_trace(build, *arguments):
    _kept["trace"] = build(*arguments)
    return _kept["trace"](read=True)


def _time_trace_s():
    return best_s(_kept["trace"], TURN_S)


def race(contenders, spec, current_a):
    """Return each one's seconds for the trace, and its readings with its peak memory."""
    with ExitStack() as stack:
        pools = {name: stack.enter_context(fresh_process()) for name in contenders}
        found = {
            name: with_peak_mb(pools[name], _keep_trace, build, spec, current_a, *options)
            for name, (build, *options) in contenders.items()
        }

        def turn_s(name):
            return pools[name].submit(_time_trace_s).result()

        return best_in_turns({name: partial(turn_s, name) for name in pools}, ROUNDS), found


def cell_rows(spec, current_a):
    print(f"Timing {spec.model}", file=sys.stderr)
    steps = {
        f"PyBaMM step, {name or 'default solver'}": (cell_loops.pybamm_step, name)
        for name in (None, "IDAKLUSolver", "DiffsolSolver")
    }
    has_nrel_rival = spec.model == "Thevenin" and find_spec("thevenin")  # Not on Python 3.14.
    others = {
        "PyBaMM solve, open loop": (cell_loops.pybamm_solve,),
        **({"NREL thevenin": (cell_loops.nrel_thevenin,)} if has_nrel_rival else {}),
        "ours, no compiler": (cell_loops.ours, "fast", False),
        "ours, compiled": (cell_loops.ours, "fast", True),
    }
    # Ours is built first, so that what is measured is a cached stepper.
    cell_loops.ours(spec, current_a)
    reference = cell_loops.ours(spec, current_a, "pybamm")(read=True)
    took_s, found = race(steps | others, spec, current_a)
    fastest_s, rows = min(took_s[name] for name in steps), []
    for name, (readings, peak_mb) in found.items():
        worst = [np.nan] * 2 if readings is None else np.abs(readings - reference).max(axis=0)
        speed = number(1e6 * took_s[name] / len(current_a), 1), f"{fastest_s / took_s[name]:.2f}×"
        errors = number(1000 * worst[0], 2), number(worst[1], 4)
        rows.append([f"{spec.model}: {name}", *speed, *errors, number(peak_mb, 0)])
    return rows


def drive(repeat):
    import cosim

    # A pack large enough for the longer drive.
    keys = {"drive.repeat": repeat, "plant.capacity_ah": 80.0 * max(1, repeat / 5)}
    return cosim.run(cosim.Scenario.load("hot-highway", keys))


def longer_drive_ratio():
    """Ten short drives take turns with one long one, since a short one alone can be lucky."""

    def loops_s(repeat, count):
        return sum(drive(repeat).summary["timing"]["loop_s"] for _ in range(count))

    took_s = best_in_turns({"ten": lambda: loops_s(5, 10), "long": lambda: loops_s(50, 1)}, ROUNDS)
    return 10 * took_s["long"] / took_s["ten"]


def closed_loop(repeat):
    """Return the size of the rows and of the report."""
    result = drive(repeat)
    assert result.summary["stop_reason"] == "completed"
    with tempfile.TemporaryDirectory() as out:
        result.save(out)
        report_mb = Path(out, "report.html").stat().st_size / 1e6
    rows = result.timeseries
    return rows.memory_usage().sum() / 1e6, report_mb


def command_s(*arguments):
    def call():
        subprocess.run([sys.executable, "-m", "cosim", *arguments], check=True, capture_output=True)

    return best_s(call, 2.0)


def product_table():
    alone(closed_loop, 1)
    ((short_rows_mb, _), short_mb), ((rows_mb, report_mb), long_mb) = (
        alone(closed_loop, repeat) for repeat in (5, 50)
    )
    rows = [
        ["`cosim --help`, s", number(command_s("--help"), 2)],
        ["Ten times the drive: loop time", f"{longer_drive_ratio():.1f}×"],
        ["Peak memory, MB", f"{short_mb:.0f} to {long_mb:.0f}"],
        ["Of which one copy of the rows, MB", f"{short_rows_mb:.1f} to {rows_mb:.1f}"],
        ["The longer drive's report, MB", number(report_mb, 2)],
    ]
    return TextTable(("Measure", "Result"), rows, "The whole product")


def us06_cell_current_a():
    import cosim

    keys = {"plant.parallel": PARALLEL, "plant.parameters": "Chen2020", "controller.name": "none"}
    pack_a = cosim.run(cosim.Scenario().with_overrides(keys)).timeseries["current_a"]
    return (pack_a[1:] / PARALLEL).tolist()


def main(models):
    from fmu_loops import fmu_table
    from recording import record

    from plant_models.cell.cell_file import CellFile

    current_a, rows = us06_cell_current_a(), []
    with tempfile.TemporaryDirectory() as scratch:
        circuit = Path(scratch, "circuit.json")
        CellFile(chamber_w_k=1.0, circuit=cell_loops.circuit_tables()).write(circuit)
        for model in models:
            spec = CellSpec(model, str(circuit) if model == "Thevenin" else "Chen2020")
            rows += cell_rows(spec, current_a[:DFN_STEPS] if model == "DFN" else current_a)
    headers = ("Stepper", "µs a step", "Against PyBaMM's fastest step", "Worst mV", "Worst K")
    tables = [TextTable((*headers, "Peak MB"), rows, "One cell")]
    tables += [product_table(), fmu_table()] if "SPMe" in models else []
    record("speed", *tables)


if __name__ == "__main__":
    main(sys.argv[1:] or ["SPM", "SPMe", "DFN", "Thevenin"])
