"""Each way in which an FMU can be unusable has its own message."""

import json
import zipfile
from types import SimpleNamespace

import pandas as pd
import pefile
import pytest

from plant_models.compiler import LIBRARY_SUFFIX, compile_library, find_compiler
from plant_models.fmu import archive
from plant_models.fmu.running import library as loader
from plant_models.fmu.running.co_simulation import CoSimulation
from plant_models.fmu.running.sources import EXPORT

SEGFAULT = "*(volatile int *)0 = 0"


@pytest.fixture
def run(cli, tmp_path):
    def call(fmu, *more):
        quick = "--cycle", "us06", "--predictor", "persistence", "--no-report"
        return cli("run", "--fmu", fmu, *quick, "--out", tmp_path / "out", *more)

    return call


def assert_refused(done, *phrases):
    assert done.status == 2
    assert all(phrase in done.err for phrase in phrases), done.err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "said"),
    [
        (SEGFAULT, "crashed in the step from 20 s ("),
        ("for (volatile int on = 1; on;)", "hung in the step from 20 s"),
        ("v[VOLTAGE] = NAN", "V_batt = nan at 21 s"),
        ("v[VOLTAGE] = 6e12", "V_batt = 6e+12 at 21 s"),
        ("v[TEMPERATURE] = 5000", "impossible temperature"),
        ("return F(Error)", "fmi2DoStep failed"),
    ],
)
def test_a_failure_ends_with_the_log_and_the_part_computed(toy, run, tmp_path, fault, said):
    done = run(toy(FAULT=fault, FAULT_AT_S=20.5), "--set", "fmu.timeout_s=2")
    assert done.status == 1
    assert said in done.err
    assert "The solver is in trouble." in done.err
    assert "Traceback" not in done.err
    assert pd.read_csv(tmp_path / "out/timeseries.csv")["time_s"].iloc[-1] == 20
    assert json.loads((tmp_path / "out/summary.json").read_text())["stop_reason"] == "failed"


def test_a_crash_within_the_probes_reach_still_leaves_a_result(toy, run, tmp_path):
    assert run(toy(FAULT=SEGFAULT, FAULT_AT_S=4.5)).status == 1
    assert len(pd.read_csv(tmp_path / "out/timeseries.csv")) == 5


def test_a_crash_at_once_is_a_failure_with_no_traceback(toy, run):
    done = run(toy(FAULT=SEGFAULT, FAULT_AT_S=0))
    assert (done.status, "crashed" in done.err) == (1, True)


def test_windows_only(toy, run):
    assert_refused(run(toy(binary=False)), "binaries only for win32", "source code included")


def test_needs_matlab_and_is_never_loaded(toy, run, cli):
    note = (
        '<VendorAnnotations><Tool name="Simulink"><Simulink><ImportCompatibility '
        'requireMATLABOnPath="yes"/></Simulink></Tool></VendorAnnotations><ModelVariables>'
    )
    fmu = toy(FAULT=SEGFAULT, FAULT_AT_S=0, edit=lambda xml: xml.replace("<ModelVariables>", note))
    assert_refused(run(fmu), "needs MATLAB", "fixed-step")
    assert "needs MATLAB" in cli("fmu", "map", fmu).out


def test_step_off_the_grid(toy, run):
    assert_refused(run(toy(STEP_S=0.3)), "not a whole multiple", "plant.period_s=0.9")


def test_truncated_zip(toy, run):
    fmu = toy()
    fmu.write_bytes(fmu.read_bytes()[:2000])
    assert_refused(run(fmu), "truncated or damaged zip")


def test_absent_system_library(toy, run, tmp_path):
    source, library = tmp_path / "extra.c", tmp_path / f"libextra{LIBRARY_SUFFIX}"
    source.write_text(f"{EXPORT} int from_the_extra_library(void) {{ return 0; }}")
    compile_library(find_compiler(), [source], library)
    fmu = toy(EXTRA_LIBRARY=1, link=[library])
    library.unlink()
    assert_refused(run(fmu), "needs the system library libextra")


def test_the_dll_that_windows_misses_is_found_behind_those_that_are_there(tmp_path, monkeypatch):
    imports = {b"fmu": [b"beside.dll"], b"beside": [b"fmu.dll", b"absent.dll"]}

    def parsed(data):
        return SimpleNamespace(
            DIRECTORY_ENTRY_IMPORT=[SimpleNamespace(dll=n) for n in imports[data]]
        )

    monkeypatch.setattr(pefile, "PE", parsed)
    for name in imports:
        (tmp_path / f"{name.decode()}.dll").write_bytes(name)
    assert loader.absent_dll(tmp_path / "fmu.dll") == "absent.dll"


@pytest.mark.slow
def test_a_crash_that_windows_raises_as_an_error_is_a_crash(toy, run, monkeypatch):
    def violate(*_):
        raise OSError("exception: access violation writing 0x00000000")

    monkeypatch.setattr(CoSimulation, "advance", violate)
    done = run(toy(), "--set=fmu.in_process=true")
    assert (done.status, "crashed in the step from 0 s (access violation" in done.err) == (1, True)


def test_sources_that_do_not_compile(toy, run):
    assert_refused(run(toy(binary=False, sources=True, FAULT="}")), "sources do not compile")


@pytest.mark.parametrize("name", ["../outside.txt", "/outside.txt", "a\\..\\..\\b", "C:/b.txt"])
def test_an_archive_that_escapes_its_folder(toy, run, name):
    with zipfile.ZipFile(fmu := toy(binary=False), "a") as opened:
        opened.writestr(zipfile.ZipInfo(name), "x")
    assert_refused(run(fmu), "outside its folder")


def test_an_archive_past_the_size_limit(toy, run, monkeypatch):
    monkeypatch.setattr(archive, "MOST_BYTES", 1000)
    assert_refused(run(toy(binary=False)), "would unpack to")


def test_external_entities(toy, cli, tmp_path):
    (private := tmp_path / "private.txt").write_text("not for the FMU")
    doctype = f'<!DOCTYPE a [<!ENTITY e SYSTEM "{private.as_uri()}">]><fmiModelDescription'
    fmu = toy(binary=False, edit=lambda xml: xml.replace("<fmiModelDescription", doctype))
    assert_refused(cli("fmu", "inspect", fmu), "XML entities")


def test_failing_validation_is_only_a_warning(toy, cli):
    facts = json.loads(cli("fmu", "inspect", toy({"load": "I|A"}), "--json").out)
    assert facts["runs_here"]
    assert "fails validation" in facts["warnings"][0]
