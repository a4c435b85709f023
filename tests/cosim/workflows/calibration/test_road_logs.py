"""A made-up car whose figures are known, and a real one."""

import json

import numpy as np
import pandas as pd
import pytest

from plant_models.cell.cell_file import read_cell_file

SERIES, CAPACITY_AH, OHM, J_K, W_K = 96, 60.0, 1.5e-3, 1500.0, 0.4


def trip(seed, soc, start_c, ambient_c):
    """An hour, logged as a car does: whole degrees, and the SOC in half points."""
    current_a = np.repeat(np.random.default_rng(seed).normal(22, 55, 180), 10)
    socs = soc - np.cumsum(current_a) * 2 / 3600 / CAPACITY_AH
    celsius = [start_c]
    for amps in current_a[1:]:
        celsius.append(celsius[-1] + 2 * (OHM * amps**2 - W_K * (celsius[-1] - ambient_c)) / J_K)
    return pd.DataFrame(
        {
            "time_s": 2 * np.arange(1800),
            "voltage_v": SERIES * (3.5 + 0.3 * socs + 0.3 * socs**2 - OHM * current_a),
            "current_a": current_a,
            "soc_percent": np.round(200 * socs) / 2,
            "temperature_c": np.round(celsius),
            "ambient_c": ambient_c,
        }
    )


@pytest.mark.slow
def test_a_fit_finds_the_pack_and_foretells_another_trip(cli, tmp_path):
    (tmp_path / "trips").mkdir()
    for seed, start in enumerate([(0.9, 20, 5), (0.7, 25, 30), (0.8, 10, 10), (0.6, 30, 15)]):
        trip(seed, *start).to_csv(tmp_path / f"trips/{seed}.csv", index=False)
    fitted = cli("fit", tmp_path / "trips", "--series", SERIES, "--out", tmp_path / "car.json")
    assert "--set plant.series=96 --set plant.parallel=1" in fitted.out
    cell = read_cell_file(str(tmp_path / "car.json"))
    assert cell.circuit.capacity_ah == pytest.approx(CAPACITY_AH, rel=0.01)
    assert (cell.circuit.heat_capacity_j_k, cell.chamber_w_k) == pytest.approx((J_K, W_K), rel=0.15)

    trip(9, 0.85, 15, 20).to_csv(tmp_path / "other.csv", index=False)
    cli(
        "validate", tmp_path / "other.csv", "--cell", tmp_path / "car.json", "--out", tmp_path / "v"
    )
    summary = json.loads((tmp_path / "v/summary.json").read_bytes())
    assert summary["voltage_rmse_percent"] < 0.2
    assert summary["temperature_rmse_c"] < 0.6 < 3 < summary["held_temperature_rmse_c"]


def test_without_its_soc_a_cars_log_is_not_enough(cli, tmp_path):
    trip(0, 0.9, 20, 5)[:100].drop(columns="soc_percent").assign(
        voltage_v=lambda rows: 380 - rows["current_a"] / 20
    ).to_csv(tmp_path / "a.csv", index=False)
    done = cli("fit", tmp_path / "a.csv", "--out", tmp_path / "car.json")
    assert (done.status, "--column soc=" in done.err) == (2, True)


@pytest.mark.slow
def test_the_i3_on_trips_left_out(cli, data, tmp_path):
    trips = data / "bmw_i3/trips_1s.tar.xz"
    known = [f"{trips}#Trip?{tens}*" for tens in (0, 2)]
    assert cli("fit", *known, "--series", 96, "--out", tmp_path / "i3.json").status == 0
    cli("validate", f"{trips}#Trip?1*", "--cell", tmp_path / "i3.json", "--out", tmp_path / "v")
    summary = json.loads((tmp_path / "v/summary.json").read_bytes())
    assert summary["voltage_rmse_percent"] < 1
    assert summary["temperature_rmse_c"] < min(1.2, summary["held_temperature_rmse_c"])
