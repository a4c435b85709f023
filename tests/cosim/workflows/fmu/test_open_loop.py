import json
import math

import pandas as pd
import pytest


@pytest.fixture
def run(cli, tmp_path):
    def call(fmu, *arguments):
        done = cli("fmu", "run", fmu, *arguments, "--out", tmp_path / "out.csv")
        done.rows = pd.read_csv(tmp_path / "out.csv") if done.status != 2 else None
        return done

    return call


@pytest.mark.parametrize("version", [2, 3])
def test_model_exchange_meets_the_closed_form(toy, run, version):
    inputs = "--input", "I_batt=100", "--input", "T_amb=25", "--input", "SOC0=0.9"
    last = run(toy(FMI=version, MODEL_EXCHANGE=1), *inputs, "--step", 300, "--stop", 1800).rows
    assert list(last.columns) == ["time_s", "V_batt", "SOC", "T_cell"]
    assert last["SOC"].iloc[-1] == pytest.approx(0.4)
    assert last["T_cell"].iloc[-1] == pytest.approx(25 - 50 * math.expm1(-1800 / 5000), abs=1e-3)


@pytest.mark.slow
def test_inputs_survive_initialisation_and_act_one_internal_step_late(toy, run, tmp_path):
    (table := tmp_path / "in.csv").write_text("Time [s];I_batt\n0;36,0\n2;72,0\n")
    done = run(
        toy(LAG=1, STEP_S=0.5), "--input", table, "--output", "SOC", "--step", 1, "--stop", 4
    )
    assert (0.5 - done.rows["SOC"]).tolist() == pytest.approx([0, 1e-4, 2e-4, 3.5e-4, 5.5e-4])
    assert "CoolingCmd = 0, T_amb = 0" in done.err


@pytest.mark.slow
def test_a_long_run_stays_on_the_fmus_clock(toy, run):
    assert run(toy(STEP_S=0.001), "--step", 0.1, "--stop", 2000).rows["time_s"].iloc[-1] == 2000


def test_a_failure_keeps_the_rows_before_it(toy, run):
    done = run(toy(FAULT="v[SOC] = NAN", FAULT_AT_S=3.5), "--step", 1, "--stop", 9)
    assert (done.status, len(done.rows)) == (1, 4)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("--input", "I_bat=1"), "Did you mean 'I_batt'?"),
        (("--output", "soc"), "Did you mean 'SOC'?"),
        (("--input", "I_batt=much"), "should be a number"),
        (("--input", "absent.csv"), "NAME=VALUE"),
        (("--step", 0.25), "--step 0.2"),
        (("--kind", "model-exchange"), "it offers co-simulation"),
    ],
)
def test_bad_input(toy, run, arguments, said):
    done = run(toy(), "--stop", 1, *arguments)
    assert (done.status, said in done.err) == (2, True), done.err


@pytest.mark.parametrize(
    ("name", "version", "inputs", "outputs", "step_s", "matlab"),
    [
        ("fmikit_fmi3", "3.0", 6, 6, 0.1, False),
        ("openmodelica_battery_power_in", "2.0", 1, 1, 0.002, False),
        ("simulink_arrays_fmi2", "2.0", 12, 4, 0.1, False),
        ("simulink_arrays_fmi3", "3.0", 12, 4, 0.1, False),
        ("simulink_needs_matlab", "2.0", 2, 1, 0.001, True),
        ("simulink_r2022b_microgrid", "2.0", 6, 14, 0.01, False),
    ],
)
def test_real_descriptions(cli, data, name, version, inputs, outputs, step_s, matlab):
    file = data / "fmi_descriptions" / f"{name}.xml"
    facts = json.loads(cli("fmu", "inspect", file, "--json").out)
    assert facts["fmi_version"].startswith(version)
    assert (len(facts["inputs"]), len(facts["outputs"])) == (inputs, outputs)
    assert (facts["step_s"], facts["needs_matlab"]) == (step_s, matlab)
    assert facts["inputs"][0]["name"] in cli("fmu", "inspect", file).out


def test_a_described_sign_reaches_the_draft(cli, data):
    draft = cli("fmu", "map", data / "fmi_descriptions/openmodelica_battery_power_in.xml").out
    assert '[inputs.power]\nvariable = "P_bat"' in draft
    assert "sign = -1" in draft
