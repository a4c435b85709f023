"""The remaining life in a run rests on a stated day, which `cosim life` can live."""

from types import SimpleNamespace

import numpy as np
import pytest

import cosim
from controllers.estimators import Interval, Usage
from controllers.health.onboard.drive import DriveHealth
from controllers.health.onboard.planned_day import PlannedDay
from controllers.health.onboard.stress import Ageing
from cosim.loop import route
from cosim.workflows.health.life.calibration import live
from cosim.workflows.health.planned_year import plan_year

ONE_LAP = {"drive": {"cycle": "hwfet"}, "plant.period_s": 2.0, "predictor.name": "persistence"}


def load(name="mild-commute", **keys):
    changes = {key.replace("__", "."): value for key, value in keys.items()}
    return cosim.Scenario.load(name, ONE_LAP | {"controller.name": "thermostat"} | changes)


def health(name="mild-commute", **keys):
    return cosim.run(load(name, **keys)).summary["health"]


@pytest.mark.slow
def test_it_hardly_moves_with_the_starting_soc():
    ruls = [health(plant__initial_soc=soc)["rul_cycles"] for soc in (0.15, 0.8, 1.0)]
    assert max(ruls) < 1.05 * min(ruls)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"ambient_c": 40},
        {"life__parking_c": 35},
        {"life__daily_km": 200},
        {"life__daily_charge_to_soc": 0.85},
        {"plant__initial_soh": 0.9},
    ],
)
def test_harder_use_leaves_fewer_days(keys):
    usual = health(life__daily_charge_to_soc=0.6)
    low, high = usual["rul_interval_cycles"]
    assert 0 < low < usual["rul_cycles"] < high
    harder = health(**{"life__daily_charge_to_soc": 0.6} | keys)
    if "life__daily_km" in keys:
        assert harder["daily_use"]["cycles"] == pytest.approx(
            4 * usual["daily_use"]["cycles"], 0.02
        )
    else:
        assert harder["rul_days"] < 0.95 * usual["rul_days"]


@pytest.mark.slow
def test_it_follows_the_ageing_rate():
    assert health(ageing__sei_rate=10)["rul_cycles"] == pytest.approx(
        health()["rul_cycles"] / 10, rel=0.01
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "keys"), [("mild-commute", {}), ("hot-highway", {"life__parking_c": 35})]
)
def test_it_agrees_with_a_whole_life_of_that_day(name, keys):
    scenario = load(name, life__daily_km=25, ageing__sei_rate=4, plant__period_s=5, **keys)
    forecast, lived = cosim.run(scenario).summary["health"], live(scenario).summary
    assert lived["daily"]["distance_km"] == pytest.approx(25, abs=0.3)
    assert forecast["rul_cycles"] == pytest.approx(lived["life_cycles"], rel=0.25)
    assert forecast["rul_days"] == pytest.approx(lived["life_days"], rel=0.25)


@pytest.mark.slow
def test_it_follows_the_cell():
    scenario = load(plant__parameters="Mohtat2020", life__daily_km=25, ageing__sei_rate=2)
    quick = {"plant.period_s": 5, "plant.model": "SPM", "life.end_of_life": 0.9}
    scenario = scenario.with_overrides(quick | {"ageing.model": "pybamm"})
    forecast = cosim.run(scenario).summary["health"]["rul_cycles"]
    assert forecast == pytest.approx(live(scenario).summary["life_cycles"], rel=0.25)
    m50 = cosim.run(scenario.with_overrides({"plant.parameters": "lg-m50"})).summary["health"]
    assert forecast != pytest.approx(m50["rul_cycles"], rel=0.25)


@pytest.mark.slow
def test_a_drive_with_a_charge_is_its_own_day():
    keys = {"drive.then.0.rest_s": 60, "plant.period_s": 5}
    summary = cosim.run(cosim.Scenario.load("commuter", keys)).summary
    day = summary["health"]["daily_use"]
    assert day["distance_km"] == pytest.approx(summary["kpis"]["distance_km"], rel=0.01)
    assert (day["charge_to_soc"], day["parking_c"]) == (0.9, 18)


@pytest.mark.parametrize(
    ("keys", "why"),
    [
        ({"drive": {"repeat": 0, "then": [{"rest_s": 100}]}}, "no distance"),
        (
            {"drive": {"repeat": 0, "then": [{"charge_to_soc": 0.81}]}, "ambient_c": 1},
            "no distance",
        ),
        ({"life__daily_km": 900}, "does not hold"),
        ({"limits__shutdown_c": 40, "life__parking_c": 45}, "too hot to start"),
    ],
)
def test_no_day_means_no_remaining_life(keys, why):
    found = health(**keys)
    assert found["rul_cycles"] is None
    assert why in found["assumption"]


@pytest.mark.slow
@pytest.mark.parametrize("cell", ["Mohtat2020", "panasonic-18650pf"])
def test_borrowed_ageing_is_named_beside_the_figure(cli, tmp_path, cell):
    done = cli("run", "--cycle=hwfet", f"--set=plant.parameters={cell}", "--out", tmp_path)
    for shown in (done.out, (tmp_path / "report.html").read_text(encoding="utf-8")):
        assert "Remaining life, with the ageing of the LG M50" in shown
    assert health()["borrowed_ageing"] is None


@pytest.mark.slow
def test_a_short_cycle_is_read_once_for_a_whole_day(cycle_file, monkeypatch):
    read, reads = route.read_drive, []
    monkeypatch.setattr(route, "read_drive", lambda *given: reads.append(given) or read(*given))
    day = health(drive={"cycle": cycle_file([0, 20, 40, 20, 0])})["daily_use"]
    assert day["distance_km"] == pytest.approx(50, abs=0.1)
    assert len(reads) < 10


def test_a_run_that_ends_on_a_charge_counts_all_of_its_wear(scenario):
    def charged(*then):
        drive = {"repeat": 0, "then": [{"charge_to_soc": 0.8}, *then]}
        keys = {"plant__initial_soc": 0.5, "plant__period_s": 5, "life__daily_km": 50}
        return cosim.run(scenario(drive=drive, ageing__enabled=True, **keys))

    ended, rested = charged(), charged({"rest_s": 125.0})
    soh, last = ended.summary["health"]["soh"], ended.timeseries.iloc[-1]
    assert 1 - soh == pytest.approx(1 - rested.timeseries["soh"].iloc[-2], rel=0.05)
    assert ended.summary["kpis"]["life_used_ppm"] == pytest.approx(1e6 * (1 - soh) / 0.2)
    assert last["soh"] == soh < 1


def test_the_last_part_of_a_minute_wears_too(scenario):
    def parked(seconds):
        result = cosim.run(scenario(drive={"repeat": 0, "then": [{"rest_s": seconds}]}))
        return result.summary["kpis"]["life_used_ppm"]

    assert parked(90.0) == pytest.approx(1.5 * parked(60.0), rel=0.01)


def test_a_planned_day_has_the_air_of_each_hour_from_its_departure(tmp_path):
    hours = np.arange(48)
    air_c = 30 + 8 * np.cos(2 * np.pi * (hours - 15) / 24)
    rows = "".join(f"{3600 * hour},{c:.3f}\n" for hour, c in zip(hours, air_c, strict=True))
    (file := tmp_path / "air.csv").write_text("time_s,ambient_c\n" + rows)
    keys = {"car": "vw-id3", "weather": str(file)}
    outside, garaged = (
        plan_year(cosim.Scenario.of(keys | more), cosim.Rating(156, 370, 1e5)).days[0]
        for more in ({}, {"life.parking_c": 18})
    )
    # The commute leaves at 07:30, so the middle of its first hour is 08:00.
    assert outside.driving_c == pytest.approx(air_c[8:32], abs=0.01)
    assert outside.parking_c == outside.driving_c == garaged.driving_c
    assert garaged.parking_c == [18] * 24


@pytest.mark.long
def test_it_agrees_with_a_life_whose_long_trips_end_in_a_shutdown():
    """With no cooling, an i3 overheats on the commuter's monthly trip."""
    keys = {"car": "bmw-i3", "weather": "chicago", "ageing.factor": 6.0, "controller.name": "none"}
    scenario = cosim.Scenario.load("mild-commute", keys)
    lived = live(scenario.with_overrides({"plant.period_s": 2}))
    assert lived.summary["stranded_days"] > 0
    assert lived.rows.query("kind_of_day == 'commute'")["charge_c_rate"].max() < 1
    rul_cycles = cosim.run(scenario).summary["health"]["rul_cycles"]
    assert rul_cycles == pytest.approx(lived.summary["life_cycles"], rel=0.15)


def test_the_remaining_life_falls_by_the_wear_of_a_charge_under_way():
    ageing = Ageing(lambda intervals, faded: 0 * faded + 0.01 * intervals[:, 0].sum(), 0.1)
    hour = Interval(1.0, 25.0, 3.8, -1.0, 1.0, 1.0, 0.2, 0.8)
    day_model = SimpleNamespace(intervals=lambda days, soh: [np.array([hour])])
    model = DriveHealth(ageing, 1.0, 0.8, [PlannedDay(1.0, [25.0], [25.0], [], False)], day_model)
    going = model.update(Usage([hour]))
    settled, _ = model.settled(Usage([hour]))
    assert (settled.soh, settled.rul_cycles) == pytest.approx((0.98, 9.0))
    assert model.update(Usage([])) == going
