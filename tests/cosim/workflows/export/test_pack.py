import json
import re
import subprocess
import sys
import zipfile

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu

import cosim
from plant_models.compiler import LIBRARY_SUFFIX, find_compiler, find_zig
from plant_models.fmu.export import package
from plant_models.fmu.running.sources import FMI_HEADERS

SECOND_IMPORTER = """
import json, sys
from libcosimpy.CosimExecution import CosimExecution
from libcosimpy.CosimObserver import CosimObserver
from libcosimpy.CosimSlave import CosimLocalSlave

execution = CosimExecution.from_step_size(step_size=1e9)
slave = execution.add_local_slave(CosimLocalSlave(fmu_path=sys.argv[1], instance_name="pack"))
observer = CosimObserver.create_last_value()
execution.add_observer(observer)
for reference, value in ((0, 120.0), (1, 0.5), (4, 0.7)):
    execution.real_initial_value(slave, reference, value)
rows = []
for _ in range(120):
    execution.step()
    rows.append(observer.last_real_values(slave, [6, 7, 8, 9]))
print("trace", json.dumps(rows))
"""
OUTPUTS = ["voltage_v", "soc", "temperature_c", "coolant_c"]


@pytest.fixture(scope="module")
def exported(cli, tmp_path_factory):
    file = tmp_path_factory.mktemp("export") / "pack.fmu"
    assert cli("fmu", "export", "--platform=here", "--out", file).status == 0
    return file


@pytest.fixture
def instance(exported, tmp_path):
    """Every instance comes from the same folder, and so the same library."""
    description, folder = fmpy.read_model_description(exported), fmpy.extract(exported, tmp_path)

    def start(current_a):
        fmu = fmpy.instantiate_fmu(folder, description, "CoSimulation")
        fmu.enterInitializationMode()
        fmu.exitInitializationMode()
        fmu.setReal([0], [current_a])
        return fmu

    return start


def stepped(fmu, seconds):
    fmu.doStep(0.0, seconds)
    return fmu.getReal([6, 7, 8, 9])


@pytest.mark.slow
def test_is_valid_and_fully_described(exported):
    assert validate_fmu(str(exported)) == []
    assert all(
        v.unit and v.description for v in fmpy.read_model_description(exported).modelVariables
    )


@pytest.mark.slow
def test_fmi_3_is_valid_and_gives_the_trace_of_fmi_2(exported, cli, tmp_path):
    assert (
        cli("fmu", "export", "--fmi=3", "--platform=here", "--out", tmp_path / "3.fmu").status == 0
    )
    assert validate_fmu(str(tmp_path / "3.fmu")) == []
    starts = {"current_a": 120.0, "cooling": 0.5, "initial_soc": 0.7}
    second, third = (
        fmpy.simulate_fmu(file, stop_time=120, output_interval=1, start_values=starts)
        for file in (exported, tmp_path / "3.fmu")
    )
    assert third.tolist() == second.tolist()


@pytest.mark.skipif(sys.platform != "linux", reason="glibc is Linux's")
def test_its_binary_needs_no_glibc_newer_than_2_17(exported):
    archive = zipfile.ZipFile(exported)
    binary = archive.read(next(name for name in archive.namelist() if name.endswith(".so")))
    assert max(int(minor) for minor in re.findall(rb"GLIBC_2\.(\d+)", binary)) <= 17


@pytest.mark.slow
def test_two_exports_link_into_one_program_by_their_prefixes(exported, cli, tmp_path):
    """FMPy's copy of the FMI 2 header drops the prefix, so the standard's macro is put back."""
    loop = tmp_path / "loop.fmu"
    assert cli("fmu", "export", "--part=cooling", "--platform=here", "--out", loop).status == 0
    header = (FMI_HEADERS / "fmi2Functions.h").read_text(encoding="utf-8")
    pasted = """#define PASTE(a, b) a##b
    #define PASTED(a, b) PASTE(a, b)
    #define fmi2FullName(name) PASTED(FMI2_FUNCTION_PREFIX, name)"""
    header = re.sub(r"#define fmi2FullName\(name\).*", pasted, header)
    (tmp_path / "fmi2Functions.h").write_text(header, encoding="utf-8")
    names = "battery_pack", "cooling_circuit"
    sources = [
        zipfile.ZipFile(f).extract(f"sources/{n}.c", tmp_path)
        for f, n in zip((exported, loop), names, strict=True)
    ]
    both = tmp_path / f"both{LIBRARY_SUFFIX}"
    flags = ["-shared", "-fPIC", "-O0", f"-I{tmp_path}", f"-I{FMI_HEADERS}", "-o", both]
    subprocess.run([*find_compiler(), *flags, *sources], check=True)
    assert all(f"{name}_fmi2DoStep".encode() in both.read_bytes() for name in names)


@pytest.mark.skipif(find_zig() is None, reason="needs the compiler extra")
def test_zig_builds_for_every_system(cli, tmp_path):
    assert cli("fmu", "export", "--part=cooling", "--out", tmp_path / "all.fmu").status == 0
    archive = zipfile.ZipFile(tmp_path / "all.fmu")
    starts = {n.split("/")[1]: archive.read(n)[:2] for n in archive.namelist() if "binaries" in n}
    mach_o = b"\xcf\xfa"
    assert starts == {
        "win64": b"MZ",
        "linux64": b"\x7fE",
        "darwin64": mach_o,
        "aarch64-darwin": mach_o,
    }


def test_without_zig_it_says_how_to_get_it(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(package, "find_zig", lambda target: None)
    done = cli("fmu", "export", "--part=cooling", "--out", tmp_path / "here.fmu")
    assert (done.status, 'pip install ".[compiler]"' in done.out) == (0, True)


def test_two_importers_give_the_same_trace(exported):
    pytest.importorskip("libcosimpy")
    starts = {"current_a": 120.0, "cooling": 0.5, "initial_soc": 0.7}
    ours = fmpy.simulate_fmu(exported, stop_time=120, output_interval=1, start_values=starts)
    command = [sys.executable, "-c", SECOND_IMPORTER, str(exported)]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    theirs = np.array(json.loads(printed.partition("trace")[2].splitlines()[0]))
    assert np.column_stack([ours[name][1:] for name in OUTPUTS]) == pytest.approx(theirs, rel=1e-12)
    assert theirs[-1, 1] == pytest.approx(0.7 - 120 * 120 / 3600 / 80, abs=0.003)


@pytest.mark.slow
def test_plugged_back_in_it_matches_the_native_run(exported):
    # It reads no forecast, which differs for an FMU with no calibration.
    scenario = cosim.Scenario.load("hot-highway", {"controller.name": "pid"})
    native, plugged = (
        cosim.run(scenario),
        cosim.run(scenario.with_overrides({"fmu.file": exported})),
    )
    apart_k = (native.timeseries["temperature_c"] - plugged.timeseries["temperature_c"]).abs()
    assert apart_k.max(skipna=False) < 0.1
    anodes_mv = [result.timeseries["anode_mv"].median(skipna=False) for result in (native, plugged)]
    assert anodes_mv[1] == pytest.approx(anodes_mv[0], abs=2)
    energies_wh = [result.summary["kpis"]["energy_wh"] for result in (native, plugged)]
    assert energies_wh[1] == pytest.approx(energies_wh[0], rel=0.005)
    assert plugged.summary["rating"] == native.summary["rating"]
    uncalibrated, *others = plugged.summary["warnings"]
    assert ("cosim calibrate" in uncalibrated, others) == (True, native.summary["warnings"])


def test_instances_are_independent(instance):
    alone = stepped(instance(100.0), 20.0)
    first, second = instance(100.0), instance(-50.0)
    stepped(first, 10.0)
    assert stepped(second, 10.0)[1] > 0.9
    assert stepped(first, 10.0) == alone


def test_state_can_be_saved_serialised_and_restored(instance):
    fmu, other = instance(100.0), instance(0.0)
    stepped(fmu, 30.0)
    saved = fmu.getFMUstate()
    later = stepped(fmu, 30.0)
    fmu.setFMUstate(saved)
    other.setFMUstate(other.deSerializeFMUstate(fmu.serializeFMUstate(saved)))
    assert stepped(fmu, 30.0) == stepped(other, 30.0) == later


def test_nonsense_is_refused_with_a_status(instance):
    with pytest.raises(FMICallException):
        instance(0.0).setReal([3], [298.15])


@pytest.mark.slow
def test_its_sources_alone_rebuild_it(exported, cli, tmp_path):
    with zipfile.ZipFile(exported) as whole, zipfile.ZipFile(tmp_path / "bare.fmu", "w") as bare:
        for name in whole.namelist():
            if not name.startswith("binaries"):
                bare.writestr(name, whole.read(name))
    for name, file in (("a.csv", exported), ("b.csv", tmp_path / "bare.fmu")):
        cli("fmu", "run", file, "--input", "current_a=80", "--stop", 9, "--out", tmp_path / name)
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "b.csv").read_text()


@pytest.mark.slow
def test_the_probe_sizes_an_exported_lfp_pack_on_its_flat_curve(cli, tmp_path):
    keys = {"plant.parameters": "a123-lfp", "plant.initial_soc": 0.55, "drive.repeat": 1}
    flags = [f"--set={key}={value}" for key, value in keys.items()]
    assert (
        cli("fmu", "export", *flags, "--platform=here", "--out", tmp_path / "lfp.fmu").status == 0
    )
    own, through = (
        cosim.run(cosim.Scenario.load("hot-highway", keys | more))
        for more in ({}, {"fmu.file": tmp_path / "lfp.fmu"})
    )
    assert through.summary["rating"] == pytest.approx(own.summary["rating"], rel=0.02)
    assert through.timeseries["voltage_v"].to_numpy() == pytest.approx(
        own.timeseries["voltage_v"], rel=0.02
    )
