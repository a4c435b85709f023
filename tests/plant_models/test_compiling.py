"""Finding a compiler, and keeping only what is fit to keep."""

import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import EntryPoint
from types import SimpleNamespace

import casadi
import pytest

from plant_models import cache, compiler
from plant_models.cache import cached_library
from plant_models.cell import plugged_in
from plant_models.cell.cell_file import CellFile
from plant_models.cell.protocol import CellSpec
from plant_models.cell.quiet_pybamm import pybamm
from plant_models.cell.stepper_cache import stepper_key


@pytest.mark.parametrize(
    "text",
    [r"C:\Program Files\LLVM\clang.exe -m64", r'"C:\Program Files\LLVM\clang.exe" -m64'],
)
def test_cc_may_be_a_windows_path_with_an_argument(text, monkeypatch):
    program = r"C:\Program Files\LLVM\clang.exe"
    monkeypatch.setattr(shutil, "which", lambda name: name if name == program else None)
    monkeypatch.setenv("CC", text)
    assert compiler.find_compiler() == [program, "-m64"]


def test_a_dll_is_built_without_the_flags_that_clang_rejects(tmp_path):
    echo = [sys.executable, "-c", "import sys; sys.exit(' '.join(sys.argv))"]
    for suffix, position_independent in ((".dll", False), (".so", True)):
        with pytest.raises(compiler.CompileError, match="-shared") as caught:
            compiler.compile_library(echo, [], tmp_path / f"a{suffix}")
        assert ("-fPIC" in str(caught.value)) == position_independent


def test_the_compiler_that_pip_installs_is_found_with_no_set_up(tmp_path, monkeypatch):
    program = tmp_path / ("zig.exe" if sys.platform == "win32" else "zig")
    program.touch(0o755)
    package = SimpleNamespace(origin=str(tmp_path / "__init__.py"))
    monkeypatch.setattr(compiler, "find_spec", lambda name: package)
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("CC", raising=False)
    found = compiler.find_compiler()
    assert (found[0].lower(), found[1]) == (str(program).lower(), "cc")


def test_a_library_that_does_not_load_is_not_kept(tmp_path):
    with pytest.raises(compiler.CompileError, match="does not load"):
        cached_library(tmp_path, "key", lambda file: file.write_bytes(b"for another processor"))
    assert not list(tmp_path.glob(f"*{compiler.LIBRARY_SUFFIX}"))


@pytest.mark.skipif(compiler.find_compiler() is None, reason="needs a C compiler")
def test_workers_that_start_cold_compile_once(tmp_path):
    (source := tmp_path / "a.c").write_text("int one(void) { return 1; }")
    builds = []

    def build(file):
        builds.append(file)
        compiler.compile_library(compiler.find_compiler(), [source], file)

    with ThreadPoolExecutor(4) as workers:
        kept = set(workers.map(lambda _: cached_library(tmp_path, "key", build), range(4)))
    assert (len(builds), len(kept)) == (1, 1)


def test_an_edit_to_a_registered_parameter_set_makes_a_new_stepper(tmp_path, monkeypatch):
    values = dict(pybamm.parameter_sets["Chen2020"])
    entry = EntryPoint("Mine", "my_cell:values", "pybamm_parameter_sets")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(plugged_in, "_registered", lambda: {"Mine": entry})
    monkeypatch.setattr(pybamm, "parameter_sets", {"Mine": values})
    keys = set()
    for text, ah in (("ocp = 1", 5.0), ("ocp = 2", 5.0), ("ocp = 2", 4.0), ("ocp = 1", 5.0)):
        (tmp_path / "my_cell.py").write_text(text)
        values["Nominal cell capacity [A.h]"] = ah
        keys.add(stepper_key(CellSpec("SPM", "Mine")))
    assert len(keys) == 3


def test_so_does_an_edit_to_the_set_under_a_calibrated_cell(tmp_path, monkeypatch):
    values = {"Nominal cell capacity [A.h]": 5.0}
    entry = EntryPoint("Mine", "my_base:values", "pybamm_parameter_sets")
    (tmp_path / "my_base.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(plugged_in, "_registered", lambda: {"Mine": entry})
    monkeypatch.setattr(pybamm, "parameter_sets", {"Mine": values})
    CellFile(chamber_w_k=0.1, base="Mine").write(file := tmp_path / "cell.json")
    before = stepper_key(CellSpec("SPM", str(file)))
    assert stepper_key(CellSpec("SPM", str(file))) == before
    values["Nominal cell capacity [A.h]"] = 4.0
    assert stepper_key(CellSpec("SPM", str(file))) != before


def test_a_cached_library_that_no_longer_loads_gives_way_to_python(tmp_path, monkeypatch, caplog):
    (unloadable := tmp_path / "library").write_bytes(b"built for another system")
    monkeypatch.setattr(cache, "find", lambda *_: unloadable)
    assert cache.optional_library("thermal", "key", str) is None
    doubled = casadi.Function("doubled", [x := casadi.SX.sym("x")], [2 * x])
    assert cache.compiled_function(doubled) is doubled
    assert caplog.text.count("without compiled code") == 2
