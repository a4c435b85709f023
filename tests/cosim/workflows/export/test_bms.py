import json
import re
import subprocess
import sys
import zipfile

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.ssp.simulation import simulate_ssp
from fmpy.ssp.ssd import read_ssd
from fmpy.validation import validate_fmu

import cosim
from cosim.codegen import networks, translation
from cosim.workflows.export.export import export_fmu
from plant_models.compiler import find_compiler, is_microsofts

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(find_compiler() is None, reason="it takes a C compiler"),
]
# Production sensors, a drive, and a cold charge that the controller sees coming.
TRIP = """
format_version = 2
ambient_c = 8.0
drive.cycle = "us06"
drive.then = [{ charge_to_soc = 0.55, charge_c_rate = 1.5 }]
plant = { capacity_ah = 100.0, initial_soc = 0.5 }
controller = { name = "predictive", preview = true, limit_c = 24.0 }
"""
SECOND_MASTER = """
import json, sys
from libcosimpy.CosimExecution import CosimExecution
from libcosimpy.CosimObserver import CosimObserver

execution, observer = CosimExecution.from_ssp_file(sys.argv[1]), CosimObserver.create_last_value()
execution.add_observer(observer)
pack = execution.slave_index_from_instance_name("pack")
at = [each.reference for each in execution.slave_variables(pack) if each.name == b"temperature_c"]
rows = []
for _ in range(int(sys.argv[2])):
    execution.step(4)
    rows += observer.last_real_values(pack, at)
print("trace", json.dumps(rows), "end")
"""


@pytest.fixture(scope="module")
def trip(tmp_path_factory):
    (file := tmp_path_factory.mktemp("trip") / "trip.toml").write_text(TRIP, encoding="utf-8")
    return file


@pytest.fixture(scope="module")
def thermostat(cli, tmp_path_factory):
    file = tmp_path_factory.mktemp("bms") / "bms.fmu"
    flags = "--controller=thermostat", "--cycle=us06", "--platform=here", "--out", file
    done = cli("fmu", "export", "--part=bms", *flags)
    assert done.status == 0, done.err
    assert re.search(r"600 steps.*\n.*\d+ kB of state.*\nA step takes [\d.]+ µs", done.out)
    return file


@pytest.mark.long
@pytest.mark.parametrize(
    ("keys", "fmi"),
    [
        ({}, 2),
        ({"controller.name": "precondition", "sensors.thermometer": False}, 3),
        ({"controller.name": "pid", "controller.period_s": 2.0, "sensors.period_s": 2.0}, 2),
        ({"predictor.name": "ridge"}, 2),
        ({"predictor.name": "wst-lstm", "predictor.options.calibration": "poly2"}, 2),
    ],
    ids=str,
)
def test_brought_back_with_no_map_it_repeats_the_built_in_run(trip, keys, fmi, tmp_path):
    scenario = cosim.Scenario.load(trip, keys)
    export_fmu(scenario, file := tmp_path / "bms.fmu", "bms", fmi, ["here"])
    assert validate_fmu(str(file)) == []
    ours, back = cosim.run(scenario), cosim.run(scenario.with_overrides({"controller.name": file}))
    assert min(ours.timeseries[name].max() for name in ("cooling", "heating")) > 0
    assert back.timeseries["temperature_c"].to_numpy() == pytest.approx(
        ours.timeseries["temperature_c"].to_numpy(), abs=0.05
    )
    for name in ("energy_wh", "cooling_wh", "heating_wh"):
        assert back.summary["kpis"][name] == pytest.approx(ours.summary["kpis"][name], rel=0.01)


def test_fed_a_runs_readings_it_gives_that_runs_estimates(thermostat):
    keys = {"drive": {"cycle": "us06"}, "controller.name": "thermostat"}
    rows = cosim.run(cosim.Scenario.load("hot-highway", keys)).timeseries
    names = "voltage_v", "current_a", "temperature_c", "coolant_c", "ambient_c"
    columns = [rows["time_s"], *(rows[f"measured_{name}"] for name in names)]
    given = np.rec.fromarrays(columns, names=["time", *names])
    found = fmpy.simulate_fmu(thermostat, input=given, stop_time=600, output_interval=1)[1:]
    for name in ("estimated_soc", "forecast_60s_c", "forecast_300s_upper_c", "warning_20s_c"):
        assert found[name][::5] == pytest.approx(rows[name][:-1:5].to_numpy(), abs=1e-6)
    assert 1 - found["soh"][-1] == pytest.approx(1 - rows["soh"].iloc[-1], rel=0.4)
    assert found["rul_cycles"][-1] == pytest.approx(rows["rul_cycles"].iloc[-1], rel=0.01)
    assert found["discharge_limit_a"].min() > found["charge_limit_a"].max() > 0


def test_a_threshold_is_tunable_while_it_runs_and_is_checked(thermostat, tmp_path):
    description = fmpy.read_model_description(thermostat)
    at = {each.name: [each.valueReference] for each in description.modelVariables}
    bms = fmpy.instantiate_fmu(fmpy.extract(thermostat, tmp_path / "fmu"), description)
    bms.enterInitializationMode()
    bms.exitInitializationMode()
    bms.setReal(at["voltage_v"] + at["temperature_c"], [380.0, 34.0])
    cooling = []
    for second, (name, value) in enumerate([("limit_c", 45), ("on_margin_k", 12), ("limit_c", 60)]):
        bms.setReal(at[name], [value])
        bms.doStep(second, 1.0)
        cooling += bms.getReal(at["cooling"])
    assert cooling == [0, 1, 0]
    bms.setReal(at["derate_band_k"], [0.0])
    with pytest.raises(FMICallException):
        bms.doStep(3, 1.0)
    with pytest.raises(FMICallException):
        bms.setReal(at["initial_soc"], [0.3])
    bms.freeInstance()


def test_its_options_and_its_state_work_as_a_built_in_controllers_do(thermostat):
    def scenario(name):
        controller = {"name": name, "options": {"on_margin_k": 4.0}}
        return cosim.Scenario.load("hot-highway", {"drive.repeat": 1, "controller": controller})

    with cosim.Session(scenario(thermostat)) as session:
        snapshot = session.snapshot()
        for _ in range(400):
            session.step()
        session.restore(snapshot)
        while not session.done:
            session.step()
        cooling = session.result().timeseries["cooling"]
    assert cooling.equals(cosim.run(scenario("thermostat")).timeseries["cooling"])
    assert 0 < cooling.mean() < 0.9


def test_the_c_is_strict_c99_with_no_allocation_and_no_global_state(thermostat, tmp_path):
    if is_microsofts(compiler := find_compiler()) or sys.platform != "linux":
        pytest.skip("it reads an ELF object's symbols")
    zipfile.ZipFile(thermostat).extractall(tmp_path)
    strict = "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-O1", "-c"
    subprocess.run([*compiler, *strict, "sources/bms.c"], cwd=tmp_path, check=True)
    listed = subprocess.run(
        ["nm", "bms.o"], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    symbols = [line.split()[-2:] for line in listed.stdout.splitlines()]
    assert {name for kind, name in symbols if kind == "T"} == {"bms_start", "bms_step"}
    assert not [name for kind, name in symbols if kind in "bBdDcC" or "alloc" in name]
    header = (tmp_path / "sources" / "bms.h").read_text(encoding="utf-8")
    assert "/* Full cooling starts this far below the limit [K] */\n  double on_margin_k;" in header


@pytest.mark.parametrize(
    ("flag", "named"),
    [
        ("--controller=mpc", "mpc cannot be exported"),
        ("--controller=none", "none cannot be exported"),
        ("--controller=examples/own_controller.py:Mine", "Mine cannot be exported"),
        ("--predictor=xgboost", "xgboost cannot be exported"),
        ("--predictor=linear-trend", "linear-trend cannot be exported"),
        ("--set=bms.soc_estimator=mine.py:Counter", "Counter cannot be exported"),
    ],
)
def test_anything_else_is_refused_by_name(cli, flag, named, tmp_path):
    done = cli("fmu", "export", "--part=bms", flag, "--out", tmp_path / "bms.fmu")
    assert (done.status, named in done.err, "xport" in done.err.split(named)[-1]) == (2, True, True)
    assert not [*tmp_path.iterdir()]


@pytest.mark.parametrize(
    ("module", "name", "fault", "predictor", "said"),
    [
        (networks, "_LSTM", ("frames - 1 - turn", "turn"), "wst-lstm", "ONNX Runtime"),
        (translation, "HELPERS", ("b > a ? b : a", "a"), "adaptive", "where Python gives"),
    ],
    ids=["a backward LSTM that runs forwards", "a wrong maximum"],
)
def test_a_miscompiled_export_fails(
    cli, module, name, fault, predictor, said, monkeypatch, tmp_path
):
    flags = f"--predictor={predictor}", "--cycle=us06", "--out", tmp_path / "bms.fmu"
    monkeypatch.setattr("cosim.loop.master.Master.compile", lambda master: None)
    monkeypatch.setattr(module, name, getattr(module, name).replace(*fault))
    done = cli("fmu", "export", "--part=bms", *flags)
    assert (done.status, said in done.err) == (1, True), done.err
    assert not [*tmp_path.iterdir()]


def test_a_model_that_the_user_trained_exports(cli, shipped_run, tmp_path):
    shipped_run("hot-highway").save(tmp_path / "drive", report=False)
    data, model = tmp_path / "drive" / "timeseries.csv", tmp_path / "mine.onnx"
    assert cli("train", "ridge", "--data", data, "--out", model).status == 0
    flags = "--cycle=us06", "--platform=here", "--out", tmp_path / "bms.fmu"
    done = cli("fmu", "export", "--part=bms", "--predictor", model, *flags)
    assert "of ONNX Runtime's" in done.out, done.err


@pytest.mark.long
def test_two_other_masters_run_the_system_and_agree_with_us(trip, tmp_path):
    scenario = cosim.Scenario.load(trip)
    export_fmu(scenario, file := tmp_path / "system.ssp", "system", systems=["here"])
    ours_c = cosim.run(scenario).timeseries["temperature_c"].to_numpy()[1:]
    read_ssd(str(file), validate=True)
    found = simulate_ssp(str(file), stop_time=len(ours_c), step_size=0.25)
    assert found["pack.temperature_c"][3::4] == pytest.approx(ours_c, abs=0.05)
    assert np.ptp(ours_c) > 10
    pytest.importorskip("libcosimpy")
    command = [sys.executable, "-c", SECOND_MASTER, file, str(len(ours_c))]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert json.loads(re.search("trace(.*)end", printed)[1]) == pytest.approx(ours_c, abs=0.05)
