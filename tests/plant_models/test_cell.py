import json
import math
import subprocess
import sys
from pathlib import Path

import casadi
import numpy as np
import pytest

from cosim.foundations.catalogue import find_shipped
from plant_models.cell import open_cell
from plant_models.cell.kernels.sparse_lu import SymbolicLU
from plant_models.cell.protocol import CellSpec
from plant_models.cell.quiet_pybamm import pybamm
from plant_models.compiler import find_compiler
from plant_models.errors import PlantInputError

C_RATES = np.repeat([2.0, 0.0, -1.0, 0.5, 2.5, 0.0], 5)
needs_compiler = pytest.mark.skipif(not find_compiler(), reason="no C compiler")


def pulse(cell, c_rates=C_RATES, dt_s=1.0):
    cell.reset(0.7, 25.0)
    readings = []
    for c_rate in c_rates:
        current_a = c_rate * cell.facts.nominal_capacity_ah
        readings.append(cell.try_step(current_a, 20.0, 0.01 * cell.facts.capacity_ah, dt_s))
        cell.accept()
    return np.array(readings)


def assert_matches_reference(spec, **pulse_options):
    fast = pulse(open_cell(spec, compiled=False), **pulse_options)
    reference = pulse(open_cell(spec, "pybamm"), **pulse_options)
    for column, most in enumerate((2e-3, 0.05, 1e-5, 2e-3)):
        np.testing.assert_allclose(fast[:, column], reference[:, column], rtol=0, atol=most)
    assert np.isnan(fast[:, 3]).all() == (spec.model == "Thevenin")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "parameters"),
    [
        ("SPMe", "ORegan2022"),
        ("SPMe", "Marquis2019"),
        ("SPM", "Ai2020"),  # tabulated potentials
        ("SPM", "Chen2020_composite"),  # a blended electrode
        ("Thevenin", "ECM_Example"),
        ("Thevenin", "Chen2020"),
    ],
)
def test_fast_stepper_matches_pybamm(model, parameters):
    assert_matches_reference(CellSpec(model, parameters))


@pytest.mark.slow
def test_long_steps_are_divided_until_accurate():
    assert_matches_reference(CellSpec("SPMe", "Chen2020"), c_rates=[1.5, 0, -1, 0], dt_s=240.0)


@pytest.mark.slow
def test_a_bpx_file_drives_a_cell(tmp_path):
    published = next(Path(pybamm.__file__).parent.rglob("*bpx.json"))
    file = tmp_path / "cell.json"
    file.write_text(json.dumps(json.loads(published.read_bytes())), encoding="utf-8-sig")
    spec = CellSpec("SPM", str(file))
    assert open_cell(spec, compiled=False).facts.nominal_capacity_ah == 4.5
    assert_matches_reference(spec)


@pytest.mark.parametrize("named", ["State.Degradation", "SPM-only"])
def test_what_a_bpx_file_has_and_we_lack_is_refused_by_name(tmp_path, named):
    keys = json.loads(next(Path(pybamm.__file__).parent.rglob("*bpx.json")).read_bytes())
    if named == "SPM-only":
        keys["Header"]["Model"] = "SPM"
        del keys["Parameterisation"]["Electrolyte"], keys["Parameterisation"]["Separator"]
    else:
        losses = {"LLI": 0.1, "LAM: Positive electrode": 0, "LAM: Negative electrode": 0}
        keys.setdefault("State", {})["Degradation"] = losses
    (tmp_path / "cell.json").write_text(json.dumps(keys), encoding="utf-8")
    with pytest.raises(PlantInputError, match=named):
        open_cell(CellSpec("SPM", str(tmp_path / "cell.json")), compiled=False)


@pytest.mark.slow
def test_ageing_that_pybamm_cannot_set_up_is_one_message():
    if pytest.importorskip("pybamm").__version__.startswith("26.12.0"):
        pytest.skip("this release of PyBaMM can set it up")
    with pytest.raises(PlantInputError, match=r"SPM model of Ai2020.*ageing\.model"):
        open_cell(CellSpec("SPM", "Ai2020", ageing=("sei",)), compiled=False)


@pytest.mark.slow
def test_agrees_with_a_stock_pybamm_solve():
    """Nothing of ours is on the other side, so this also checks how the model is set up."""
    values = pybamm.ParameterValues("Chen2020")
    values["Current function [A]"] = 7.5
    model = pybamm.lithium_ion.SPMe({"thermal": "lumped", "heat of mixing": "true"})
    solved = pybamm.Simulation(model, parameter_values=values).solve([0, 600], initial_soc=0.7)
    conductance_w_k = (
        values["Total heat transfer coefficient [W.m-2.K-1]"]
        * values["Cell cooling surface area [m2]"]
    )
    cell = open_cell(CellSpec("SPMe", "Chen2020"))
    cell.reset(0.7, 25.0)
    for _ in range(600):
        reading = cell.try_step(7.5, 25.0, conductance_w_k, 1.0)
        cell.accept()
    assert reading.voltage_v == pytest.approx(solved["Voltage [V]"](600), abs=1e-3)
    expected_c = solved["Volume-averaged cell temperature [C]"](600)
    assert reading.temperature_c == pytest.approx(expected_c, abs=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["SPM", "Thevenin"])
def test_a_resting_cell_cools_exponentially(model):
    cell = open_cell(CellSpec(model, "Chen2020"), compiled=False)
    cell.reset(0.5, 40.0)
    expected_c = 20 + 20 * math.exp(-0.1 * 300 / cell.facts.heat_capacity_j_k)
    assert cell.try_step(0.0, 20.0, 0.1, 300.0).temperature_c == pytest.approx(expected_c, abs=0.01)


@pytest.mark.parametrize("cell", ["Chen2020", find_shipped("cell", "lg-m50")], ids=["set", "file"])
def test_a_derived_circuit_stays_near_its_electrochemical_cell(cell):
    circuit, physical = (
        pulse(open_cell(CellSpec(model, str(cell)), compiled=False), c_rates=0.4 * C_RATES)
        for model in ("Thevenin", "SPMe")
    )
    assert np.abs(circuit - physical)[:, 0].max() < 0.02


@pytest.mark.slow
@needs_compiler
@pytest.mark.parametrize("model", ["SPMe", "Thevenin"])
def test_compiled_and_interpreted_steppers_agree(model):
    spec = CellSpec(model, "Chen2020")
    compiled = open_cell(spec)
    assert compiled.compiled
    interpreted = open_cell(spec, compiled=False)
    np.testing.assert_allclose(pulse(compiled, dt_s=10), pulse(interpreted, dt_s=10), atol=1e-9)


def test_an_impossible_current_is_refused_and_forgotten():
    cell = open_cell(CellSpec("SPMe", "Chen2020"))
    cell.reset(0.5, 25.0)
    before = cell.try_step(5.0, 25.0, 0.1, 1.0)
    assert not cell.try_step(5000.0, 25.0, 0.1, 60.0).voltage_v > 2.5
    assert cell.try_step(5.0, 25.0, 0.1, 1.0) == before


@pytest.mark.parametrize(
    ("parameters", "hint"),
    [("Prada2013", "thermal data"), ("Chen2021", "Chen2020"), ("ECM_Example", "Thevenin")],
)
def test_unusable_parameters_are_explained(parameters, hint):
    with pytest.raises(PlantInputError, match=hint):
        open_cell(CellSpec("SPMe", parameters))


@pytest.mark.slow
@pytest.mark.parametrize("compiler", ["no-such-compiler", sys.executable])
def test_steps_with_a_missing_or_broken_compiler(compiler, tmp_path, monkeypatch):
    monkeypatch.setenv("COSIM_CACHE", str(tmp_path))
    monkeypatch.setenv("CC", compiler)
    cell = open_cell(CellSpec("SPM", "Chen2020"))
    assert not cell.compiled
    assert cell.reset(1.0, 25.0).voltage_v == pytest.approx(4.2, abs=1e-3)


@pytest.mark.slow
def test_a_damaged_cache_heals_and_a_warm_one_needs_no_pybamm(tmp_path, monkeypatch):
    monkeypatch.setenv("COSIM_CACHE", str(tmp_path))
    script = (
        "import sys; from plant_models.cell import *;"
        "cell = open_cell(CellSpec('SPM', 'Chen2020'));"
        "print(round(cell.reset(1.0, 25.0).voltage_v, 3), 'pybamm' in sys.modules)"
    )

    def run():
        return subprocess.check_output([sys.executable, "-c", script], text=True).split()

    assert run() == ["4.2", "True"]
    for entry in (tmp_path / "steppers").iterdir():
        entry.write_bytes(entry.read_bytes()[:100])
    assert run() == ["4.2", "True"]
    assert run() == ["4.2", "False"]


def test_symbolic_lu_solves_like_numpy():
    random = np.random.default_rng(0)
    matrix = random.normal(size=(12, 12)) * (random.random((12, 12)) < 0.25) + 6 * np.eye(12)
    right_side = random.normal(size=12)
    solved = SymbolicLU(casadi.SX(casadi.sparsify(matrix))).solve(casadi.SX(right_side))
    np.testing.assert_allclose(casadi.DM(solved).full()[:, 0], np.linalg.solve(matrix, right_side))


def test_strong_cooling_does_not_shorten_the_steps(monkeypatch):
    cell, attempts = open_cell(CellSpec("SPM", "Chen2020"), compiled=False), []
    call = cell._stepper._call
    monkeypatch.setattr(cell._stepper, "_call", lambda *given: attempts.append(1) or call(*given))
    cell.reset(0.3, 35.0)
    assert cell.try_step(-2.5, 35.0, 100.0, 200.0).temperature_c == pytest.approx(35, abs=0.02)
    assert len(attempts) < 20
