"""Packs in which every series element has its own state."""

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.loop.packs import build_pack
from plant_models.protocols import Demand, Limit

SPREAD = {"capacity": 0.03, "resistance": 0.1, "soc": 0.01}


def cells_of(result, column):
    return result.cells.pivot(index="time_s", columns="cell", values=column)


@pytest.fixture(scope="module")
def warm(scenario):
    keys = {"ambient_c": 42.0, "cooling__flow_w_k": 200.0, "controller__name": "thermostat"}
    return cosim.run(scenario(plant__spread=SPREAD, plant__record_cells=True, **keys))


@pytest.mark.slow
def test_a_vanishing_spread_is_the_plain_pack(scenario):
    plain = cosim.run(scenario()).timeseries
    spread = cosim.run(scenario(plant__spread={"capacity": 1e-9}, cooling__flow_w_k=1e9)).timeseries
    for column in ("voltage_v", "temperature_c", "soc"):
        np.testing.assert_allclose(spread[column], plain[column], rtol=3e-4)


def test_the_seed_draws_the_cells_unless_the_spread_has_its_own(scenario):
    def capacities(drawn_by, **own):
        return build_pack(scenario(seed=drawn_by, plant__spread=SPREAD | own)).capacities

    assert capacities(1) == capacities(1) == capacities(2, seed=1) != capacities(2)
    assert (len(capacities(1)), np.std(capacities(1))) == (96, pytest.approx(0.03, rel=0.25))


def test_the_rows_sum_up_the_cells(warm):
    rows = warm.timeseries
    volts, celsius = cells_of(warm, "voltage_v"), cells_of(warm, "temperature_c")
    assert volts.shape == (len(rows), 96)
    for column, expected in {
        "voltage_v": volts.sum(axis=1),
        "cell_voltage_min_v": volts.min(axis=1),
        "cell_voltage_max_v": volts.max(axis=1),
        "temperature_c": celsius.max(axis=1),
        "cell_temperature_min_c": celsius.min(axis=1),
    }.items():
        np.testing.assert_allclose(rows[column], expected, rtol=1e-5)
    assert not [column for column in rows if column.startswith("group_")]


def test_each_element_loses_the_same_charge_from_its_own_capacity(warm):
    socs = cells_of(warm, "soc").to_numpy()
    moved = (socs[0] - socs[-1]) * build_pack(warm.scenario).capacities
    # The balancer draws a little more from some.
    np.testing.assert_allclose(moved, moved.mean(), rtol=2e-3)


def test_thermometers_miss_the_hottest_cell_unless_one_is_on_it(warm):
    celsius, last = cells_of(warm, "temperature_c").iloc[-1], warm.timeseries.iloc[-1]
    assert celsius.loc[73:].mean() > celsius.loc[:24].mean() + 0.3
    assert last["measured_temperature_c"] == pytest.approx(celsius[[13, 37, 61, 85]].max(), abs=0.1)
    assert last["measured_temperature_c"] < last["temperature_c"] - 0.15
    placed = warm.scenario.with_overrides({"sensors.temperature_cells": [int(celsius.idxmax())]})
    last = cosim.run(placed).timeseries.iloc[-1]
    assert last["measured_temperature_c"] == pytest.approx(last["temperature_c"], abs=0.1)


def test_a_thermometer_beyond_the_string_is_refused(scenario):
    with pytest.raises(cosim.InputError, match="temperature_cells"):
        scenario(sensors__temperature_cells=[97])


@pytest.mark.parametrize(
    ("soc", "power_w", "limit", "extreme", "cut_off_v"),
    [(0.1, 2e5, Limit.LOW_VOLTAGE, "min", 3.0), (0.9, -1e5, Limit.HIGH_VOLTAGE, "max", 4.2)],
)
def test_the_first_cell_at_a_cut_off_limits_the_pack(
    scenario, soc, power_w, limit, extreme, cut_off_v
):
    keys = {"plant__initial_soc": soc, "limits__min_cell_voltage_v": 3.0}
    pack = build_pack(scenario(plant__spread=SPREAD, **keys)).pack
    for _ in range(20):
        state = pack.step(Demand(power_w, 25.0), 1.0)
        assert pack.details()[f"cell_voltage_{extreme}_v"] == pytest.approx(cut_off_v, abs=2e-3)
    assert state.limit is limit
    assert abs(state.voltage_v / 96 - cut_off_v) > 0.02


@pytest.mark.parametrize("bleed_a", [0.0, 1.0])
def test_balancing_bleeds_the_high_cells_down_at_its_own_current(scenario, bleed_a):
    keys = {"plant__initial_soc": 0.7, "plant__balancing": {"bleed_a": bleed_a}}
    pack = build_pack(scenario(plant__spread={"soc": 0.02}, **keys)).pack
    before = pack.cell_readings[2]
    for _ in range(120):
        pack.step(Demand(0.0, 25.0), 30.0)
    bled_ah = (before - pack.cell_readings[2]) * pack.capacity_ah
    assert bled_ah[before.argmax()] == pytest.approx(bleed_a, abs=0.01)
    assert bled_ah[before.argmin()] == pytest.approx(0, abs=1e-6)
    assert (pack.details()["balancing_w"] > 100) == bool(bleed_a)


@pytest.mark.slow
def test_cells_are_saved_beside_narrow_rows_and_mapped(warm, tmp_path):
    warm.save(tmp_path / "out")
    pd.testing.assert_frame_equal(cosim.Result.load(tmp_path / "out").cells, warm.cells)
    assert {"pack_map", "spread"} <= {file.stem for file in (tmp_path / "out" / "plots").iterdir()}


def test_unasked_only_enough_moments_for_the_map_are_kept(scenario):
    result = cosim.run(scenario(plant__spread=SPREAD))
    moments_s = result.cells["time_s"].unique()
    assert len(moments_s) <= 400 < len(result.timeseries)
    assert np.ptp(moments_s) > 0.99 * result.timeseries["time_s"].iloc[-1]


def test_the_estimator_counts_the_elements_of_a_spread_pack(scenario):
    groups = [{"soh": 0.97}, {"soh": 0.75, "resistance": 1.2}]
    keys = {"plant__groups": groups, "plant__spread": {"capacity": 0.01, "resistance": 0.08}}
    state = cosim.run(scenario(**keys)).summary["pack_state"]
    assert state["actual"] == {"good": 48, "moderate": 0, "bad": 48}
    assert state["miscounted"] < 20


@pytest.mark.slow
def test_a_life_wears_each_element_and_ends_by_the_weakest(cli, tmp_path):
    sohs = []
    for name, spread in (("equal", []), ("spread", ["--set=plant.spread.capacity=0.02"])):
        keys = ["--set=life.horizon_days=2", "--set=plant.series=8", "--set=plant.capacity_ah=1800"]
        done = cli("life", "hot-taxi", *keys, *spread, "--out", tmp_path / name)
        assert done.status == 0, done.err
        sohs.append(pd.read_csv(tmp_path / name / "cycles.csv")["soh"])
    assert sohs[1].is_monotonic_decreasing
    assert sohs[1].iloc[-1] < sohs[0].iloc[-1] - 0.005


@pytest.mark.slow
@pytest.mark.parametrize("soc", [0.06, 0.97])
def test_the_string_in_c_repeats_the_one_in_python_at_either_limit(scenario, monkeypatch, soc):
    keys = {"plant__initial_soc": soc, "plant__series": 21, "plant__capacity_ah": 400}
    chosen = scenario(plant__spread=SPREAD, plant__initial_soh=0.95, **keys)

    def states():
        pack = build_pack(chosen).pack
        powers_w = np.repeat([0.0, 30e3, -60e3, 150e3, 0.0], 20) * np.linspace(0.8, 1, 100)
        stepped = [pack.step(Demand(power_w, 30.0, cooling=1.0), 1.0) for power_w in powers_w]
        return stepped, pack.cell_readings

    compiled, cells = states()
    monkeypatch.setattr("plant_models.pack.compiled._library", lambda: None)
    python, expected = states()
    assert {state.limit for state in python} & {Limit.LOW_VOLTAGE, Limit.HIGH_VOLTAGE}
    assert [state.limit for state in compiled] == [state.limit for state in python]
    np.testing.assert_allclose([s[:5] for s in compiled], [s[:5] for s in python], rtol=1e-4)
    np.testing.assert_allclose(cells, expected, rtol=1e-4)
