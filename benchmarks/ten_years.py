"""A commuter's ten years, as a whole command, beside a run of release 4f47d1e. It needs Linux."""

import argparse
import os
import subprocess
import sys
import tempfile
import time

from recording import record

from cosim.foundations.text_table import TextTable, number

LIFE = ("life", "--car=tesla-model3-lr", "--weather=chicago", "--set=life.end_of_life=0.7")


def command(python, *arguments):
    """Its seconds, and its peak memory in MB."""
    with tempfile.TemporaryDirectory() as folder:
        line, started_s = [python, "-m", "cosim", *arguments, "--out=out"], time.perf_counter()
        child = subprocess.Popen(line, cwd=folder, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            raise subprocess.CalledProcessError(child.returncode, line)
        return time.perf_counter() - started_s, usage.ru_maxrss / 1000


def life(years, controller):
    keys = f"--set=life.horizon_days={365 * years}", f"--controller={controller}"
    return command(sys.executable, *LIFE, *keys)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", required=True, help="the Python of an environment that has it")
    release = parser.parse_args().release

    def runs_s():
        return [command(release, "run", "hot-highway")[0] for _ in range(3)]

    # These warm the caches too.
    times_s, lives = runs_s(), {(10, "thermostat"): life(10, "thermostat")}
    for asked in ((10, "thermostat"), (10, "predictive"), (2, "predictive")):
        lives[asked] = life(*asked)
        times_s += runs_s()
    run_s = min(times_s)
    rows = [
        [f"{years} years, {name}", number(spent_s, 1), number(spent_s / run_s, 1), number(mb, 0)]
        for (years, name), (spent_s, mb) in lives.items()
    ]
    headers = (
        "Life",
        "Seconds",
        f"Times that release's hot-highway, {run_s:.2f} s",
        "Peak memory, MB",
    )
    sys.argv[1:] = "--release", "PYTHON"
    record("ten_years", TextTable(headers, rows))


if __name__ == "__main__":
    main()
