import json
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import pandas as pd
import psutil
import pytest
from distributed import LocalCluster

import cosim
from cosim.foundations import workers as pools
from cosim.foundations.workers import dispatcher
from cosim.workflows.sweep.job import Packer, row_of_job
from cosim.workflows.sweep.plan import plan_runs
from cosim.workflows.sweep.report import sweep_verdicts

SHORT = "--set=drive.repeat=1", "--set=predictor.name=persistence"
OWN = """
import os, pathlib, cosim
from helper import COOLING

class Own:
    def __init__(self, dies_once=""):
        # A file that an option names outright would count as an input that has changed.
        if dies_once and not os.path.exists(dies_once + ".mark"):
            pathlib.Path(dies_once + ".mark").touch()
            os._exit(9)

    def decide(self, seen):
        return cosim.Command(cooling=COOLING)
"""


FATED = """
import os, pathlib, cosim

class Fated:
    def __init__(self, fate):
        self.fate = fate

    def decide(self, seen):
        print("A user's print does no harm")
        if seen.time_s > 5 and self.fate == "dies":
            os._exit(9)
        if seen.time_s > 5 and self.fate == "raises":
            raise ValueError("no good")
        if seen.time_s > 5 and self.fate == "hangs":
            pathlib.Path("hanging").touch()
            # Native code that never lets another thread run.
            sum(range(10**15))
        return cosim.Command()
"""


@pytest.fixture
def fated(tmp_path, cycle_file, monkeypatch):
    """The keys of a short drive with a controller whose option `fate` says how it ends."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "fated.py").write_text(FATED)
    return {"controller.name": "fated.py:Fated", "drive.cycle": cycle_file(range(20))}


def flags_of(keys):
    return [*SHORT, *(f"--set={key}={value}" for key, value in keys.items())]


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture
def own(tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "own.py").write_text(OWN)
    (tmp_path / "mine" / "helper.py").write_text("COOLING = 0.5")
    return f"{tmp_path / 'mine' / 'own.py'}:Own"


def test_a_grid_shares_its_random_draws_and_a_seed_repeats_them():
    varied = ["controller.name=none,pid", "ambient_c=uniform(20,40)", "a=[1,2],{b=3}"]
    runs = plan_runs(varied, 50, 1)
    assert runs == plan_runs(varied, 50, 1) != plan_runs(varied, 50, 2)
    assert [run["a"] for run in runs[::50]] == [[1, 2], {"b": 3}] * 2
    drawn_c = [run["ambient_c"] for run in runs]
    assert drawn_c[:50] == drawn_c[150:]
    assert 20 <= min(drawn_c) < 23 < 37 < max(drawn_c) <= 40


@pytest.mark.parametrize("varied", ["ambient_c", "a=1,,2", "a=uniform(3)", "a=uniform(3,1)"])
def test_a_malformed_variation_is_refused(varied):
    with pytest.raises(cosim.InputError, match="--vary"):
        plan_runs([varied], 2, 0)


def test_a_job_runs_after_its_files_are_gone(scenario, own, cycle_file, tmp_path):
    mine = scenario(controller__name=own, drive__cycle=cycle_file(range(60)))
    packer = Packer()
    job = packer.pack(mine, {})
    shutil.rmtree(tmp_path)
    outcome = row_of_job(job, *map(packer.bundles.get, job.folders))
    assert (outcome["reason"], outcome["figures"]["duration_s"]) == (None, 59)


def test_each_run_imports_its_own_helper_and_sees_an_edit(scenario, cycle_file, tmp_path):
    short = scenario(drive__cycle=cycle_file(range(9)), ambient_c=35.0)

    def cooling_wh(folder, cooling):
        (tmp_path / folder).mkdir(exist_ok=True)
        (tmp_path / folder / "ctl.py").write_text(OWN)
        (tmp_path / folder / "helper.py").write_text(f"COOLING = {cooling}")
        packer = Packer()
        job = packer.pack(short, {"controller.name": f"{tmp_path / folder / 'ctl.py'}:Own"})
        return row_of_job(job, *map(packer.bundles.get, job.folders))["figures"]["cooling_wh"]

    assert 0 == cooling_wh("a", 0.0) < cooling_wh("b", 0.5) < cooling_wh("a", 1.0)


def test_little_memory_means_fewer_local_workers(monkeypatch):
    monkeypatch.setattr("distributed.system.MEMORY_LIMIT", 700e6)
    assert pools.usable_cores() == 1


@pytest.mark.slow
def test_a_sweep_whose_workers_have_all_paused_says_so(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(dispatcher, "_PATIENCE_S", 1.0)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with LocalCluster(n_workers=1, processes=False, memory_limit="10MB", **local) as cluster:
        wait_for(lambda: cluster.workers[0].status.name == "paused")
        flags = "--samples=2", "--scheduler", cluster.scheduler_address
        done = cli("sweep", *flags, *SHORT, "--out", tmp_path)
    assert (done.status, "paused for lack of memory" in done.err) == (1, True)


@pytest.mark.slow
def test_a_failed_run_is_a_row_and_the_rest_are_those_of_cosim_run(cli, tmp_path):
    varied = "--vary=ambient_c=30,400", "--vary=controller.name=none,=1+1"
    assert cli("sweep", *varied, *SHORT, "--workers=1", "--out", tmp_path).status == 0
    table = pd.read_csv(tmp_path / "sweep.csv")
    assert list(table["stop_reason"]) == ["completed", "failed", "failed", "failed"]
    assert "no controller" in table["reason"][1]
    assert table["controller.name"][1] == "'=1+1"
    keys = {"drive.repeat": 1, "ambient_c": 30, "controller.name": "none"}
    alone = cosim.run(cosim.Scenario.load("hot-highway", keys)).summary["kpis"]
    assert table["peak_temperature_c"][0] == pytest.approx(alone["peak_temperature_c"], rel=1e-9)


def test_a_misspelt_key_is_bad_input(cli, tmp_path):
    done = cli("sweep", "--vary=ambeint_c=1,2", "--out", tmp_path / "out")
    assert (done.status, "ambient_c" in done.err) == (2, True)


@pytest.mark.slow
def test_a_cluster_survives_a_dead_worker_and_a_killed_sweep_resumes(cli, own, tmp_path):
    def start(*arguments, folder):
        (tmp_path / folder).mkdir()
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen(
            [sys.executable, "-m", *arguments], cwd=tmp_path / folder, **quiet
        )
        running.callback(process.wait)
        running.callback(process.kill)
        return process

    local = "--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"
    found, journal = tmp_path / "scheduler.json", tmp_path / "out" / "runs.jsonl"
    with ExitStack() as running:
        start("dask", "scheduler", *local, "--port=0", f"--scheduler-file={found}", folder="s")
        wait_for(lambda: found.is_file() and found.read_text().rstrip().endswith("}"))
        address = json.loads(found.read_bytes())["address"]
        workers = [
            start("dask", "worker", address, *local, "--no-nanny", "--nthreads=1", folder=name)
            for name in "ab"
        ]
        keys = f"controller.name={own}", f"controller.options.dies_once='{tmp_path / 'died'}'"
        sweep = ["sweep", "--samples=12", *SHORT, *(f"--set={key}" for key in keys)]
        sweep += ["--scheduler", address, "--out", str(tmp_path / "out")]
        first = start("cosim", *sweep, folder="c")
        wait_for(lambda: journal.is_file() and journal.read_text().count("identity") >= 3)
        workers[0].kill()
        wait_for(lambda: journal.read_text().count("identity") >= 5)
        first.kill()
        first.wait()
        kept = journal.read_text().count("identity")
        with journal.open("a") as file:
            file.write('\n{"cut sh')
        resumed = cli(*sweep)
        assert ((tmp_path / "died.mark").exists(), workers[1].poll()) == (True, None)
    assert resumed.status == 0
    assert f"{kept} of 12 done" in resumed.err
    assert journal.read_text().count("identity") == 12
    assert list(pd.read_csv(tmp_path / "out" / "sweep.csv")["stop_reason"]) == ["completed"] * 12


@pytest.mark.slow
def test_a_crash_and_a_hang_are_one_failed_row_each_even_with_one_worker(cli, fated, tmp_path):
    fates = "--vary=controller.options.fate=lives,dies,lasts,hangs,thrives"
    done = cli("sweep", fates, *flags_of(fated), "--workers=1", "--timeout=3", "--out=out")
    table = pd.read_csv(tmp_path / "out" / "sweep.csv")
    assert done.status == 0
    assert list(table["stop_reason"]) == ["completed", "failed"] * 2 + ["completed"]
    assert "killed its worker twice (exit status 9)" in table["reason"][1]
    assert "time limit of 3 s" in table["reason"][3]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows sends Ctrl-C to a whole console")
def test_ctrl_c_gives_one_line_and_rows_that_open_and_leaves_no_process(cli, fated, tmp_path):
    fates = "--vary=controller.options.fate=lives,lasts,hangs,thrives"
    command = [sys.executable, "-m", "cosim", "sweep", fates, *flags_of(fated)]
    with (tmp_path / "err").open("w") as err:
        sweep = subprocess.Popen(
            [*command, "--workers=1", "--out=out"],
            stderr=err,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        )
    try:
        journal = tmp_path / "out" / "runs.jsonl"
        wait_for(
            lambda: (tmp_path / "hanging").exists() and journal.read_text().count("ident") == 2
        )
        children = psutil.Process(sweep.pid).children(recursive=True)
        sweep.send_signal(signal.SIGINT)
        assert sweep.wait(120) == 130
    finally:
        sweep.kill()
    lines = (tmp_path / "err").read_text().splitlines()
    assert [line for line in lines if not line.startswith(("A user's", "4 runs"))] == [
        "Interrupted. 2 of 4 runs are in out/sweep.csv. Run the same command again to resume."
    ]
    assert children
    assert not any(child.is_running() for child in children)
    assert list(pd.read_csv(tmp_path / "out" / "sweep.csv")["stop_reason"]) == ["completed"] * 2
    (tmp_path / "out" / "report.html").unlink()
    assert cli("report", "out").status == 0
    assert "a sweep of 2 runs" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert (tmp_path / "out" / "UNFINISHED.txt").is_file()


@pytest.mark.slow
def test_run_many_gives_whole_results_in_order_and_an_error_for_a_failed_run(scenario, fated):
    fates = "lives", "raises", "dies"
    base = scenario().with_overrides(fated)
    scenarios = [base.with_overrides({"controller.options.fate": fate}) for fate in fates]
    scenarios += [base, scenario(drive__cycle=fated["drive.cycle"], ambient_c=40.0)]
    lived, raised, died, refused, warm = cosim.run_many(scenarios, workers=2)
    for result, given in ((lived, scenarios[0]), (warm, scenarios[-1])):
        alone = cosim.run(given)
        # Under pandas 2, importing mat-io changes the type of strings in this process alone.
        assert result.timeseries.to_csv() == alone.timeseries.to_csv()
        assert (result.scenario, result.summary["notes"]) == (given, alone.summary["notes"])
    assert (type(raised), "no good" in str(raised)) == (cosim.ComponentError, True)
    assert (raised.result.scenario, len(raised.result.timeseries)) == (scenarios[1], 7)
    assert (type(died), died.result) == (cosim.ComponentError, None)
    assert (type(refused), "fate" in str(refused)) == (cosim.InputError, True)


def test_run_many_checks_what_it_is_given_before_any_run():
    assert cosim.run_many([]) == []
    for scenarios, options in (("hot-highway", {}), (["hot-higway"], {}), ([], {"workers": 0})):
        with pytest.raises(cosim.InputError):
            cosim.run_many(scenarios, **options)


def test_a_sweep_of_controllers_says_how_each_did():
    table = pd.DataFrame(
        {
            "controller.name": ["none", "none", "pid", "pid"],
            "stop_reason": "completed",
            "peak_temperature_c": [48.0, 50.0, 41.0, None],
            "cooling_wh": [0.0, 0.0, 90.0, None],
            "heating_wh": [0.0, 0.0, 10.0, None],
            "unmet_wh": 0.0,
            "requirements_met": True,
            "reason": [None, None, None, "It crashed."],
            "problem": None,
        }
    )
    said = sweep_verdicts(table)[-1]
    assert "the controller none peaked at 49.0 °C on 0 Wh" in said
    assert "pid peaked at 41.0 °C on 100 Wh" in said
