"""Fits are given tests of a cell that ages by a closed form, so the truth is known."""

import json

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.foundations.errors import InputError
from cosim.foundations.files import read_measurements
from cosim.workflows.health.life.calibration import live

DAYS = np.arange(0, 721, 90)
CIRCUIT = "panasonic-18650pf"


def lost(celsius, soc, days):
    return 0.001 * np.exp(0.035 * (celsius - 25) + 0.8 * soc) * np.sqrt(days)


def storage(conditions):
    return pd.DataFrame(
        {
            "test": f"{celsius} C, {soc}",
            "temperature_c": celsius,
            "storage_soc": soc,
            "days": days,
            "capacity_ah": 2.9 * (1 - lost(celsius, soc, days)),
            "resistance_mohm": 30 * (1 - lost(celsius, soc, days)) ** -3,
        }
        for celsius, soc in conditions
        for days in DAYS
    )


def saved(rows, file, **options):
    rows.to_csv(file, index=False, **options)
    return file


def validated(cli, table, cell, out):
    done = cli("validate", table, "--cell", cell, "--out", out, "--force")
    assert done.status == 0, done.err
    return json.loads((out / "summary.json").read_bytes())


@pytest.fixture(scope="module")
def fitted(cli, tmp_path_factory):
    folder = tmp_path_factory.mktemp("ageing")
    table = storage((celsius, soc) for celsius in (10, 25, 45) for soc in (0.2, 0.9))
    file = folder / "cell.json"
    done = cli("fit", saved(table, folder / "tests.csv"), "--base", CIRCUIT, "--out", file)
    assert done.status == 0, done.err
    assert "No cycling test was given" in done.out
    return file


@pytest.mark.slow
def test_a_fit_foretells_a_condition_that_it_never_saw(cli, fitted, tmp_path):
    unseen = saved(storage([(35, 0.55)]), tmp_path / "unseen.csv")
    own, borrowed = (validated(cli, unseen, cell, tmp_path / "out") for cell in (fitted, CIRCUIT))
    assert own["capacity_rmse_points"] < 0.3 < 1 < borrowed["capacity_rmse_points"]
    assert own["resistance_rmse_percent"] < 1.5
    assert not own["warnings"]
    assert "borrows" in borrowed["warnings"][0]


def test_a_condition_beyond_the_tests_is_named(cli, fitted, tmp_path):
    hot = validated(
        cli, saved(storage([(60, 0.5)]), tmp_path / "hot.csv"), fitted, tmp_path / "out"
    )
    assert "up to 60 °C (tested to 45)" in hot["warnings"][0]


def test_a_parked_life_of_that_circuit_follows_the_closed_form(fitted):
    keys = {
        "ambient_c": 40.0,
        "drive": {"repeat": 0, "then": [{"rest_s": 60.0}, {"charge_to_soc": 0.7}]},
        "plant": {"parameters": str(fitted), "initial_soc": 0.7, "period_s": 5.0},
        "life": {"horizon_days": 400, "longest_jump_days": 100},
        "controller.name": "none",
        "predictor.name": "persistence",
    }
    summary = live(cosim.Scenario().with_overrides(keys)).summary
    assert 1 - summary["final_soh"] == pytest.approx(lost(40, 0.7, 400), abs=0.004)
    assert summary["borrowed_ageing"] is None


def test_a_table_reads_alike_however_it_is_written(tmp_path):
    rows = storage([(25, 0.5), (45, 1.0)])
    typed = rows.assign(
        storage_soc=100 * rows["storage_soc"], capacity_ah=1000 * rows["capacity_ah"]
    )
    typed.loc[typed["days"] > 0, ["test", "temperature_c", "storage_soc"]] = None
    typed.loc[1, "test"] = " 25 C,\xa00.5 "
    typed.columns = ["Test", "Temp (°C)", "SOC [%]", "Days", "Capacity (mAh)", "Resistance (mΩ)"]
    files = saved(rows, tmp_path / "a.csv"), saved(typed, tmp_path / "b.csv", sep=";", decimal=",")
    for clean, other in zip(*(read_measurements(file)[1] for file in files), strict=True):
        assert (other.temperature_c, other.storage_soc) == (clean.temperature_c, clean.storage_soc)
        assert other.lost == pytest.approx(lost(clean.temperature_c, clean.storage_soc, DAYS))
        assert other.resistance_growth == pytest.approx(clean.resistance_growth)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda rows: rows.drop(columns="temperature_c"), "lacks"),
        (lambda rows: rows.assign(temperature_c=range(len(rows))), "changes its"),
        (lambda rows: rows.head(1), "no second check-up"),
        (lambda rows: rows.assign(capacity_ah=-1.0), "not above 0"),
    ],
)
def test_a_bad_table_says_what_is_wrong(tmp_path, spoil, words):
    with pytest.raises(InputError, match=words):
        read_measurements(saved(spoil(storage([(25, 0.5)])), tmp_path / "bad.csv"))


def test_tests_need_a_base_cell(cli, tmp_path):
    table = saved(storage([(25, 0.5)]), tmp_path / "tests.csv")
    refused = cli("fit", table, "--out", tmp_path / "cell.json")
    assert (refused.status, "--base" in refused.err) == (2, True)


@pytest.mark.slow
def test_the_shipped_m50_ages_as_its_tests_did(cli, data, tmp_path):
    summary = validated(cli, data / "ageing_tests" / "lg_m50_storage.csv", "lg-m50", tmp_path / "a")
    last = {each["name"]: each["loss_points"] for each in summary["records"]}
    assert summary["capacity_rmse_points"] < 1.1
    assert last["storage_100_25degC"] < last["storage_90_25degC"]
    rows = pd.read_csv(data / "ageing_tests" / "lg_m50_cycling.csv")
    table = saved(rows[rows["test"].str.contains("_0p3C_100_0_25")], tmp_path / "cycling.csv")
    gentle, fast = validated(cli, table, "lg-m50", tmp_path / "b")["records"]
    assert gentle["loss_points"] < 16 < 35 < fast["loss_points"]
