"""Where a name, a unit, the probe and the drive disagree, the run stops or warns."""

import math
import re
import tomllib
import zipfile

import fmpy
import pandas as pd
import pytest

import cosim
from plant_models.fmu.description import CO_SIMULATION, read_description
from plant_models.fmu.readiness import binary_name, platform_folder

PORTS = "in I_batt, in cooling, par SOC0=0.5, par T0=25, out V_batt, out SOC, out T_cell"
STEP = """SOC -= I_batt * h / 360000; V_batt = 96 * (3.3 + 0.8 * SOC) - 0.1 * I_batt;
T_cell += (0.1 * I_batt * I_batt - 3000 * cooling) * h / 1e5"""
START = "SOC = SOC0; T_cell = T0"
COULOMB = '<Unit name="C"><BaseUnit s="1" A="1"/></Unit>'


@pytest.fixture(scope="module")
def pack(hot, written):
    """Drives the plain pack with further ports and C."""

    def run(ports="", step="", *, start=START, units="", plain=(PORTS, STEP), **keys):
        fmu = written(plain[0] + ports, f"{plain[1]}; {step}", start, units=units)
        return hot(fmu__file=fmu, **{"drive__repeat": 1} | keys)

    return run


@pytest.fixture(scope="module")
def plain(pack):
    return pack().summary


def said(result):
    return " ".join(result.summary["warnings"])


def assert_plain(result, plain):
    for name in ("distance_km", "peak_temperature_c", "final_soc", "cooling_wh"):
        assert result.summary["kpis"][name] == pytest.approx(plain["kpis"][name], rel=1e-6)


@pytest.mark.slow
def test_the_plain_pack_is_warned_only_that_it_has_no_calibration(plain):
    assert ["cosim calibrate" in warning for warning in plain["warnings"]] == [True]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("port", "warning"),
    [
        ("capacity_Ah=5", "is 5 Ah, but the probe measured 100 Ah"),
        ("nominal_voltage_v=3.7", "is 3.7 V, but the probe measured 385"),
        ("max_voltage_v=4.2", "cannot be that of this 386 V pack"),
    ],
)
def test_one_cells_figure_never_overrules_the_measured_pack(pack, plain, port, warning):
    result = pack(f", par {port}")
    assert_plain(result, plain)
    assert warning in said(result)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("port", "value"),
    [
        ("T_core[K]", "T_cell + 275.15"),
        ("T_core[degF]", "T_cell * 1.8 + 35.6"),
        ("T_core", "T_cell + 275.15"),
    ],
)
def test_each_temperature_has_its_own_unit(pack, port, value):
    result = pack(f", out {port}", f"T_core = {value}", controller__name="none")
    assert result.timeseries["temperature_c"][1] == pytest.approx(44, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "units"), [("Q_out", COULOMB), ("Q_out", ""), ("T_counted", COULOMB)]
)
def test_coulombs_are_not_celsius(pack, plain, name, units):
    assert_plain(pack(f", out {name}[C]", f"{name} += I_batt * h", units=units), plain)


@pytest.mark.slow
def test_a_unit_is_known_by_its_definition_whatever_its_name(pack, plain):
    units = '<Unit name="Grad"><BaseUnit K="1" factor="0.5555556" offset="255.3722"/></Unit>'
    result = pack(", out T_core[Grad]", "T_core = T_cell * 1.8 + 32", units=units)
    assert_plain(result, plain)


@pytest.mark.slow
def test_start_values_that_are_ignored_are_not_listed_as_wired(pack):
    result = pack(start="SOC = 0.5; T_cell = 25")
    assert "SOC of 0.9, but the FMU ignores that, and starts at 0.5" in said(result)
    assert "42 °C, but the FMU ignores that, and starts at 25.0 °C" in said(result)
    assert "initial" not in str(result.summary["wiring"])
    assert "It starts from its own SOC." in result.summary["notes"]


@pytest.mark.slow
def test_cooling_that_runs_to_100_is_noticed_and_its_remedy_works(pack, plain):
    weak = PORTS, STEP.replace("3000", "30")
    assert "full cooling does next to nothing" in said(pack(plain=weak))
    declared = PORTS.replace("in cooling", "in cooling max 100"), weak[1]
    assert_plain(pack(plain=declared), plain)


@pytest.mark.slow
def test_a_module_in_a_car_is_said_to_be_too_small_and_the_offered_scaling_works(pack):
    module = (
        PORTS,
        STEP.replace("96 *", "12 *").replace("0.1 *", "0.0125 *").replace("1e5", "12500"),
    )
    warning = next(each for each in pack(plain=module).summary["warnings"] if "too small" in each)
    offered = {f"fmu__{key}": int(n) for key, n in re.findall(r"fmu\.(\w+)=(\d+)", warning)}
    assert offered == {"fmu__modules_in_series": 7, "fmu__modules_in_parallel": 2}
    scaled = pack(plain=module, **offered)
    assert "too small" not in said(scaled)
    assert scaled.summary["kpis"]["distance_km"] == pytest.approx(12.89, rel=0.01)
    assert scaled.timeseries["voltage_v"][0] == pytest.approx(7 * 12 * (3.3 + 0.8 * 0.9))


@pytest.mark.parametrize("slot", ["plant", "controller", "thermal"])
def test_a_draft_is_written_whatever_the_units(cli, written, slot):
    fmu = written("in current[p.u.], in fan[rpm], in heat[BTU/h], out voltage[p.u.], out pump[rpm]")
    done = cli("fmu", "map", fmu, "--as", slot)
    assert (done.status, tomllib.loads(done.out)["format_version"]) == (0, 1)
    assert "in rpm, with no maximum" in done.out


@pytest.mark.slow
def test_a_state_that_is_an_output_can_be_started(pack, plain, cli, written, tmp_path):
    ports = "in I_batt, in cooling, out V_batt, out SOC=0.5, out T_cell=25"
    assert_plain(pack(plain=(ports, STEP), start=""), plain)
    cli(
        "fmu",
        "run",
        written(ports, STEP),
        "--input=SOC=0.7",
        "--stop=1",
        "--out",
        tmp_path / "a.csv",
    )
    assert pd.read_csv(tmp_path / "a.csv")["SOC"].tolist() == [0.7, 0.7]


@pytest.fixture
def open_loop(cli, tmp_path):
    def run(fmu, *arguments):
        done = cli("fmu", "run", fmu, *arguments, "--force", "--out", tmp_path / "out.csv")
        done.last = pd.read_csv(tmp_path / "out.csv").iloc[-1] if done.status == 0 else None
        return done

    return run


@pytest.mark.slow
@pytest.mark.parametrize("name", ["I_batt", "amps"])
def test_an_alias_leaves_the_given_value_alone(toy, open_loop, hot, name):
    def with_alias(xml):
        return re.sub(r'(name="I_batt"[^>]*>)', r'\1<Alias name="amps"/>', xml)

    fmu = toy(FMI=3, edit=with_alias)
    done = open_loop(fmu, f"--input={name}=36", "--step=1", "--stop=100")
    assert done.last["SOC"] == pytest.approx(0.49)
    assert "I_batt" not in done.err
    assert "amps" not in said(hot(fmu__file=fmu, drive__repeat=1))


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        {"RATE": "*rate = way", "INDICATOR": "x", "EVENT": "way = x > 0 ? -1 : 1"},
        {"RATE": "*rate = x > 0 ? -1 : 1"},
    ],
)
def test_a_stalled_solver_says_so_and_a_fixed_step_gets_through(written, open_loop, model):
    fmu = written("out x=0.5, var way", **model)
    stalled = open_loop(fmu, "--step=1", "--stop=5")
    assert (stalled.status, "--fixed-step" in stalled.err) == (1, True), stalled.err
    assert abs(open_loop(fmu, "--step=1", "--stop=5", "--fixed-step=0.01").last["x"]) < 0.0101


@pytest.mark.slow
@pytest.mark.parametrize(("more", "near"), [((), 1e-5), (("--fixed-step=1",), 0.2)])
def test_a_discarded_step_is_retried_shorter(written, open_loop, more, near):
    rate = "if (t > done + 0.05) return discards++, fmi2Discard; *rate = -x"
    fmu = written("out x=1, out discards, var done", "done = t", RATE=rate)
    last = open_loop(fmu, "--step=1", "--stop=3", *more).last
    assert last["x"] == pytest.approx(math.exp(-3), rel=near)
    assert last["discards"] > 0


def test_the_model_is_told_of_every_step_of_the_solver(written, open_loop):
    """It keeps its highest value at the completed steps, and that falls between two rows."""
    fmu = written("out x=0, out peak", "peak = fmax(peak, x)", RATE="*rate = cos(t)")
    assert open_loop(fmu, "--step=3", "--stop=3").last["peak"] == pytest.approx(1, abs=0.01)


def test_a_default_step_is_not_the_only_one_allowed(written, open_loop):
    assert open_loop(written("out x", "x += h", step_s=0.3), "--step=1", "--stop=2").last["x"] == 2


def test_apple_silicon_has_its_own_folder_in_fmi_2(written, monkeypatch):
    fmu, suffix = written("out x"), binary_name(read_description(written("out x")), CO_SIMULATION)
    name = f"binaries/aarch64-darwin/{suffix.rpartition('/')[2]}"
    with zipfile.ZipFile(fmu, "a") as archive:
        for folder in ("darwin64", "aarch64-darwin"):
            archive.writestr(name.replace("aarch64-darwin", folder), "")
    monkeypatch.setattr(fmpy, "platform", "darwin64")
    monkeypatch.setattr(fmpy, "platform_tuple", "aarch64-darwin")
    assert binary_name(read_description(fmu), CO_SIMULATION) == name
    folders = [platform_folder(f"{cpu}-darwin", fmi3=False) for cpu in ("aarch64", "x86_64")]
    assert folders == ["aarch64-darwin", "darwin64"]


@pytest.mark.slow
def test_a_map_that_contradicts_the_probe_is_warned_of(pack, cli, written, hot):
    fmu = written(PORTS, STEP, START)
    text = cli("fmu", "map", fmu).out.replace("# capacity_ah = 200.0", "capacity_ah = 5.0")
    assert "but the probe measured 100 Ah" in said(hot({"fmu": text}, fmu__file=fmu))


def test_a_voltage_per_unit_stops_the_run(pack):
    with pytest.raises(cosim.InputError, match=r"in p\.u\., which is not a known unit"):
        pack(plain=(PORTS.replace("V_batt", "V_batt[p.u.]"), STEP))


@pytest.mark.parametrize(("answer", "percent"), [("1e-3 * exp(-age)", 0), ("P_load / 700", 50)])
def test_a_current_that_does_not_follow_the_load_is_said(cli, written, answer, percent):
    step = f"SOC -= P_load * h / 1e8; V_batt = 350; age += h; I_batt = {answer}"
    fmu = written("in P_load, out V_batt, out SOC=0.8, out I_batt, var age", step)
    done = cli("fmu", "map", fmu)
    assert tomllib.loads(done.out)["outputs"]["current"]["sign"] == 1
    assert f"I_batt answered with {percent} % of the load" in done.out
