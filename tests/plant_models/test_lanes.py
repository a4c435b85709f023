"""Cells in vector lanes against PyBaMM, against each alone, and the vector maths against NumPy."""

import ctypes
import operator
import os
from dataclasses import replace

import casadi
import numpy as np
import pytest

from cosim.loop.packs import cell_spec, with_fade_law
from plant_models.cell import open_bank, open_cell
from plant_models.cell.bank import InLanes, OneByOne
from plant_models.cell.kernels.c_source import kernels_alone
from plant_models.cell.kernels.program import operations_of, with_shared_reciprocals
from plant_models.cell.kernels.vectors import flags_for, vectors_here
from plant_models.cell.protocol import CellSpec, Wear
from plant_models.compiler import LIBRARY_SUFFIX, compile_library, find_compiler, is_microsofts
from plant_models.errors import PlantInputError

pytestmark = pytest.mark.skipif(not find_compiler(), reason="no C compiler")

NARROW_TO_WIDE = ["none", "portable", "avx2", "avx512"]
RUNNABLE = NARROW_TO_WIDE[: NARROW_TO_WIDE.index(vectors_here()) + 1]
# Five cells leave spare lanes at every width.
SOCS, SINKS_C = np.array([0.9, 0.25, 0.6, 0.5, 0.75]), np.array([20.0, 5.0, 45.0, 25.0, 30.0])
CAPACITIES, OHMS = np.array([1, 0.9, 1.05, 0.8, 1]), np.array([0, 0.01, -0.002, 0.005, 0])
LOADS = np.array([1.0, 0.5, 1.2, 0.0, 0.8])
C_RATES = np.repeat([2.0, 0.0, -1.0, 0.5], 4)


def drive(bank, c_rates=C_RATES, dt_s=1.0):
    bank.perturb("make", CAPACITIES, OHMS)
    bank.reset(SOCS, 25.0)
    rows = []
    for c_rate in c_rates:
        currents_a = c_rate * bank.facts.nominal_capacity_ah * LOADS
        rows.append(bank.try_step(currents_a, SINKS_C, 0.2, dt_s))
        bank.accept()
    return np.array(rows)


def assert_close(found, expected, tolerances=(2e-3, 0.05, 1e-5)):
    for field, most in enumerate(tolerances):
        np.testing.assert_allclose(found[:, field], expected[:, field], rtol=0, atol=most)


def alone(spec, solver="fast"):
    return OneByOne([open_cell(spec, solver) for _ in SOCS])


@pytest.mark.slow
@pytest.mark.parametrize("model", ["SPMe", "Thevenin"])
def test_every_lane_agrees_with_pybamm_stepping_its_cell_alone(model):
    spec = CellSpec(model, "Chen2020")
    bank = open_bank(spec, len(SOCS))
    assert isinstance(bank, InLanes)
    assert_close(drive(bank), drive(alone(spec, "pybamm")))


@pytest.mark.slow
def test_an_idle_lane_does_not_loosen_the_error_control_of_its_neighbours():
    spec, long_steps = CellSpec("SPMe", "Chen2020"), {"c_rates": [1.5, 0, -0.5], "dt_s": 120.0}
    in_lanes = drive(open_bank(spec, len(SOCS)), **long_steps)
    assert_close(in_lanes, drive(alone(spec, "pybamm"), **long_steps))


@pytest.mark.slow
@pytest.mark.parametrize("vectors", RUNNABLE)
def test_every_instruction_set_and_no_compiler_give_the_same_cells(vectors, monkeypatch):
    spec = CellSpec("SPM", "Chen2020")
    interpreted = open_bank(spec, len(SOCS), compiled=False)
    assert isinstance(interpreted, OneByOne)
    monkeypatch.setenv("COSIM_VECTORS", vectors)
    assert_close(drive(open_bank(spec, len(SOCS))), drive(interpreted), (2e-4, 5e-3, 1e-7))


def test_an_unknown_instruction_set_is_refused(monkeypatch):
    monkeypatch.setenv("COSIM_VECTORS", "mmx")
    with pytest.raises(PlantInputError, match="avx2"):
        vectors_here()


def test_one_cell_that_cannot_carry_its_current_fails_the_step_and_harms_no_other():
    bank = open_bank(CellSpec("SPM", "Chen2020"), len(SOCS))
    rest = bank.reset(SOCS, 25.0)
    assert bank.try_step(np.array([0, 0, 0, np.nan, 0]), SINKS_C, 0.0, 1.0) is None
    np.testing.assert_allclose(bank.try_step(0 * LOADS, SINKS_C, 0.0, 1.0), rest, atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "spec",
    [
        with_fade_law(cell_spec("SPM", "lg-m50")),
        replace(cell_spec("SPM", "OKane2022"), ageing=("sei",)),
    ],
    ids=["fitted law", "PyBaMM's SEI"],
)
def test_each_lane_wears_as_its_cell_would_alone(spec):
    lost = []
    for bank in (open_bank(spec, len(SOCS)), alone(spec)):
        bank.tune(np.array([[*Wear(), 1.0]] * len(SOCS)))
        bank.perturb("make", CAPACITIES, OHMS)
        bank.reset(SOCS, 25.0)
        before = np.array([soh for soh, _ in bank.health()])
        drive(bank, [0.2] * 10 + [-0.2] * 10 + [0.0] * 100, 120.0)
        lost.append(before - [soh for soh, _ in bank.health()])
    np.testing.assert_allclose(*lost, rtol=0.02)
    assert lost[0].max() > 2 * lost[0][SINKS_C.argmin()] > 0


def test_a_repeated_divisor_is_divided_by_once_and_a_constant_stays_exact():
    a, b = casadi.vertsplit(given := casadi.SX.sym("given", 2))
    # 49 times its own reciprocal is not 1.
    results = casadi.vertcat(a / (a + b), b / (a + b), a / b, a / 49, b / 49)
    operations = operations_of(casadi.Function("shares", [given], [results], {"cse": True}))
    operations = with_shared_reciprocals(operations)
    forms = {"add": operator.add, "mul": operator.mul, "div": operator.truediv, "output": float}
    forms["inv"] = lambda x: 1 / x
    values = []
    for name, operands, detail in operations:
        if name in forms:
            values.append(forms[name](*(values[each] for each in operands)))
        else:
            values.append(detail if name == "const" else (49.0, 7.0)[detail[1]])
    found = [value for value, each in zip(values, operations, strict=True) if each.name == "output"]
    assert found == pytest.approx([7 / 8, 1 / 8, 7, 1, 1 / 7], rel=1e-15)
    assert found[3] == 1
    assert sum(each.name in ("div", "inv") for each in operations) == 4


@pytest.mark.parametrize("width", [2, 4, 8])
def test_the_vector_maths_is_as_exact_as_numpy(width, tmp_path):
    """Any processor runs any width, as several of its own vectors."""
    if is_microsofts(compiler := find_compiler()):
        pytest.skip("this compiler has no vectors")
    sizes = np.logspace(-12, 2.8, 400)
    signed = np.concatenate([sizes, -sizes, [0, np.nan] * 4])
    positive = np.concatenate([np.logspace(-300, 300, 404), 1 + signed[:400], [0, -1, np.inf, 1]])
    cases = {name: (signed, getattr(np, name)) for name in ("exp", "tanh", "sinh", "cosh")}
    cases |= {"asinh": (signed, np.arcsinh), "log": (positive, np.log)}
    shown = "__declspec(dllexport)" if os.name == "nt" else '__attribute__((visibility("default")))'
    calls = "".join(
        f"{shown} void our_{n}(double *x, int n) {{ {n}_of_each(x, n); }}" for n in cases
    )
    (source := tmp_path / "maths.c").write_text(kernels_alone([]) + calls, encoding="utf-8")
    fused = [flag for flag in flags_for(compiler, "portable", in_lanes=False) if flag[1] != "D"]
    library = tmp_path / f"maths{LIBRARY_SUFFIX}"
    compile_library(compiler, [source], library, tuning=[*fused, f"-DCOSIM_WIDTH={width}"])
    for name, (given, exact) in cases.items():
        found = given.copy()
        ctypes.CDLL(str(library))[f"our_{name}"](ctypes.c_void_p(found.ctypes.data), len(found))
        with np.errstate(all="ignore"):
            np.testing.assert_allclose(found, exact(given), rtol=1e-13, err_msg=name)
