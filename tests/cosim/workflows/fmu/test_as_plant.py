"""However an FMU spells the same battery, the run is the same."""

import json
import tomllib

import numpy as np
import pandas as pd
import pytest

import cosim

KEYS = {
    "ambient_c": 40.0,
    "drive.repeat": 2,
    "plant.initial_temperature_c": 42.0,
    "plant.capacity_ah": 100.0,
    "cooling.chiller_w": 800.0,
    "controller.name": "thermostat",
    "predictor.name": "linear-trend",
    "fmu.in_process": True,
}
KELVIN = {"FROM_KELVIN": "(k)", "INPUT_TO_KELVIN": 0.0}
PORT_NAMES = {
    "load": "In1",
    "cooling": "In2",
    "ambient": "In3",
    "voltage": "Out1",
    "soc": "Out2",
    "temperature": "Out3",
}


def drive(fmu, map_text=None, **keys):
    keys = {key.replace("__", "."): value for key, value in keys.items()}
    if map_text:
        keys["fmu.map"] = fmu.with_suffix(".toml")
        keys["fmu.map"].write_text(map_text, encoding="utf-8")
    return cosim.run(cosim.Scenario().with_overrides(KEYS | {"fmu.file": fmu} | keys))


@pytest.fixture(scope="module")
def plain(toy):
    return drive(toy())


def assert_same_run(result, plain, hotter_k=0.0):
    ours, theirs = result.timeseries, plain.timeseries
    assert ours["temperature_c"].to_numpy() == pytest.approx(
        theirs["temperature_c"].to_numpy() + hotter_k, abs=0.05
    )
    assert ours["soc"].to_numpy() == pytest.approx(theirs["soc"].to_numpy(), abs=2e-3)
    assert ours["voltage_v"].median() == pytest.approx(theirs["voltage_v"].median(), abs=0.5)


@pytest.mark.slow
def test_the_plain_fmu_follows_its_own_equations(plain):
    rows = plain.timeseries
    current_a = rows["current_a"][1:]
    assert rows["soc"].iloc[-1] == pytest.approx(0.8 - current_a.sum() / 3600 / 100)
    assert rows["voltage_v"].to_numpy() == pytest.approx(
        96 * (3.3 + 0.8 * rows["soc"]) - 0.1 * rows["current_a"]
    )
    heat_w = 0.1 * current_a**2 - 20 * (rows["temperature_c"] - 40) - 800 * rows["cooling"]
    assert rows["temperature_c"].iloc[-1] == pytest.approx(42 + heat_w.sum() / 1e5, abs=0.01)
    met = rows[(rows["unmet_power_w"] == 0) & (rows["power_request_w"] > 0)]
    assert met["power_w"].to_numpy() == pytest.approx(met["power_request_w"].to_numpy(), rel=1e-3)
    assert plain.summary["rating"]["capacity_ah"] == 100
    assert plain.summary["kpis"]["cooling_wh"] > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("names", "macros"),
    [
        pytest.param({}, {"FMI": 3}, id="fmi3"),
        pytest.param({}, {"MODEL_EXCHANGE": 1}, id="model-exchange"),
        pytest.param({}, {"FMI": 3, "MODEL_EXCHANGE": 1}, id="fmi3-model-exchange"),
        pytest.param({}, {"LAG": 1, "SILENT_START": 1}, id="lag-and-no-output-at-start"),
        pytest.param({}, {"binary": False, "sources": True}, id="source-code"),
        pytest.param({}, {"LOAD_TO_SI": -1.0, "SOC_FROM_SI": 100.0} | KELVIN, id="all-unstated"),
        pytest.param({}, {"FROM_KELVIN": "(k)"}, id="kelvin-out-celsius-in"),
        pytest.param(
            {"load": "i|mA", "voltage": "u|mV", "temperature": "temp|degF"},
            {"LOAD_TO_SI": 1e-3, "VOLTAGE_FROM_SI": 1e3, "FROM_KELVIN": "((k) * 1.8 - 459.67)"},
            id="declared-units",
        ),
        pytest.param(
            {"load": "Bus.Demand.P_kW", "current": "Meas.Battery.Ibat"},
            {"BY_POWER": 1, "LOAD_TO_SI": 1e3},
            id="power-on-a-bus",
        ),
        pytest.param({"load": "PowerRequest"}, {"BY_POWER": 1, "LOAD_TO_SI": -1.0}, id="power"),
        pytest.param({"soc": None}, {}, id="charge-is-counted"),
        pytest.param({"cooling": "Q_cool"}, {"HEAT_REMOVED_W": "cooling"}, id="heat-rate"),
        pytest.param({"cooling": "Qdot|kW"}, {"HEAT_REMOVED_W": "-1e3 * cooling"}, id="heat-added"),
        pytest.param(
            {"cooling": "flow|L/min"}, {"HEAT_REMOVED_W": "cooling * 800 / 12"}, id="flow"
        ),
        pytest.param(
            {"cooling": "T_coolant"},
            {"HEAT_REMOVED_W": "32 * (313.15 - cooling)"} | KELVIN,
            id="coolant-temperature",
        ),
        pytest.param(
            {"load": "current", "voltage": "voltage", "cooling": "Q_cool"},
            {
                "SERIES": 1,
                "CAPACITY_AH": 5.0,
                "OHM": 0.1 * 20 / 96,
                "HEAT_J_K": 1e5 / 1920,
                "AIR_W_K": 20 / 1920,
                "HEAT_REMOVED_W": "cooling",
            },
            id="one-cell",
        ),
        pytest.param(
            PORT_NAMES
            | {
                "load": "In1||Battery current [A], positive = charge",
                "cooling": "In2||Cooling command",
                "ambient": "In3||Ambient temperature in degC",
                "voltage": "Out1||Terminal voltage (V)",
                "soc": "Out2||State of charge",
                "temperature": "Out3||Cell temperature",
            },
            {"LOAD_TO_SI": -1.0},
            id="descriptions-alone",
        ),
    ],
)
def test_runs_without_a_map(toy, plain, names, macros):
    assert_same_run(drive(toy(names, **macros)), plain)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("names", "macros"),
    [
        ({"temperature": "T[1]", "hotter": "T[2]"}, {}),
        ({"temperature": "T_surface", "hotter": "T_core"}, {}),
        ({"temperature": "T"}, {"FMI": 3, "ARRAY": 1}),
    ],
)
def test_the_hottest_temperature_counts(toy, plain, names, macros):
    assert_same_run(drive(toy(names, **macros), controller__limit_c=47.0), plain, hotter_k=2)


@pytest.mark.slow
def test_power_control_is_stable_when_the_voltage_comes_a_whole_step_late(toy, plain):
    result = drive(toy(LAG=1, STEP_S=1.0))
    assert "one step late" in " ".join(result.summary["notes"])
    assert result.summary["kpis"]["final_soc"] == pytest.approx(
        plain.summary["kpis"]["final_soc"], abs=2e-3
    )


@pytest.mark.slow
def test_a_worker_gives_the_same_numbers(toy, plain):
    remote = drive(toy(), fmu__in_process=False)
    pd.testing.assert_frame_equal(remote.timeseries, plain.timeseries)


@pytest.mark.slow
def test_two_instances_of_one_file_share_nothing(toy):
    scenario = cosim.Scenario().with_overrides(KEYS | {"fmu.file": toy()})
    with cosim.Session(scenario) as first, cosim.Session(scenario) as second:
        for _ in range(40):
            # A missing reading is NaN, which equals nothing.
            assert repr(first.step()) == repr(second.step())


@pytest.mark.slow
def test_without_cooling_derating_alone_acts(toy):
    summary = drive(toy({"cooling": None})).summary
    assert summary["kpis"]["cooling_wh"] == 0
    assert summary["kpis"]["unmet_wh"] > 0
    assert summary["kpis"]["peak_temperature_c"] < 46
    assert "derating alone acts" in " ".join(summary["notes"])


@pytest.mark.slow
@pytest.mark.parametrize("controller", ["thermostat", "predictive"])
def test_without_a_temperature_the_thermal_scores_are_absent(toy, cli, tmp_path, controller):
    fmu = toy({"temperature": None})
    done = cli(
        "run", "--fmu", fmu, "--cycle", "us06", "--controller", controller, "--out", tmp_path
    )
    assert done.status == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["kpis"]["peak_temperature_c"] is summary["kpis"]["over_limit_k_s"] is None
    assert summary["forecast"]["20"]["eta_pred"] is None
    assert summary["kpis"]["cooling_wh"] == 0
    assert summary["kpis"]["distance_km"] == pytest.approx(12.9, abs=0.1)
    assert "thermal scores are absent" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_power_in_and_soc_out_is_enough(toy):
    absent = dict.fromkeys(["cooling", "ambient", "voltage", "temperature"])
    rows = drive(toy(absent | {"load": "P_bat"}, BY_POWER=1, LOAD_TO_SI=-1.0)).timeseries
    assert 0.6 < rows["soc"].iloc[-1] < 0.72
    assert np.isfinite(rows["current_a"]).all()


MAP = """
[inputs]
current = { variable = "In1", sign = 1 }
cooling = "In2"
ambient = "In3"
initial_temperature = "T_init"
[outputs]
voltage = "Out1"
soc = "Out2"
temperature = { variable = "Out3", unit = "°C" }
[constants]
Bus.Gain = 1
[parameters]
SOC0 = 0.8
"""


@pytest.mark.slow
def test_port_names_need_a_map_and_run_with_one(toy, plain):
    fmu = toy(PORT_NAMES | {"gain": "Bus.Gain"}, NEEDS_GAIN=1)
    with pytest.raises(cosim.InputError, match=r"(?s)In1, In2, In3.*Out1, Out2, Out3"):
        drive(fmu)
    assert_same_run(drive(fmu, MAP), plain)


@pytest.mark.parametrize(
    ("macros", "old", "new", "said"),
    [
        ({"LOAD_TO_SI": -1.0}, "", "", "a discharge raised the SOC. Set sign = -1"),
        ({"FROM_KELVIN": "(k)"}, "", "", 'at rest it reads 315.15. Set unit = "K"'),
        (
            {},
            "Bus.Gain = 1",
            "",
            "Out1 = inf at 1 s. These inputs stay at their defaults: Bus.Gain",
        ),
        ({}, '"Out2"', '"Out22"', "no variable 'Out22'. Did you mean 'Out2'?"),
        ({}, '"In2"', '"Out2"', "'Out2' has causality output"),
        ({}, '"In2"', '"In3"', "'In3' is set twice"),
        ({}, '"°C"', '"V"', "'V' is not a unit of temperature"),
        ({}, "ambient =", "ambiant =", "unknown key 'inputs.ambiant'. Did you mean"),
        ({}, "SOC0 = 0.8", 'SOC0 = "high"', "should be a number"),
        ({}, "[inputs]", "format_version = 2\n[inputs]", "Upgrade"),
    ],
)
def test_a_wrong_map_is_caught_before_the_run(toy, macros, old, new, said):
    fmu = toy(PORT_NAMES | {"gain": "Bus.Gain"}, NEEDS_GAIN=1, **macros)
    with pytest.raises(cosim.InputError) as caught:
        drive(fmu, MAP.replace(old, new))
    assert said in str(caught.value)


@pytest.mark.slow
def test_a_trusted_map_overrules_the_probe(toy):
    fmu = toy(PORT_NAMES | {"gain": "Bus.Gain"}, LOAD_TO_SI=-1.0)
    assert "suggests sign = -1" in drive(fmu, MAP, fmu__trust_map=True).summary["warnings"][0]


@pytest.mark.slow
def test_a_draft_marks_its_guesses_and_runs_as_it_is(toy, cli, plain):
    fmu = toy({"gain": "Spare"}, LOAD_TO_SI=-1.0, SOC_FROM_SI=100.0, **KELVIN)
    draft = cli("fmu", "map", fmu).out
    assert 'variable = "I_batt"  # guess' in draft
    assert "sign = -1  # from the probe" in draft
    assert '# "Spare" = 0.0' in draft
    assert_same_run(drive(fmu, draft), plain)
    unprobed = tomllib.loads(cli("fmu", "map", fmu, "--no-probe").out)
    assert unprobed["inputs"]["current"]["sign"] == 1


def test_a_draft_lists_the_candidates_where_it_has_no_guess(toy, cli):
    draft = cli("fmu", "map", toy(PORT_NAMES)).out
    assert "candidates: In1, In2, In3" in draft
    assert tomllib.loads(draft)["inputs"].keys() == {"initial_soc", "initial_temperature"}
