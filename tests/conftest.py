import contextlib
import gc
import io
import os
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import pytest

import cosim
from cosim.cli import main

# Tests leave the user's cache alone, but keep their own between runs: compiling is slow.
os.environ.setdefault("COSIM_CACHE", str(Path(__file__).parents[1] / ".test_cache"))
# The workers fill the cores already, and a thread that waits for work spins.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# As the command line does: sweeping the objects of PyBaMM and PyTorch is a tenth of the time.
gc.set_threshold(100_000)


@pytest.fixture(scope="session")
def data():
    """The folder of measured data."""
    folder = os.environ.get("COSIM_DATA")
    if not folder:
        pytest.skip("COSIM_DATA does not name the folder of measured data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def cli():
    """Run a command in this process; the result has `status`, `out` and `err`."""

    def call(*arguments):
        out, err = io.StringIO(), io.StringIO()
        with (
            contextlib.redirect_stdout(out),
            contextlib.redirect_stderr(err),
            pytest.raises(SystemExit) as stopped,
        ):
            main([str(argument) for argument in arguments])
        return SimpleNamespace(status=stopped.value.code, out=out.getvalue(), err=err.getvalue())

    return call


@pytest.fixture(scope="session")
def scenario():
    """One US06 on a small pack with the cheapest predictor; keys use `__` for dots."""

    def build(**keys):
        base = {"plant.capacity_ah": 120, "predictor.name": "linear-trend"}
        changes = {key.replace("__", "."): value for key, value in keys.items()}
        return cosim.Scenario().with_overrides(base | changes)

    return build


@pytest.fixture(scope="session")
def shipped_run():
    """A shipped scenario's result, which is run only once. Do not change it."""

    @cache
    def result(name, controller=None):
        keys = {"controller.name": controller} if controller else {}
        return cosim.run(cosim.Scenario.load(name, keys))

    return result


@pytest.fixture
def cycle_file(tmp_path):
    """Write speeds in km/h, one a second, as a cycle file."""

    def write(speeds_kmh):
        file = tmp_path / "cycle.csv"
        rows = "".join(f"{second},{speed}\n" for second, speed in enumerate(speeds_kmh))
        file.write_text("time_s,speed_kmh\n" + rows, encoding="utf-8")
        return file

    return write
