"""However an FMU spells the thermostat, the run is the Python one's."""

import json

import c_fmu
import numpy as np
import pandas as pd
import pytest

import cosim

HARD = {"ambient_c": 46.0, "cooling__chiller_w": 500.0, "plant__initial_temperature_c": 36.0}
QUICK = ["--set=drive.repeat=1", "--set=predictor.name=persistence", "--set=fmu.in_process=true"]
MILD = {
    "plant__initial_temperature_c": 38.5,
    "cooling__chiller_w": 4e3,
    "cooling__plate_w_k": 600.0,
}
ON_OFF = "cooling = T > 38 - 3 * cooling"


@pytest.fixture(scope="module")
def thermostat(written):
    return written(*c_fmu.THERMOSTAT, name="bms")


@pytest.fixture(scope="module")
def cooled(hot):
    """The thermostat's cooling alone, which switches both on and off."""
    rows = hot(**MILD).timeseries
    assert rows["derate"].min() == 1
    assert rows["cooling"].diff().min() == -1
    return rows


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys", [HARD | {"drive__repeat": 4}, {"plant__initial_temperature_c": 5.0}]
)
def test_a_thermostat_in_c_gives_the_python_ones_result_with_no_map(hot, thermostat, keys):
    keys = keys | {"fmu__in_process": False}
    ours, theirs = hot(**keys), hot(controller__name=thermostat, **keys)
    assert ours.timeseries["derate"].min() < 0.8 or ours.timeseries["heating"].any()
    for column in ("temperature_c", "cooling", "derate", "heating"):
        assert theirs.timeseries[column].to_numpy() == pytest.approx(
            ours.timeseries[column], abs=1e-6
        )
    assert theirs.summary["warnings"] == ours.summary["warnings"]
    assert theirs.summary["controller"] == "bms"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ports", "step", "warned"),
    [
        ("in T, out bool cooling", ON_OFF, ""),
        ("in T_batt[K], out bool FanOn", "FanOn = T_batt > 311.15 - 3 * FanOn", ""),
        ("in Tcell, out cooling", "cooling = Tcell > 311.15 - 3 * cooling", 'unit = "K"'),
        ("in T, out cooling", "cooling = 100 * (T > 38 - 0.03 * cooling)", 'unit = "%"'),
        ("in T, out int CoolingLevel max 3", "CoolingLevel = 3 * (T > 38 - CoolingLevel)", ""),
        ("in T, out pump[rpm] max 3000", "pump = 3000 * (T > 38 - pump / 1000)", ""),
        ("in T, out chiller_kw", "chiller_kw = -4 * (T > 38 + 0.75 * chiller_kw)", "sign = -1"),
        ("in T, out cooling, out derate", f"{ON_OFF}; derate = T > 60", "share taken away"),
    ],
)
def test_other_spellings(hot, written, cooled, ports, step, warned):
    result = hot(controller__name=written(ports, step), **MILD)
    assert result.timeseries["temperature_c"].to_numpy() == pytest.approx(cooled["temperature_c"])
    said = " ".join(result.summary["warnings"])
    assert warned in said if warned else "probe" not in said


@pytest.mark.slow
@pytest.mark.parametrize(
    ("port", "column", "per_unit"),
    [
        ("voltage_v", "measured_voltage_v", 500),
        ("V_cell", "measured_voltage_v", 500 / 96),
        ("I_batt", "measured_current_a", 500),
        ("SOC", "estimated_soc", 1),
        ("SoH[%]", "soh", 100),
        ("rul_cycles", "rul_cycles", 5000),
        ("forecast_60s_c", "forecast_60s_c", 100),
        ("forecast_300s_upper_c", "forecast_300s_upper_c", 100),
        ("T_pred_20_lo", "forecast_20s_lower_c", 100),
        ("time", "time_s", 5000),
    ],
)
def test_it_is_given_what_a_python_controller_sees(hot, written, port, column, per_unit):
    """The FMU hands its input back as a share, which the next row records."""
    name = port.partition("[")[0].replace("time", "v[0]")
    fmu = written(
        f"in {port}, out heating".replace("time", "clock_s"), f"heating = {name} / {per_unit}"
    )
    rows = hot(controller__name=fmu, cooling__heater_w=1.0, drive__repeat=1).timeseries
    ours = rows[column] / {"V_cell": 500, "SoH[%]": 1}.get(port, per_unit)
    known = ours.notna() & (ours >= 0) & rows["heating"].shift(-1).notna()
    assert known.sum() > 20
    assert rows["heating"].shift(-1)[known].to_numpy() == pytest.approx(ours[known])


@pytest.mark.slow
def test_limits_of_current_and_power_hold_each_their_own_way(hot, written):
    ports = "in T, out I_max_discharge[A], out ChargePowerLimit[kW]"
    fmu = written(ports, "I_max_discharge = 90; ChargePowerLimit = -12")
    charge = [{"charge_to_soc": 0.9}]
    result = hot(controller__name=fmu, drive__repeat=1, drive__then=charge, ambient_c=20.0)
    rows, kpis = result.timeseries, result.summary["kpis"]
    assert rows["current_a"].max() == pytest.approx(90)
    for phase in ("drive", "charge"):
        assert rows["power_w"][rows["phase"] == phase].min() == pytest.approx(-12_000, rel=1e-3)
    assert kpis["unmet_derate_wh"] > 0.9 * kpis["unmet_wh"] > 0
    assert rows["derate"][rows["power_request_w"].abs() < 10_000].min() == 1


def test_code_with_a_shorter_sample_time_ticks_at_it(hot, written):
    fmu = written("in T, out heating", "heating += 0.1 / 1000", step_s=0.1)
    rows = hot(controller__name=fmu, drive__repeat=1, cooling__heater_w=1.0).timeseries
    assert rows["heating"].to_numpy() == pytest.approx(rows["time_s"] / 1000)


@pytest.mark.slow
def test_a_dropped_reading_never_reaches_it_as_nan(hot, written):
    faults = [{"kind": "dropped", "sensor": "temperature", "start_s": 50.0}]
    fmu = written("in T, out cooling", "cooling = T / 100")
    rows = hot(controller__name=fmu, faults=faults, supervisor__mode="off").timeseries
    assert set(rows["cooling"][51:]) == {rows["measured_temperature_c"][49] / 100}


@pytest.mark.parametrize(
    ("ports", "step", "said"),
    [
        ("in In1, out Out1", "", "--as controller"),
        ("in T_min, in T_max, out cooling", "", "T_min, T_max"),
        ("in forecast_900s_c, out cooling", "", "predictor.horizons_s=900"),
        ("in T, out int cooling", "cooling = 3 * (T > 38)", "reached 3 in the probe"),
        ("in T, out fan[rpm]", "", "in rpm, with no maximum"),
    ],
)
def test_an_uncertain_port_stops_the_run(hot, written, ports, step, said):
    with pytest.raises(cosim.InputError, match=said):
        hot(controller__name=written(ports, step))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ports", "step", "said"),
    [
        ("in T, in Enable, out cooling", "cooling = Enable * (T > 38)", "Enable = 0"),
        ("in T, out cooling", "cooling = T < 38", "more cooling at -20"),
        ("in T_forecast, out cooling", "cooling = T_forecast > 38", "names no horizon"),
        ("in T, out cooling", "cooling = 0.5", "the same commands"),
    ],
)
def test_an_uncertain_port_leads_the_warnings(hot, written, ports, step, said):
    assert said in " ".join(
        hot(controller__name=written(ports, step), drive__repeat=1).summary["warnings"]
    )


@pytest.mark.slow
def test_a_draft_runs_as_it_is_and_a_map_names_bare_ports(hot, written, cli, cooled):
    named = written("in Tcell, out cooling", "cooling = 100 * (Tcell > 311.15 - 0.03 * cooling)")
    bare = written("in In1, out Out1", "Out1 = 8 * (In1 > 100.4 - 5.4 * Out1 / 8)")
    by_hand = """
    inputs.temperature = { variable = "In1", unit = "degF" }
    outputs.cooling = { variable = "Out1", full = 8.0 }
    """
    for fmu, text in ((named, cli("fmu", "map", named, "--as=controller").out), (bare, by_hand)):
        result = hot({"controller": text}, controller__name=fmu, **MILD)
        assert "probe" not in " ".join(result.summary["warnings"])
        assert result.timeseries["cooling"].sum() == pytest.approx(cooled["cooling"].sum(), abs=2)


@pytest.mark.slow
def test_it_is_compared_and_its_parameters_are_varied(cli, thermostat, tmp_path):
    more = ["--no-tune", "--no-bound", "--seeds=1", "--workers=1", "--vary=bms.on_margin_k=1"]
    done = cli(
        "compare", f"--controllers=thermostat,{thermostat}", *more, *QUICK, "--out", tmp_path
    )
    assert done.status == 0, done.err
    cooling_wh = pd.read_csv(tmp_path / "comparison.csv", index_col="controller")["cooling_wh"]
    assert cooling_wh["bms"] == pytest.approx(cooling_wh["thermostat"])
    front = pd.read_csv(tmp_path / "front.csv").query("controller == 'bms'")
    assert front.query("on_margin_k == 1")["cooling_wh"].item() < cooling_wh["bms"] / 2


@pytest.mark.slow
def test_it_is_swept_with_its_map(cli, thermostat, tmp_path):
    cli("fmu", "map", thermostat, "--as=controller", "--out", tmp_path / "map.toml")
    flags = ["--controller", thermostat, "--controller-map", tmp_path / "map.toml", *QUICK]
    varied = "--vary=controller.options.on_margin_k=1,12"
    assert cli("sweep", *flags, varied, "--workers=1", "--out", tmp_path / "out").status == 0
    assert np.diff(pd.read_csv(tmp_path / "out" / "sweep.csv")["cooling_wh"]) > 30


@pytest.mark.slow
def test_it_lives_the_life_of_the_python_one(cli, thermostat, tmp_path):
    days = ["hot-taxi", "--set=life.horizon_days=2", "--set=plant.period_s=5", *QUICK[1:]]
    for name in (thermostat, "thermostat"):
        folder = tmp_path / str(name == thermostat)
        assert cli("life", *days, "--controller", name, "--out", folder).status == 0
    ours, theirs = (json.loads(f.read_bytes())["daily"] for f in tmp_path.glob("*/summary.json"))
    assert theirs["cooling_wh"] == pytest.approx(ours["cooling_wh"])
    assert ours["cooling_wh"] > 0


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["passive", "active"])
def test_it_commands_a_cars_pump_and_mode(scenario, written, mode):
    class Holding:
        def decide(self, seen):
            return cosim.Command(cooling=1.0, pump=0.5, mode=mode)

    keys = {"radiator__fan_w": 250.0, "ambient_c": 15.0, "plant__initial_temperature_c": 35.0}
    ports = f"in T, out cooling, out pump_override, out bool {mode}_only"
    fmu = written(ports, f"cooling = 1; pump_override = 0.5; {mode}_only = 1")
    theirs = cosim.run(scenario(controller__name=fmu, **keys)).timeseries
    ours = cosim.run(scenario(**keys), controller=Holding()).timeseries
    for column in ("radiator_heat_w", "chiller_heat_w", "cooling_power_w"):
        assert theirs[column].to_numpy() == pytest.approx(ours[column])
