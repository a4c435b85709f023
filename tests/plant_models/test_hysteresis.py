"""A cell with hysteresis rests higher after a charge than after a discharge to the same SOC."""

import json

import pytest

import cosim
from cosim.loop.packs import cell_spec
from plant_models.cell import open_cell
from plant_models.cell.protocol import held_step


def gap_v(cell, rest_steps=30):
    rests_v, amps = [], cell.facts.capacity_ah / 10
    for sign in (-1, 1):
        cell.reset(0.5 + 0.35 * sign, 25.0)
        for current_a in [sign * amps] * 35 + [0.0] * rest_steps:
            reading = held_step(cell, current_a, 25.0, 360.0)
            cell.accept()
        assert reading.soc == pytest.approx(0.5, abs=0.01)
        rests_v.append(reading.voltage_v)
    return rests_v[0] - rests_v[1]


def test_the_lfp_circuit_has_it_and_the_nca_one_has_none():
    lfp, nca = (open_cell(cell_spec("SPMe", name)) for name in ("a123-lfp", "panasonic-18650pf"))
    assert 0.008 < gap_v(lfp) < 0.04
    assert abs(gap_v(nca)) < 0.002


@pytest.mark.slow
@pytest.mark.parametrize(
    ("place", "solver"), [("own", "fast"), ("own", "pybamm"), ("user's", "fast")]
)
def test_a_bpx_file_with_branches_shows_their_gap(data, tmp_path, place, solver):
    file = data / "bpx" / "lfp_18650_cell_BPX.json"
    keys = json.loads(file.read_bytes())
    electrode = keys["Parameterisation"]["Positive electrode"]
    middle, electrode["OCP [V]"] = electrode["OCP [V]"], 0.0
    branches = {"delithiation": f"{middle} + 0.012", "lithiation": f"{middle} - 0.012"}
    if place == "own":
        electrode |= {f"OCP ({name}) [V]": curve for name, curve in branches.items()}
        electrode["OCP hysteresis decay constant"] = 50.0
    else:
        named = {f"Positive electrode {name} OCP [V]": curve for name, curve in branches.items()}
        keys["Parameterisation"]["User-defined"] = named
    (tmp_path / "cell.json").write_text(json.dumps(keys), encoding="utf-8")
    cell = open_cell(cell_spec("SPM", str(tmp_path / "cell.json")), solver, compiled=False)
    # With no rate of passing, the current's sign picks the branch, so a rest shows none.
    rest_steps = 30 if place == "own" else 0
    plain = open_cell(cell_spec("SPM", str(file)), compiled=False)
    assert gap_v(cell, rest_steps) - gap_v(plain, rest_steps) == pytest.approx(0.024, abs=0.002)
    assert cell.facts.hysteresis_v == pytest.approx(0.012)
    assert cell.reset(1.0, 25.0).voltage_v == pytest.approx(cell.facts.max_voltage_v, abs=0.001)


@pytest.mark.slow
def test_on_a_flat_curve_a_run_says_that_its_soc_cannot_be_corrected():
    keys = {"drive": {"cycle": "hwfet"}, "sensors.grade": "production", "plant.initial_soc": 0.65}
    nmc, lfp = (
        cosim.run(cosim.Scenario.load("mild-commute", keys | {"plant.parameters": cell})).summary
        for cell in ("lg-m50", "a123-lfp")
    )
    assert lfp["kpis"]["soc_rmse_percent"] < 8.5
    said = [any("too flat" in each for each in summary["warnings"]) for summary in (nmc, lfp)]
    assert said == [False, True]


@pytest.mark.parametrize("celsius", [-30.0, 0.0, 25.0])
def test_a_full_cell_rests_at_its_limit_and_not_above(celsius):
    cell = open_cell(cell_spec("SPMe", "a123-lfp"), compiled=False)
    assert cell.reset(1.0, celsius).voltage_v == pytest.approx(cell.facts.max_voltage_v)
    assert cell.reset(0.0, celsius).voltage_v >= cell.facts.min_voltage_v
