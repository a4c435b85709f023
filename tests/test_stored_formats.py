"""What the first release stored. Never write these files again: every later release opens them."""

import json
import shutil
from itertools import pairwise
from pathlib import Path

import c_fmu
import numpy as np
import pandas as pd
import pytest
import toy_fmu

import cosim
from controllers.estimators import Interval
from cosim.loop.packs import cell_spec, with_fade_law
from cosim.workflows.health.daily_use import routines
from cosim.workflows.health.twin import steps_of
from plant_models.cell import open_cell
from plant_models.cell.fade_laws import read_fade_law
from plant_models.compiler import find_compiler


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format_1"), tmp_path / "stored")


def run(stored, **keys):
    short = {"drive.then": [], "plant.period_s": 1.0}
    return cosim.run(cosim.Scenario.load(stored / "scenario.toml", short | keys)).summary


@pytest.mark.slow
def test_a_result_opens_is_drawn_and_runs_again(cli, stored):
    result = cosim.Result.load(stored / "result")
    assert result.timeseries["temperature_c"].max() == pytest.approx(
        result.summary["kpis"]["peak_temperature_c"]
    )
    assert result.summary == json.loads((stored / "result" / "summary.json").read_bytes())
    assert cli("report", stored / "result").status == 0
    assert "An earlier release" in (stored / "result" / "report.html").read_text(encoding="utf-8")
    again = cosim.run(result.scenario).summary
    assert again["kpis"]["energy_wh"] == pytest.approx(
        result.summary["kpis"]["energy_wh"], rel=0.01
    )
    assert again["faults"] == result.summary["faults"]


@pytest.mark.slow
@pytest.mark.parametrize(("cell", "cell_ah"), [("circuit-cell", 2.9), ("calibrated-cell", 5.0)])
def test_a_cell_file_drives(stored, cell, cell_ah):
    summary = run(stored, **{"plant.parameters": stored / f"{cell}.json", "plant.parallel": 20})
    assert summary["stop_reason"] == "completed"
    assert summary["rating"]["capacity_ah"] == pytest.approx(20 * cell_ah)


def test_models_forecast(stored):
    models = {"predictor.name": stored / "model.onnx", "life.models": stored / "life-models"}
    summary = run(stored, **models, **{"plant.capacity_ah": 100.0})
    assert summary["forecast"]["20"]["rmse_c"] < 0.2
    assert 100 < summary["health"]["rul_cycles"] < 5000


@pytest.mark.slow
@pytest.mark.skipif(find_compiler() is None, reason="building an FMU takes a C compiler")
def test_a_map_wires_its_fmu(stored):
    fmu = toy_fmu.build(stored / "toy.fmu")
    summary = run(stored, **{"fmu.file": fmu, "fmu.map": stored / "map.toml"})
    assert summary["stop_reason"] == "completed"
    assert summary["rating"]["capacity_ah"] == pytest.approx(100, rel=0.02)


@pytest.mark.slow
def test_a_life_is_taken_up_from_its_checkpoint(cli, stored, monkeypatch):
    # No day is left to live, and PyBaMM's ageing takes long to compile.
    monkeypatch.setenv("CC", "none")
    saved = json.loads((stored / "life" / "checkpoint.json").read_bytes())["progress"]["rows"]
    assert cli("life", stored / "scenario.toml", "--out", stored / "life").status == 0
    rows = pd.read_csv(stored / "life" / "cycles.csv")
    assert list(rows["soh"]) == pytest.approx([row["soh"] for row in saved], abs=1e-8)


def test_a_sweep_is_taken_up_from_its_journal(cli, stored):
    done = cli("sweep", stored / "scenario.toml", "--vary=seed=1,2", "--out", stored / "sweep")
    assert (done.status, "2 of 2 done" in done.err) == (0, True)
    assert "2 runs came from an earlier release" in done.out


@pytest.mark.slow
def test_a_result_of_format_2_opens_and_is_drawn(cli, tmp_path):
    folder = shutil.copytree(Path(__file__).with_name("format_2") / "result", tmp_path / "result")
    result = cosim.Result.load(folder)
    assert (result.summary["format_version"], result.scenario.cost.charging_s) == (2, 2)
    assert cli("report", folder).status == 0
    assert "40 km a day" in (folder / "report.html").read_text(encoding="utf-8")


def test_a_simulated_drive_of_the_first_release_names_a_controller_that_has_moved(stored):
    explorer = {"name": "cosim.studies.random_drives:Explorer", "options": {"seed": 1}}
    assert run(stored, controller=explorer)["controller"] == "Explorer"


def test_a_scenario_of_format_1_keeps_its_limits_and_its_exact_figures(stored):
    (stored / "bare.toml").write_text("ambient_c = 5.0\n", encoding="utf-8")
    for file in (stored / "scenario.toml", stored / "result", stored / "bare.toml"):
        scenario = cosim.Scenario.load(file)
        assert (scenario.limits.charge, scenario.sensors.grade) == ("flat", "lab")
        assert (scenario.bms.sheet_error, scenario.bms.preview_error) == (0, 0)
        (stored / "again.toml").write_text(scenario.to_toml(), encoding="utf-8")
        assert cosim.Scenario.load(stored / "again.toml") == scenario


def test_a_scenario_and_a_cell_of_format_2_drive():
    scenario = cosim.Scenario.load(Path(__file__).with_name("format_2") / "scenario.toml")
    assert (scenario.limits.charge, scenario.bms.sheet_error) == ("map", 1)
    rows = cosim.run(scenario).timeseries
    assert rows["current_a"].min() == pytest.approx(-0.4 * 120)
    assert rows["forecast_600s_c"].notna().any()


def test_a_life_of_format_3_goes_on_and_knows_its_files(cli, tmp_path, monkeypatch):
    stored = shutil.copytree(Path(__file__).with_name("format_3") / "life", tmp_path / "stored")
    monkeypatch.chdir(stored)
    saved = json.loads((stored / "out" / "checkpoint.json").read_bytes())["progress"]["rows"]
    assert cli("life", "life.toml", "--out", "out").status == 0
    assert list(pd.read_csv("out/cycles.csv")["soh"]) == pytest.approx([r["soh"] for r in saved])
    Path("fixed.py").write_bytes(Path("fixed.py").read_bytes().replace(b"0.2", b"0.3"))
    assert "fixed.py has changed" in cli("life", "life.toml", "--out", "out").err


def test_a_stored_use_and_a_fade_law_of_format_3_keep_their_meaning():
    stored = Path(__file__).with_name("format_3")
    keys = {"life.use": stored / "use.toml", "ageing.law": stored / "aged-cell.json"}
    scenario = cosim.Scenario.of(keys | {"ageing.enabled": True})
    kinds = [(kind.name, round(365 * kind.share), kind.towing) for kind in routines(scenario)]
    assert kinds == [("school run", 190, False), ("caravan", 10, True), ("parked", 165, False)]
    law = read_fade_law(with_fade_law(cell_spec("SPMe", scenario.ageing.law)))
    # Half of the capacity, charged at 1C: a quarter of a cycle, at half of the full depth's rate.
    socs = np.linspace(0.2, 0.7, 11)
    charge = [Interval(0.05, 25.0, 3.8, -1.0, 1.0, 1.0, *ends) for ends in pairwise(socs)]
    worn = law.exposures(steps_of(np.array(charge))).sum(axis=0)
    assert worn == pytest.approx([0.25 * 0.5 * 1e-4, 0.5 * 0.5 * 2e-4, 0.0])


def test_a_life_of_format_2_goes_on_and_a_cell_keeps_its_ageing_and_hysteresis(cli, tmp_path):
    stored = shutil.copytree(Path(__file__).with_name("format_2"), tmp_path / "stored")
    saved = json.loads((stored / "life" / "checkpoint.json").read_bytes())["progress"]["rows"]
    assert cli("life", stored / "life.toml", "--out", stored / "life").status == 0
    rows = pd.read_csv(stored / "life" / "cycles.csv")
    assert list(rows["soh"][:3]) == pytest.approx([row["soh"] for row in saved], abs=1e-8)
    assert rows["day"].iloc[-1] == 6
    cell = open_cell(with_fade_law(cell_spec("SPMe", str(stored / "aged-cell.json"))))
    assert (cell.law.tested.coldest_c, cell.facts.hysteresis_v > 0.005) == (25, True)


@pytest.mark.slow
@pytest.mark.skipif(find_compiler() is None, reason="building an FMU takes a C compiler")
def test_maps_wire_a_controller_and_a_thermal_system(scenario, tmp_path):
    maps = Path(__file__).with_name("format_2")
    controller = "in In1, in In2, par most_kw, out Out1, out Out2"
    commands = "Out1 = 100 * (In1 > 293.15); Out2 = most_kw"
    loop = "in In1, in In2, out Out1=25, out Out2"
    flows = "Out1 += (In1 - 2 * In2) * h / 45; Out2 = 720 * In2"
    keys = {
        "controller__name": c_fmu.build(tmp_path / "bms.fmu", controller, commands),
        "controller__map": maps / "controller-map.toml",
        "thermal__file": c_fmu.build(tmp_path / "loop.fmu", loop, flows),
        "thermal__map": maps / "thermal-map.toml",
    }
    rows = cosim.run(scenario(**keys)).timeseries
    assert rows["power_w"].max() == pytest.approx(30_000, rel=0.001)
    assert rows["cooling_power_w"].max() == pytest.approx(720)
    assert rows["coolant_c"].min() < 20


@pytest.mark.slow
def test_a_result_of_unequal_cells_keeps_their_traces_and_draws_the_same_cells(cli, tmp_path):
    folder = shutil.copytree(Path(__file__).with_name("format_2") / "spread", tmp_path / "spread")
    stored = cosim.Result.load(folder)
    assert cli("report", folder).status == 0
    assert (folder / "plots" / "pack_map.png").is_file()
    again = cosim.run(stored.scenario).cells
    pd.testing.assert_frame_equal(again, stored.cells, atol=5e-3)
