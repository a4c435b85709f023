"""A life that is counted in a year's mix of days."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.foundations.errors import InputError
from cosim.foundations.scenario.uses import read_use
from cosim.workflows.health.daily_use import (
    Passes,
    in_use,
    routines,
    use_of,
    with_charging_stops,
)
from cosim.workflows.health.life.calibration import live
from cosim.workflows.health.life.campaign import Campaign

USE = """
format_version = 1
[[days]]
name = "work"
days_a_year = 200
legs = [{ cycle = "hwfet", km = 20 }, { charge_to_soc = 0.8, charger_w = 7400 }]
[[days]]
name = "outing"
days_a_year = 40
legs = [{ cycle = "hwfet", repeat = 3 }]
"""
QUICK = {"controller.name": "thermostat", "plant.period_s": 10.0}


@pytest.fixture
def use(tmp_path):
    (tmp_path / "mine.toml").write_text(USE, encoding="utf-8")
    return tmp_path / "mine.toml"


@pytest.mark.parametrize(
    ("name", "keys", "expected"),
    [
        ("hot-highway", {}, None),
        ("hot-highway", {"life.use": "taxi"}, "taxi"),
        ("january-trip", {}, "commuter"),
        ("january-trip", {"life.use": "drive"}, None),
        ("january-trip", {"life.daily_km": 80}, None),
        ("hot-taxi", {"car": "vw-id3"}, None),
    ],
)
def test_a_car_is_a_commuters_unless_the_scenario_states_a_day(name, keys, expected):
    assert use_of(cosim.Scenario.load(name, keys)) == expected


def test_a_hot_drive_is_a_summers_day_and_its_caravan_stays_at_home():
    scenario = cosim.Scenario.load("summer-road-trip", {"life.use": "commuter"})
    used = in_use(scenario)
    assert (used.ambient_c, used.life.seasonal_k) == (25, 17)
    assert not any(kind.towing for kind in routines(used))


@pytest.mark.parametrize(("car", "stops"), [("tesla-model3-lr", (1, 2)), ("bmw-i3", (6, 14))])
def test_a_long_trip_gets_the_stops_that_its_car_needs(car, stops):
    scenario = in_use(cosim.Scenario.of({"car": car}))
    trip = next(kind for kind in routines(scenario) if kind.name == "trip")
    pack_wh = scenario.plant.capacity_ah * scenario.plant.series * 3.7
    legs = with_charging_stops(scenario, trip, Passes(scenario), pack_wh, 0.8)
    assert stops[0] <= sum(bool(leg.charge_to_soc) for leg in legs) - 1 <= stops[1]
    assert sum(leg.repeat for leg in legs if leg.cycle) == 14


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("days_a_year = 40", "days_a_year = 400", "add up to 600"),
        ('"outing"', '"work"', "a name of its own"),
        ('cycle = "hwfet", km', "rest_s = 5, km", "km needs a cycle"),
        ("days_a_year = 40", 'days_a_year = 40\nleaves_at = "noon"', "time of day"),
        ("format_version = 1", "format_version = 9", "format"),
    ],
)
def test_a_wrong_use_is_refused_by_name(use, old, new, said):
    use.write_text(USE.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=said) as raised:
        read_use(str(use))
    assert "mine.toml" in str(raised.value)


@pytest.mark.slow
def test_a_life_lives_each_kind_of_day_as_often_as_it_is_stated(cli, use, tmp_path):
    keys = QUICK | {"life.use": use, "life.horizon_days": 730}
    sets = [f"--set={key}={value}" for key, value in keys.items()]
    assert cli("life", *sets, "--out", tmp_path / "out").status == 0
    rows = pd.read_csv(tmp_path / "out" / "cycles.csv")
    days = rows.groupby("kind_of_day")["span_days"].sum()
    assert days.to_dict() == pytest.approx({"work": 400, "outing": 80, "parked": 250}, abs=2)
    summary = json.loads((tmp_path / "out" / "summary.json").read_bytes())
    assert 365 * summary["daily"]["distance_km"] == pytest.approx(200 * 20 + 40 * 49.5, rel=0.02)
    assert len(summary["soh_by_year"]) == 2
    assert 1 > summary["soh_by_year"][0] > summary["soh_by_year"][1] == summary["final_soh"]


@pytest.mark.long
def test_long_spans_wear_the_pack_as_short_ones_do(use):
    keys = QUICK | {"life.use": use, "life.horizon_days": 730, "life.seasonal_k": 10}
    usual, fine = (
        live(cosim.Scenario.of(keys | {"life.longest_jump_days": days})) for days in (30, 8)
    )
    assert len(usual.rows) < 0.5 * len(fine.rows)
    lost = [1 - each.summary["final_soh"] for each in (usual, fine)]
    assert lost[0] == pytest.approx(lost[1], rel=0.05)


@pytest.mark.slow
def test_a_run_with_a_car_gives_its_years_and_what_the_trip_cost(cli, tmp_path):
    def trip(name, *more):
        done = cli("run", "--car=vw-id3", "--weather=seattle", *more, "--out", tmp_path / name)
        return done.out, json.loads((tmp_path / name / "summary.json").read_bytes())["health"]

    out, short = trip("short", "--cycle=hwfet")
    assert re.search(r"in commuter use +at least 1\d years", out)
    assert "This trip cost" in (tmp_path / "short" / "report.html").read_text(encoding="utf-8")
    assert 12 < short["rul_years"] < 30
    assert short["rul_km"] == pytest.approx(18_200 * short["rul_years"], rel=0.02)
    _, long = trip("long", "--cycle=hwfet", "--set=drive.repeat=5")
    assert long["rul_years"] == pytest.approx(short["rul_years"], rel=0.05)
    assert long["trip_cost_days"] > 4 * short["trip_cost_days"] > 0


@pytest.mark.slow
@pytest.mark.parametrize("car", ["bmw-i3", "vw-id3", "tesla-model3-lfp", "tesla-model3-lr"])
def test_a_car_lasts_as_a_commuters_does_and_less_on_fast_chargers(car):
    keys = QUICK | {"car": car, "weather": "los-angeles", "drive": {"cycle": "hwfet"}}
    commuter, fast = (
        cosim.run(cosim.Scenario.of(keys | {"life.use": use})).summary["health"]["rul_years"]
        for use in ("commuter", "fast-charger")
    )
    assert 6 < commuter < 25
    assert 0.25 < fast / commuter < 0.85


@pytest.mark.slow
def test_a_late_charge_and_a_cooled_night_each_spare_the_pack():
    def day(**options):
        keys = QUICK | {"car": "vw-id3", "ambient_c": 35.0, "life.daily_km": 120}
        return Campaign(cosim.Scenario.of(keys | {"controller.options": options})).typical_day()

    usual, late, cooled = day(), day(charge_late=True), day(parked_limit_c=25.0)
    assert late["fade"] < 0.85 * usual["fade"]
    assert late["charged_to_soc"] == pytest.approx(usual["charged_to_soc"], abs=0.01)
    assert cooled["fade"] < 0.7 * usual["fade"]
    # Ten kelvins out of the pack, and then what leaks back in, at a COP of 2 to 6.
    assert 300 < cooled["cooling_wh"] - usual["cooling_wh"] < 3000


@pytest.mark.slow
def test_cooling_ranks_above_none_and_a_fast_charge_gives_a_bracket(cli, tmp_path):
    healths = {
        name: cosim.run(cosim.Scenario.load("fast-charge-trip", {"controller.name": name})).summary
        for name in ("none", "thermostat")
    }
    hot, cooled = (each["health"] for each in healths.values())
    assert cooled["rul_cycles"] > 1.05 * hot["rul_cycles"] > 200
    low, high = cooled["rul_interval_cycles"]
    assert cooled["extrapolated"]
    assert high / low > 3
    out = cli("run", "fast-charge-trip", "--controller=thermostat", "--out", tmp_path).out
    assert f" {np.round(low):.0f} to " in out
    assert f"({np.round(low):.0f} to " not in out
