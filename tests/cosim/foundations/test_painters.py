import contextlib
import pickle
import subprocess
import sys

import psutil
import pytest

import cosim

PROGRAM = """
import multiprocessing, os, sys, time
from functools import partial
from pathlib import Path
from cosim.foundations.reporting import painters

def sign(file, fate):
    if fate == "dies" and multiprocessing.parent_process():
        os._exit(1)
    if fate == "raises":
        raise OSError("the disk is full")
    Path(file).write_text(str(os.getpid()))

if __name__ == "__main__":
    method, fate = sys.argv[1:]
    multiprocessing.set_start_method(method)
    os.cpu_count = lambda: 2
    with painters.hired(time.time):
        for file in "abc":
            painters.begin(partial(sign, file, fate))
        painters.finish()
        print(os.getpid(), *(Path(file).read_text() for file in "abc"), flush=True)
        if fate == "orphaned":
            os._exit(0)
"""
METHODS = ["spawn", *["fork"] * (sys.platform == "linux")]


def run(folder, method, fate):
    (folder / "program.py").write_text(PROGRAM, encoding="utf-8")
    command = [sys.executable, "program.py", method, fate]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)


@pytest.mark.parametrize("method", METHODS)
def test_painters_do_the_jobs_and_leave_with_a_parent_that_is_killed(tmp_path, method):
    parent, *painters = map(int, run(tmp_path, method, "orphaned").stdout.split())
    assert len(painters) == 3
    assert parent not in painters
    for painter in painters:
        with contextlib.suppress(psutil.NoSuchProcess):
            process = psutil.Process(painter)
            psutil.wait_procs([process], timeout=2)
            assert process.status() == psutil.STATUS_ZOMBIE


def test_the_jobs_of_a_painter_that_dies_are_still_done(tmp_path):
    parent, *painters = run(tmp_path, METHODS[-1], "dies").stdout.split()
    assert painters == 3 * [parent]


def test_a_job_that_raises_does_so_in_the_parent(tmp_path):
    failed = run(tmp_path, METHODS[-1], "raises")
    assert failed.returncode == 1
    assert failed.stderr.endswith("OSError: the disk is full\n")


def test_what_a_painter_is_sent_needs_no_pandas(scenario, tmp_path, monkeypatch):
    """Loading it would take a painter longer than the drawing."""
    jobs = []
    monkeypatch.setattr("cosim.foundations.reporting.painters.begin", jobs.append)
    monkeypatch.setattr("cosim.foundations.reporting.page.Page.write", lambda *_: None)
    cosim.run(scenario()).save(tmp_path / "out")
    assert len(jobs) == 4
    program = "import pickle, sys; pickle.load(sys.stdin.buffer); print('pandas' in sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", program], input=pickle.dumps(jobs), capture_output=True, check=True
    )
    assert done.stdout.strip() == b"False"
