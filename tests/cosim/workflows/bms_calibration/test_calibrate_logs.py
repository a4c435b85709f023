"""A made-up car whose figures are known, and real logs."""

import numpy as np
import pandas as pd
import pytest

from controllers.calibration import Calibration
from cosim.foundations.files import read_logs

OHM, J_K, AIR_W_K, PLATE_W_K, CHILLER_W, LAG_S = 0.15, 150_000.0, 40.0, 150.0, 1500.0, 40.0
STARTS = [(0.9, 20, 5), (0.7, 25, 30), (0.8, 10, 10), (0.65, 30, 15), (0.85, 35, 20)]


def trip(seed, soc, start_c, ambient_c, cooled_by):
    """An hour, logged as a car does: by a lagging thermometer, in whole degrees."""
    current_a = np.repeat(np.random.default_rng(seed).normal(22, 55, 180), 10)
    socs, time_s = soc - np.cumsum(current_a) * 2 / 3600 / 60, 2 * np.arange(1800)
    cooling = 1.0 * ((time_s + 300 * seed) % 1800 > 1200)
    coolant_c = start_c - 5 + 8 * np.cos(time_s / 500 + seed)
    celsius = read_c = start_c + 0.2 * (seed - 2)
    readings = []
    for amps, share, fluid_c in zip(current_a, cooling, coolant_c, strict=True):
        readings.append(round(read_c))
        watts = OHM * amps**2 - AIR_W_K * (celsius - ambient_c)
        watts -= CHILLER_W * share * (cooled_by == "cooling")
        watts -= PLATE_W_K * (celsius - fluid_c) * (cooled_by == "Battery coolant [°C]")
        celsius += 2 * watts / J_K
        read_c += (celsius - read_c) * 2 / LAG_S
    rows = {
        "time_s": time_s,
        "voltage_v": 96 * (3.5 + 0.3 * socs + 0.3 * socs**2) - OHM * current_a,
        "current_a": current_a,
        "soc_percent": np.round(200 * socs) / 2,
        "temperature_c": readings,
        "ambient_c": ambient_c,
    }
    extra = {cooled_by: cooling if cooled_by == "cooling" else coolant_c} if cooled_by else {}
    return pd.DataFrame(rows | extra)


@pytest.fixture
def calibrated(cli, tmp_path):
    def run(*arguments):
        done = cli("calibrate", *arguments, "--out", tmp_path / "bms.json")
        assert done.status == 0, done.err
        return Calibration.model_validate_json((tmp_path / "bms.json").read_bytes()), done.out

    return run


@pytest.mark.slow
@pytest.mark.parametrize("cooled_by", [None, "cooling", "Battery coolant [°C]"])
def test_a_cars_figures_are_found_through_a_coarse_thermometer(calibrated, tmp_path, cooled_by):
    (tmp_path / "trips").mkdir()
    for seed, start in enumerate(STARTS):
        trip(seed, *start, cooled_by).to_csv(tmp_path / f"trips/{seed}.csv", index=False)
    found, said = calibrated("--log", tmp_path / "trips", "--series", 96)
    thermal, table = found.thermal, found.resistance
    assert found.capacity_ah == pytest.approx(60, rel=0.01)
    assert np.interp(20, table.temperatures_c, table.ohmic_v_per_c) == pytest.approx(
        OHM * 60 / 96, rel=0.03
    )
    assert abs(thermal.cells_j_k / J_K - 1) < min(0.1, found.tolerances.heat_capacity)
    assert thermal.cells_to_air_w_k == pytest.approx(AIR_W_K, rel=0.15)
    assert thermal.chiller_w == pytest.approx(CHILLER_W * (cooled_by == "cooling"), rel=0.15)
    if cooled_by == "Battery coolant [°C]":
        assert thermal.plate_w_k == pytest.approx(PLATE_W_K, rel=0.15)
    assert "1 of 5 logs, by a fit to the others" in said
    assert found.provenance["temperature_rmse_k"] < 0.6
    assert found.charge_map is None


def test_only_the_batterys_coolant_is_read(tmp_path):
    headers = {
        "coolant_c": True,
        "Battery Coolant Temp [F]": True,
        "Coolant Temperature Heatercore [°C]": False,
        "Battery coolant flow [l/min]": False,
    }
    for header, is_read in headers.items():
        rows = trip(0, *STARTS[0], None).assign(**{header: 50.0})
        rows.to_csv(tmp_path / "trip.csv", index=False)
        (log,) = read_logs(tmp_path / "trip.csv")
        assert (log.coolant_c is not None) == is_read, header


@pytest.mark.slow
def test_the_i3_is_bounded_and_foretells_trips_left_out(calibrated, data):
    trips = data / "bmw_i3/trips_1s.tar.xz"
    found, _ = calibrated(f"--log={trips}#Trip?0*", f"--log={trips}#Trip?2*", "--series", 96)
    # Its 96 cells weigh about 2 kg each, and hold about 1 kJ/K for each kilogram.
    assert 130_000 < found.thermal.cells_j_k + found.thermal.coolant_j_k < 260_000
    assert found.thermal.cells_to_air_w_k < 30
    assert found.provenance["temperature_rmse_k"] < found.provenance["held_temperature_rmse_k"]
    assert found.provenance["voltage_rmse_mv"] < 0.4 * found.provenance["ocv_alone_rmse_mv"]


@pytest.mark.slow
def test_a_cells_log_is_scaled_up_to_a_pack(calibrated, tmp_path):
    """A cell of 2 Ah, 50 mΩ and 45 J/K, in pulses. Only both ways tell loss from entropic heat."""
    current_a = np.r_[0.0, np.tile(np.repeat([-2.0, 6.0, 0.0], 18), 9), np.full(6, 6.0)]
    socs, celsius = 0.95 - np.cumsum(current_a) * 10 / 7200, [25.0]
    for amps in current_a[1:]:
        settled_c = 25 + 0.05 * amps**2 / 0.1
        celsius.append(settled_c + (celsius[-1] - settled_c) * np.exp(-10 / 450))
    rows = {"time_s": 10 * np.arange(len(socs)), "current_a": current_a, "ambient_c": 25.0}
    rows |= {"voltage_v": 3.3 + 0.8 * socs - 0.05 * current_a, "temperature_c": celsius}
    pd.DataFrame(rows).to_csv(tmp_path / "cell.csv", index=False)
    found, said = calibrated("--log", tmp_path / "cell.csv", "--series=90", "--parallel=40")
    assert (found.rating.cells_in_series, found.capacity_ah) == (90, pytest.approx(80, rel=0.02))
    # One log cannot show that this cell, unlike a real one, releases none of its heat late.
    assert abs(found.thermal.cells_j_k / (3600 * 45) - 1) < 2 * found.tolerances.heat_capacity < 0.2
    assert found.thermal.chiller_w == 800
    assert found.provenance["voltage_rmse_mv"] < 0.1 * found.provenance["ocv_alone_rmse_mv"] < 25
    assert "too few to hold one out" in said
