"""Fits are given logs of a cell that this file simulates by hand, so the truth is known."""

import json

import numpy as np
import pandas as pd
import pytest

import cosim
from plant_models.fitting.circuit import rising
from plant_models.fitting.circuit_voltage import OCV_SOC

CAPACITY_AH, HEAT_J_K, CHAMBER_W_K, AMBIENT_C = 3.0, 50.0, 0.1, 25.0


def write_log(file, currents_a, step_s=1.0, offset_a=0.0):
    soc, celsius, pairs_v = 1.0, AMBIENT_C, np.zeros(2)
    rows = [(0.0, 4.15, 0.0, celsius)]
    for n, amps in enumerate(currents_a, start=1):
        soc -= amps * step_s / 3600 / CAPACITY_AH
        scale = np.exp(-0.027 * (celsius - 25))
        settled_v = amps * scale * np.array([0.01, 0.015])
        pairs_v += -np.expm1(-step_s / np.array([1.0, 50.0])) * (settled_v - pairs_v)
        drop_v = 0.025 * scale * amps + pairs_v.sum()
        steady_c = AMBIENT_C + amps * drop_v / CHAMBER_W_K
        celsius += -np.expm1(-step_s * CHAMBER_W_K / HEAT_J_K) * (steady_c - celsius)
        volts = 3.2 + 0.6 * soc + 0.35 * soc**2 - drop_v
        rows.append((n * step_s, volts, -amps - offset_a * (amps != 0), celsius))
    columns = ["Time (s)", "Voltage (V)", "Current (A)", "Temperature (C)"]
    pd.DataFrame(rows, columns=columns).to_csv(file, index=False)
    return file


def drive_a(seed):
    return np.repeat(np.random.default_rng(seed).uniform(-2, 7, 350), 10)


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("logs")
    return {
        "slow": write_log(folder / "slow.csv", [0.15] * 1200, step_s=60.0),
        "drive": write_log(folder / "drive.csv", drive_a(0)),
        "unseen": write_log(folder / "unseen.csv", drive_a(1)),
        "pulse": write_log(folder / "pulse.csv", [0.0] * 10 + [3.0] * 10 + [0.0] * 60),
    }


@pytest.fixture(scope="module")
def fitted(cli, logs, tmp_path_factory):
    file = tmp_path_factory.mktemp("cell") / "cell.json"
    assert cli("fit", logs["slow"], logs["drive"], "--out", file).status == 0
    return file


def validated(cli, folder, *arguments):
    done = cli("validate", *arguments, "--out", folder, "--force")
    assert done.status == 0, done.err
    return json.loads((folder / "summary.json").read_text())


@pytest.mark.slow
def test_a_fit_finds_the_cell(fitted):
    cell = json.loads(fitted.read_text())
    assert cell["format_version"] == 3
    assert cell["circuit"]["capacity_ah"] == pytest.approx(CAPACITY_AH, rel=0.01)
    assert cell["circuit"]["heat_capacity_j_k"] == pytest.approx(HEAT_J_K, rel=0.05)
    assert cell["chamber_w_k"] == pytest.approx(CHAMBER_W_K, rel=0.05)


def test_a_stray_end_of_the_voltage_curve_leaves_the_rest_alone():
    true_v = 3.2 + OCV_SOC
    mended_v = rising(np.r_[3.9, true_v[1:-1], 3.3])
    assert mended_v[1:-1] == pytest.approx(true_v[1:-1], abs=1e-3)
    assert np.diff(mended_v).min() > 0


def test_a_fitted_cell_follows_an_unseen_drive(cli, logs, fitted, tmp_path):
    summary = validated(cli, tmp_path, logs["unseen"], "--cell", fitted)
    assert summary["voltage_rmse_mv"] < 3
    assert summary["temperature_rmse_c"] < 0.1
    assert (tmp_path / "plots" / "validation.svg").is_file()


def test_the_wrong_cell_shows(cli, logs, tmp_path):
    assert validated(cli, tmp_path, logs["unseen"], "--cell", "lg-m50")["voltage_rmse_mv"] > 50


@pytest.mark.slow
def test_a_tester_offset_does_not_stretch_the_capacity(cli, logs, tmp_path):
    down_and_up_a = [0.15] * 1200 + [-0.15] * 1100
    slow = write_log(tmp_path / "slow.csv", down_and_up_a, step_s=60.0, offset_a=0.012)
    done = cli("fit", slow, logs["drive"], logs["unseen"], "--out", tmp_path / "cell.json")
    circuit = json.loads((tmp_path / "cell.json").read_text())["circuit"]
    # As logged, the slow test moved 3.24 Ah.
    assert circuit["capacity_ah"] == pytest.approx(CAPACITY_AH, rel=0.03)
    assert "mA off" in done.out


@pytest.mark.parametrize(
    ("given", "wanted"), [("pulse", "full to empty"), ("slow", "pulses, a drive cycle")]
)
def test_a_fit_says_what_is_missing(cli, logs, tmp_path, given, wanted):
    done = cli("fit", logs[given], "--out", tmp_path / "cell.json")
    assert done.status == 2
    assert wanted in done.err
    assert not (tmp_path / "cell.json").exists()


@pytest.mark.parametrize("cell", ["fitted", "lg-m50", "panasonic-18650pf"])
def test_cells_drive_a_scenario(cell, fitted, scenario):
    source = str(fitted) if cell == "fitted" else cell
    kpis = cosim.run(scenario(plant__parameters=source, plant__capacity_ah=180)).summary["kpis"]
    assert kpis["distance_km"] == pytest.approx(12.89, rel=0.01)


def test_a_later_cell_file_asks_for_an_upgrade(cli, fitted, tmp_path):
    later = tmp_path / "later.json"
    later.write_text(json.dumps(json.loads(fitted.read_text()) | {"format_version": 99}))
    done = cli("run", "--set", f"plant.parameters={later}", "--out", tmp_path / "out")
    assert done.status == 2
    assert "Upgrade" in done.err


@pytest.mark.slow
def test_an_fmu_replays_a_run_of_the_pack_that_it_was_exported_from(cli, tmp_path):
    keys = ["--set=drive.repeat=1", "--set=plant.model=SPM"]
    cli("fmu", "export", *keys, "--platform=here", "--out", tmp_path / "pack.fmu")
    cli("run", *keys, "--controller", "none", "--no-report", "--out", tmp_path / "run")
    log = tmp_path / "run" / "timeseries.csv"
    summary = validated(cli, tmp_path / "out", log, "--fmu", tmp_path / "pack.fmu")
    assert summary["voltage_rmse_mv"] < 96 * 2
    assert summary["temperature_rmse_c"] < 0.1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cell", "record", "most_mv", "most_k"),
    [
        ("panasonic-18650pf", "panasonic_18650pf#25degC_US06", 30, 0.7),
        ("panasonic-18650pf", "panasonic_18650pf# 0degC_HWFET", 30, 0.7),
        ("lg-m50", "lg_m50/LGM50_5Ah_RateTest.mat#T25 cRate_1C", 50, 1.5),
    ],
)
def test_shipped_cells_match_measurements(cli, data, tmp_path, cell, record, most_mv, most_k):
    summary = validated(cli, tmp_path, f"{data}/{record}", "--cell", cell)
    assert summary["voltage_rmse_mv"] < most_mv
    assert summary["temperature_rmse_c"] < most_k
