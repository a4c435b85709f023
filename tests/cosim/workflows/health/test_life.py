import gc
import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import cosim
from controllers.errors import PredictorInputError
from controllers.health.onboard.calibrated import CAPACITY_NETWORK, RUL_NETWORK, SHIPPED
from controllers.policies import POLICIES
from controllers.temperature.linear_trend import LinearTrend
from cosim.foundations.scenario.scenario import stored_form
from cosim.loop.packs import build_pack
from cosim.workflows.health.life.calibration import live
from cosim.workflows.health.life.campaign import Campaign
from cosim.workflows.health.life.comparison import _tuned_thermostat, life_verdict
from cosim.workflows.health.life.day import live_day
from cosim.workflows.health.life.tracking import life_tracker
from cosim.workflows.rivals.costs import COSTS
from cosim.workflows.rivals.search import Setting

# A short day, and a cell that ages in weeks.
DAY = """
format_version = 2
ambient_c = 35.0
drive.cycle = "us06"
drive.then = [{ rest_s = 1800.0 }, { charge_to_soc = 0.9, charge_c_rate = 0.4 }]
plant = { capacity_ah = 40.0, initial_soc = 0.9, period_s = 5.0 }
vehicle.name = "city-car"
ageing.sei_rate = 10.0
life.end_of_life = 0.93
controller.name = "thermostat"
predictor.name = "persistence"
"""


@pytest.fixture
def day(tmp_path):
    (tmp_path / "day.toml").write_text(DAY, encoding="utf-8")
    return tmp_path / "day.toml"


@pytest.mark.slow
def test_a_short_forecast_life_brings_cooling_and_a_long_one_does_not(scenario):
    short, ample = (
        cosim.run(scenario(ambient_c=30.0, controller__life_target_cycles=target))
        for target in (1e5, 10.0)
    )
    assert short.timeseries["life_care"].iloc[-1] == 1
    assert short.summary["kpis"]["cooling_wh"] > 0 == ample.summary["kpis"]["cooling_wh"]


@pytest.mark.slow
def test_jumps_end_the_life_where_every_day_does(day):
    keys = {"ageing.sei_rate": 4.0, "plant.period_s": 15.0}
    jumped, every = (
        live(cosim.Scenario.load(day, keys | {"life.longest_jump_days": days})) for days in (30, 1)
    )
    assert len(jumped.rows) < 0.7 * len(every.rows)
    assert jumped.summary["life_cycles"] == pytest.approx(every.summary["life_cycles"], rel=0.03)


@pytest.mark.slow
def test_the_garbage_of_earlier_days_does_not_pile_up(day):
    scenario = cosim.Scenario.load(day)

    def garbage_after(days):
        gc.collect()
        for _ in range(days):
            live_day(scenario, build_pack(scenario).pack, None)
        return gc.collect()

    garbage_after(1)  # This one fills the caches.
    gc.disable()  # The command collects so rarely that this is much the same.
    try:
        assert garbage_after(6) < 2 * garbage_after(1) + 1
    finally:
        gc.enable()


@pytest.mark.slow
@pytest.mark.parametrize("name", POLICIES)
def test_a_day_does_without_forecasts_only_where_they_change_nothing(day, name, monkeypatch):
    keys = {"controller.name": name, "controller.limit_c": 38.0, "plant.period_s": 15.0}
    scenario = cosim.Scenario.load(day, keys | {"predictor.name": "linear-trend"})
    made, forecast = [], LinearTrend.forecast
    monkeypatch.setattr(LinearTrend, "forecast", lambda self: made.append(1) or forecast(self))
    figures = live_day(scenario, build_pack(scenario).pack, None).figures
    assert bool(made) == (name in ("predictive", "mpc"))
    if not made:
        monkeypatch.setattr("cosim.workflows.health.life.day.SIMPLE", ())
        assert live_day(scenario, build_pack(scenario).pack, None).figures == figures
        assert made


@pytest.mark.slow
def test_a_killed_life_resumes_to_the_same_result(cli, day, tmp_path, monkeypatch):
    assert cli("life", day, "--out", tmp_path / "whole").status == 0
    jump = Campaign._jump

    def killed_on_day_4(campaign, progress):
        if progress.day >= 4:
            raise SystemExit(137)
        return jump(campaign, progress)

    with monkeypatch.context() as patch:
        patch.setattr(Campaign, "_jump", killed_on_day_4)
        assert cli("life", day, "--out", tmp_path / "cut").status == 137
    assert (tmp_path / "cut" / "UNFINISHED.txt").is_file()
    assert cli("life", day, "--out", tmp_path / "cut", "--set", "seed=1").status == 2
    assert cli("life", day, "--out", tmp_path / "cut").status == 0
    whole, cut = (pd.read_csv(tmp_path / name / "cycles.csv") for name in ("whole", "cut"))
    pd.testing.assert_frame_equal(whole, cut, check_exact=True)
    summary = json.loads((tmp_path / "cut" / "summary.json").read_bytes())
    assert whole["cycles"].iloc[-2] < summary["life_cycles"] <= whole["cycles"].iloc[-1]


@pytest.mark.slow
def test_the_estimate_follows_the_sensors_and_not_the_plant(day):
    """A sensor too coarse to show the fade leaves only the model, whose rates are wrong."""
    wrong = {"bms.sheet_error": 1.5, "bms.seed": 3}
    good, blind = (
        live(cosim.Scenario.load(day, wrong | {"sensors.voltage_resolution_v": volts})).rows.iloc[
            -1
        ]
        for volts in (0.05, 200.0)
    )
    assert blind["soh"] == pytest.approx(good["soh"], abs=1e-3)
    good_off, blind_off = (abs(each["estimated_soh"] - each["soh"]) for each in (good, blind))
    assert blind_off > max(0.005, 2 * good_off)


@pytest.fixture(scope="module")
def lived(tmp_path_factory):
    (file := tmp_path_factory.mktemp("life") / "day.toml").write_text(DAY, encoding="utf-8")
    keys = {"ageing.factor": 1.0, "life.end_of_life": 0.8, "plant.period_s": 15.0}
    scenario = cosim.Scenario.load(file, keys)
    return scenario, live(scenario)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"life.soh_estimator": "capacity-network"},
        {"life.rul_estimator": "fade"},
        {"life.rul_estimator": "mts-bilstm"},
    ],
)
def test_each_estimator_follows_a_life(lived, keys):
    """Two thirds of the way through, from the same sensed days."""
    scenario, life = lived
    tracker = life_tracker(scenario.with_overrides(keys))
    memory, then = tracker.start(1.0), life.rows[life.rows["day"] < life.rows["day"].max() * 2 / 3]
    for day in life.days[: len(then)]:
        tracker.learn(memory, day)
    health, truth = tracker.health(memory), then.iloc[-1]
    assert health.soh == pytest.approx(truth["soh"], abs=0.015)
    assert 0.5 < health.rul_cycles / truth["true_rul_cycles"] < 2
    assert (health.rul_cycles == pytest.approx(truth["rul_cycles"])) == (not keys)


@pytest.mark.parametrize("allowed_s", [11_950.0, 12_000.0, 12_050.0])
def test_the_rival_spends_its_cooling_though_that_slows_its_charge(day, allowed_s):
    """The best setting cools with a margin of 15 K, and charges a little faster to make up."""

    def typical_day(options):
        margin_k, share = options.get("on_margin_k", 7.0), options.get("charge_share", 1.0)
        return dict.fromkeys(COSTS, 0.0) | {
            "thermal_wh": 60 * margin_k,
            "heating_wh": 0.0,
            "charging_s": 2400 / share * (1 + 0.02 * margin_k),
            "fade": 1 - 0.01 * margin_k + 0.05 * share,
            "finished": True,
        }

    matched = dict.fromkeys(COSTS, 0.0) | {"thermal_wh": 900.0, "charging_s": allowed_s}
    rival, _ = _tuned_thermostat(
        lambda _, jobs: [typical_day(job.args[1].options) for job in jobs],
        cosim.Scenario.load(day),
        matched | {"charged_to_soc": 1.0},
    )
    assert rival.options["on_margin_k"] == pytest.approx(15, rel=0.025)
    assert typical_day(rival.options)["charging_s"] == pytest.approx(allowed_s, rel=0.01)


@pytest.mark.long
def test_a_life_target_is_judged_against_a_tuned_thermostat(cli, day, tmp_path):
    keys = ["--set", "controller.life_target_cycles=5000", "--set", "ageing.sei_rate=30"]
    day.write_text(DAY.replace("period_s = 5.0", "period_s = 15.0"), encoding="utf-8")
    done = cli("life", day, "--compare", *keys, "--workers=1", "--out", tmp_path / "out")
    table = pd.read_csv(tmp_path / "out" / "comparison.csv", index_col="controller")
    careful, plain = table.loc["predictive-with-target"], table.loc["predictive"]
    assert careful["life_days"] > plain["life_days"]
    assert careful["daily_cooling_wh"] > plain["daily_cooling_wh"]
    untuned = live(cosim.Scenario.load(day, {"ageing.sei_rate": 30})).summary["life_days"]
    assert table["life_days"]["thermostat"] > untuned
    assert table["daily_cooling_wh"]["thermostat"] < 1.05 * careful["daily_cooling_wh"]
    assert done.out.startswith("The life target gains")
    assert "predictive-with-target: The life target of 5,000 cycles was missed" in done.out


@pytest.mark.parametrize(("cooling_wh", "qualified"), [(500.0, False), (800.0, True)])
def test_a_longer_life_that_costs_more_is_not_called_a_gain_at_equal_cost(cooling_wh, qualified):
    def life(days, cooling_wh):
        daily = dict.fromkeys([*COSTS, "heating_wh"], 0.0) | {"cooling_wh": cooling_wh}
        return {"life_days": days, "life_cycles": days, "daily": daily}

    rival = Setting("thermostat", "thermostat", {})
    said = life_verdict(life(1100, cooling_wh), rival, life(1000, 500.0), 9)
    assert said.startswith("The life target gains 10.0 %")
    assert ("no gain at equal cost" in said) == ("300 Wh more thermal energy" in said) == qualified


def test_lives_that_outlast_the_horizon_are_compared_at_a_health_that_both_reached():
    def life(lost_a_year):
        daily = dict.fromkeys([*COSTS, "heating_wh", "cooling_wh"], 0.0)
        by_year = [1 - lost_a_year * year for year in range(1, 11)]
        return {"life_days": None, "soh_by_year": by_year, "daily": daily}

    said = life_verdict(life(0.008), Setting("thermostat", "thermostat", {}), life(0.01), 9)
    assert "gains 25.0 %" in said
    assert "10.00 years against 8.00" in said


@pytest.mark.slow
def test_the_verdict_and_the_headline_give_the_same_distance(cli, day, tmp_path):
    done = cli("life", day, "--out", tmp_path / "out")
    (said,) = re.findall(r"The pack lasted .* and ([\d,]+) km", done.out)
    km = json.loads((tmp_path / "out" / "summary.json").read_bytes())["life_km"]
    assert float(said.replace(",", "")) == pytest.approx(km, rel=0.005)
    assert f"<dd>{said} km</dd>" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_day_with_no_charge_is_refused(cli, tmp_path):
    refused = cli("life", "hot-highway", "--out", tmp_path / "out")
    assert refused.status == 2
    assert "charge" in refused.err


def test_a_controller_can_end_a_charge_sooner_and_make_it_gentler(scenario):
    def charged(**options):
        drive = {"repeat": 0, "then": [{"charge_to_soc": 0.9}]}
        controller = {"name": "thermostat", "options": options}
        keys = {"plant__initial_soc": 0.4, "plant__period_s": 5, "limits__charge": "flat"}
        return cosim.run(scenario(drive=drive, controller=controller, **keys))

    gentle = charged(charge_level=0.6, charge_share=0.2)
    assert gentle.timeseries["soc"].iloc[-1] == pytest.approx(0.6, abs=0.01)
    assert gentle.timeseries["current_a"].min() == pytest.approx(-0.2 * 1.5 * 120)
    assert gentle.summary["kpis"]["missed_charges"] == 0


@pytest.mark.slow
def test_a_target_lengthens_the_life_by_charging_more_gently(day):
    fast = {
        "drive.then.1.charge_c_rate": 1.0,
        "ageing.sei_rate": 2,
        "controller.name": "predictive",
    }
    plain = live(cosim.Scenario.load(day, fast)).summary
    assert plain["plating_share"] < 0.02
    flat = {"limits.charge": "flat", "ambient_c": 3.0, "controller.name": "none"}
    flat |= {"limits.full_charge_above_c": 1.0, "plant.initial_soh": 0.95}
    flat |= {"drive.repeat": 3, "drive.then.1.charge_c_rate": 1.5}
    flat |= {"plant.parameters": "Chen2020", "life.horizon_days": 3}
    plated = live(cosim.Scenario.load(day, fast | flat)).summary
    assert any(each.startswith("Plating caused") for each in plated["warnings"])
    assert any("charging at 1C (tested to 0.5C)" in each for each in plain["warnings"])
    target = {"controller.life_target_cycles": 3 * plain["life_cycles"]}
    careful = live(cosim.Scenario.load(day, fast | target)).summary
    assert careful["life_cycles"] > 1.6 * plain["life_cycles"]
    assert careful["daily"]["charging_s"] > 1.3 * plain["daily"]["charging_s"]


@pytest.mark.long
def test_protection_for_a_target_within_reach_holds_steady():
    rows = live(cosim.Scenario.load("hot-taxi", {"life.horizon_days": 60})).rows
    settled = rows["life_protection"][rows["day"] > 10]
    assert 0.4 < settled.min() < 0.9
    assert settled.diff().abs().mean() < 0.3


def test_a_hard_target_lowers_the_charge_level_of_a_car_that_is_mostly_parked(day):
    keys = {"plant.capacity_ah": 300, "drive.then.1.charge_c_rate": 0.1, "life.horizon_days": 6}
    hard = {"controller.name": "predictive", "controller.life_target_cycles": 1e5}
    rows = live(cosim.Scenario.load(day, keys | hard | {"drive.cycle": "hwfet"})).rows
    assert rows["life_care"].iloc[-1] == 1
    # With no charge, the daily drive takes the pack down towards the kinder level.
    assert rows["charging_s"].iloc[0] > 600 > 60 > rows["charging_s"].iloc[-1]
    assert not rows["stranded"].any()


def test_a_checkpoint_of_the_first_releases_taxi_goes_on_as_it_began():
    older = {"limits.charge": "flat", "ageing.model": "pybamm", "bms.sheet_error": 0}
    older |= {f"drive.then.{n}.charge_c_rate": 1.5 for n in (1, 5)} | {"bms.preview_error": 0}
    now = cosim.Scenario.load("hot-taxi")
    then = now.with_overrides(older | {"controller.life_target_cycles": 1900})
    keys = then.model_dump(exclude_none=True) | {"format_version": 1}
    assert stored_form(keys, now) == then
    assert stored_form(keys, now.with_overrides({"seed": 1})) is None


@pytest.mark.slow
def test_the_gauge_says_when_a_flat_curve_blinds_it(day):
    keys = {"life.end_of_life": 0.85, "drive.then.1.charge_to_soc": 0.7, "plant.initial_soc": 0.7}
    keys |= {"ageing.sei_rate": 20.0, "plant.period_s": 15.0}
    said = [
        any(each.startswith("The gauge could not") for each in lived.summary["warnings"])
        for cell in ("lg-m50", "a123-lfp")
        for lived in [live(cosim.Scenario.load(day, keys | {"plant.parameters": cell}))]
    ]
    assert said == [False, True]


@pytest.mark.slow
def test_a_scenario_of_format_1_keeps_pybamms_ageing_and_says_so_but_a_circuit_ages_too(day):
    day.write_text(DAY.replace("format_version = 2", ""), encoding="utf-8")
    m50, circuit = (
        live(cosim.Scenario.load(day, {"life.horizon_days": 3} | cell)).summary
        for cell in ({"plant.model": "SPM"}, {"plant.parameters": "panasonic-18650pf"})
    )
    assert m50["plating_share"] is None
    assert any('ageing.model = "fitted"' in each for each in m50["warnings"])
    assert max(m50["final_soh"], circuit["final_soh"]) < 0.999


def test_an_estimate_that_no_gauge_corrects_stays_a_health(day):
    scenario = cosim.Scenario.load(day, {"life.horizon_days": 1})
    (sensed,), tracker = live(scenario).days, life_tracker(scenario)
    memory = tracker.start(1.0)
    for _ in range(3):
        tracker.learn(memory, replace(sensed, rests=[], repeats=100_000))
    assert tracker.health(memory).soh == pytest.approx(0.6)


def test_the_networks_take_their_weights_from_beside_them(day, tmp_path, monkeypatch):
    onnx, models = pytest.importorskip("onnx"), shutil.copytree(SHIPPED, tmp_path / "models")
    monkeypatch.chdir(tmp_path)
    for name in (CAPACITY_NETWORK, RUL_NETWORK):
        apart = {"save_as_external_data": True, "location": f"{name}.data", "size_threshold": 512}
        onnx.save(onnx.load(SHIPPED / name), models / name, **apart)
        (tmp_path / f"{name}.data").write_bytes(bytes((models / f"{name}.data").stat().st_size))
    keys = {"life.soh_estimator": "capacity-network", "life.rul_estimator": "mts-bilstm"}
    scenario, cycles = cosim.Scenario.load(day, keys), np.arange(100.0)

    def answers(folder):
        tracker = life_tracker(scenario.with_overrides({"life.models": folder}))
        charge = np.ones((1, *tracker._capacity.input_shape[1:]), np.float32)
        rul = tracker._network.forecast(cycles, 1 - cycles / 1000, 0.8)
        return tracker._capacity.run(charge).tolist(), rul

    assert answers(models) == answers(SHIPPED)
    (models / f"{RUL_NETWORK}.data").unlink()
    with pytest.raises(PredictorInputError, match=f"cannot read {RUL_NETWORK}"):
        answers(models)
