import numpy as np
import pytest

import cosim

# Two samples a second, so that a step of the plant is the mean of a ramp and a level.
TIME_S = np.arange(0, 300.5, 0.5)
LOAD = 2 + 3 * np.sin(TIME_S / 7)


@pytest.fixture
def drive(scenario, tmp_path):
    def run(header, factor=1, more="", **keys):
        rows = "".join(f"{t},{factor * x}{more}\n" for t, x in zip(TIME_S, LOAD, strict=True))
        (tmp_path / "load.csv").write_text(f"time_s,{header}\n{rows}", encoding="utf-8")
        return cosim.run(scenario(drive__cycle=tmp_path / "load.csv", **keys))

    return run


def test_a_cells_current_is_carried_by_every_cell_and_that_is_said(drive):
    result = drive("current_a")
    assert result.timeseries["current_a"].sum() == pytest.approx(24 * np.trapezoid(LOAD, TIME_S))
    assert "taken as one cell's, and multiplied by 24" in result.summary["warnings"][0]
    assert result.summary["forecast"]["20"]["samples"] > 40


def test_a_packs_power_is_all_that_the_terminals_carry(drive):
    hot = {"plant__initial_temperature_c": 42.0, "controller__name": "thermostat"}
    kpis = drive("power_kw", 5, drive__load_of="pack", drive__load_scale=2, **hot).summary["kpis"]
    assert kpis["energy_wh"] == pytest.approx(1e4 * np.trapezoid(LOAD, TIME_S) / 3600, rel=1e-3)
    assert (kpis["cooling_wh"] > 10, kpis["unmet_wh"]) == (True, 0)


def test_derating_cuts_the_load_and_the_shortfall_is_the_headline(drive):
    summary = drive(
        "current_a", 20, plant__initial_temperature_c=50.0, controller__name="thermostat"
    ).summary
    assert summary["kpis"]["unmet_derate_wh"] == pytest.approx(summary["kpis"]["unmet_wh"])
    assert summary["problems"][0].startswith("The pack was")


def test_one_cell_alone(drive):
    result = drive("current_a", plant__series=1, plant__parallel=1)
    assert result.timeseries["current_a"].max() == pytest.approx(5, abs=0.01)
    assert result.timeseries["voltage_v"].max() < 4.2


def test_a_road_trip_is_driven_by_its_speed_unless_its_load_is_named(drive):
    assert drive("current_a,speed_kmh", 20, ",60").summary["kpis"]["distance_km"] > 4.9
    loaded = drive("current_a,speed_kmh", 20, ",60", drive__columns={"current": "current_a"})
    assert loaded.timeseries["current_a"].max() == pytest.approx(100, abs=0.2)
