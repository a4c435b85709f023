"""Plants whose true figures are known, calibrated from outside."""

import json
import math

import c_fmu
import numpy as np
import pytest
import toy_fmu

import cosim
from controllers.calibration import Calibration
from plant_models.compiler import find_compiler

needs_a_compiler = pytest.mark.skipif(find_compiler() is None, reason="an FMU must be built")

# 90 cells of 47 Ah. It knows nothing of the scenario, so it always starts alike.
PYTHON_PLANT = """
import math
import cosim

class Mine:
    def __init__(self, thermal=True, lowest_soc=-1.0, pair_s=30.0, anode=False):
        self.nameplate = cosim.Nameplate(50.0, 330.0, 5e4, 90)
        self.state = cosim.PlantState(0.0, 90 * 3.82, 0.6, 22.0 if thermal else math.nan, math.nan)
        self.notes, self.pair_v = [], 0.0
        self.lowest_soc, self.pair_s = lowest_soc, pair_s
        if anode:
            self.details = lambda: {"anode_mv": self.anode_mv()}

    def anode_mv(self):
        amps, _, soc, celsius, *_ = self.state
        return 200 - 120 * soc + 2.5 * amps * math.exp(0.04 * (25 - celsius))

    def thermal_load_w(self, cooling, heating, ambient_c):
        return 0.0, 0.0

    def step(self, demand, dt_s):
        amps, (_, _, soc, celsius, *_) = demand.current_a, self.state
        soc -= amps * dt_s / 3600 / 47
        if soc < self.lowest_soc:
            raise ValueError("off the end of my table")
        self.pair_v += (0.04 * amps - self.pair_v) * dt_s / self.pair_s
        drop_v = amps * 0.1 * math.exp(0.02 * (25 - (25 if math.isnan(celsius) else celsius)))
        drop_v += self.pair_v
        watts = amps * drop_v + 90 * amps * 0.05 * (0.5 - soc) + 30 * (demand.ambient_c - celsius)
        watts += 2000 * demand.heating - 70 * demand.cooling * (celsius - 10)
        volts = 90 * (3.4 + 0.7 * soc) - drop_v
        self.state = cosim.PlantState(amps, volts, soc, celsius + watts * dt_s / 9e4, math.nan)
        return self.state

    def close(self):
        pass
"""


@pytest.fixture
def calibrated(cli, tmp_path):
    def run(*arguments):
        done = cli("calibrate", *arguments, "--out", tmp_path / "bms.json")
        assert done.status == 0, done.err
        return Calibration.model_validate_json((tmp_path / "bms.json").read_bytes()), done.out

    return run


@pytest.fixture
def mine(calibrated, tmp_path):
    (tmp_path / "mine.py").write_text(PYTHON_PLANT, encoding="utf-8")
    return lambda **options: calibrated(
        f"--set=plant.custom={tmp_path / 'mine.py'}:Mine",
        *(f"--set=plant.options.{key}={json.dumps(value)}" for key, value in options.items()),
    )


def ohms(found, celsius):
    """The pack's ohmic resistance, and that of each RC pair."""
    table, rating = found.resistance, found.rating
    rows = table.ohmic_v_per_c, *table.rc_v_per_c
    scale = rating.cells_in_series / rating.capacity_ah
    return [scale * np.interp(celsius, table.temperatures_c, row) for row in rows]


def ocv_error_v(found, truth):
    return np.abs(found.ocv.voltage_v - truth(np.array(found.ocv.socs))).max()


def chilled_w(thermal, coolant_c):
    above_k = coolant_c - thermal.min_coolant_c
    return thermal.chiller_w * min(1.0, above_k / thermal.taper_k)


@pytest.mark.long
def test_a_python_plant_that_ignores_its_initial_conditions(mine, tmp_path):
    found, said = mine(anode=True)
    assert found.capacity_ah == pytest.approx(47, rel=1e-3)
    assert ocv_error_v(found, lambda soc: 3.4 + 0.7 * soc) < 1e-3
    for celsius in (-15, 15, 45):
        true_ohm = 0.1 * math.exp(0.02 * (25 - celsius))
        assert ohms(found, celsius) == pytest.approx([true_ohm, 0.04, 0], rel=0.05, abs=0.002)
    thermal = found.thermal
    assert thermal.cells_j_k == pytest.approx(9e4, rel=0.03)
    assert thermal.cells_to_air_w_k == pytest.approx(30, rel=0.03)
    assert thermal.heater_w == pytest.approx(2000, rel=0.05)
    assert [chilled_w(thermal, c) for c in (20, 40)] == pytest.approx([700, 2100], rel=0.05)
    assert found.tolerances.cooling < 0.05
    entropic_v = np.interp([0.2, 0.8], found.ocv.socs, found.ocv.entropic_v)
    assert entropic_v == pytest.approx([0.015, -0.015], abs=0.002)
    for soc, celsius in ((0.3, 0), (0.5, 10), (0.8, 5), (0.8, 30)):
        limit = (190 - 120 * soc) / (125 * math.exp(0.04 * (25 - celsius)))
        assert 0.85 * limit < found.charge_map.c_rate(soc, celsius) < limit
        assert found.charge_map.braking_c_rate(soc, celsius, 0.0) < 1.05 * limit
    assert "starts from its own SOC" in said
    assert "starts from its own temperature" in said
    assert "How well it fits" in (tmp_path / "bms.html").read_text(encoding="utf-8")


@pytest.mark.long
def test_a_plant_with_no_temperature_that_fails_when_low_and_on_long_steps(mine):
    found, said = mine(thermal=False, lowest_soc=0.15, pair_s=2.0)
    assert (found.thermal, found.charge_map) == (None, None)
    assert ocv_error_v(found, lambda soc: 3.4 + 0.7 * soc) < 1e-3
    assert sum(ohms(found, 25)) == pytest.approx(0.14, rel=0.03)
    for words in ("off the end of my table", "from SOC 0.16", "no thermal figures", "no anode"):
        assert words in said


@pytest.mark.slow
@needs_a_compiler
@pytest.mark.parametrize("without", [(), ("soc0", "t0"), ("soc0", "soc", "cooling")], ids=str)
def test_an_fmu_with_one_mass_and_no_heater(calibrated, tmp_path, without):
    fmu = toy_fmu.build(tmp_path / "toy.fmu", dict.fromkeys(without))
    keys = "fmu.in_process=true", "plant.initial_soc=0.5", "plant.capacity_ah=100"
    found, said = calibrated("--fmu", fmu, *(f"--set={key}" for key in keys))
    assert found.capacity_ah == pytest.approx(100, rel=0.005)
    assert ocv_error_v(found, lambda soc: 3.3 + 0.8 * soc) < 1e-3
    assert ohms(found, 10) == pytest.approx([0.1, 0, 0], abs=0.002)
    thermal = found.thermal
    assert (thermal.cells_j_k, thermal.cells_to_air_w_k) == pytest.approx((1e5, 20), rel=0.02)
    assert chilled_w(thermal, 25) == pytest.approx(800 * ("cooling" not in without), rel=0.03)
    assert (thermal.heater_w, found.charge_map) == (0, None)
    assert "heating command has no effect" in said
    assert max(found.tolerances.heat_capacity, found.tolerances.resistance) < 0.05


@pytest.mark.long
@needs_a_compiler
def test_an_electrical_fmu_in_our_thermal_mass(calibrated, tmp_path):
    ports, step, start = c_fmu.BATTERY
    fmu = c_fmu.build(tmp_path / "battery.fmu", f"{ports}, out OCV", f"{step}; OCV = rest", start)
    keys = "--set=fmu.in_process=true", "--set=fmu.heat_capacity_j_k=150000"
    found, _ = calibrated("--fmu", fmu, *keys)
    assert ocv_error_v(found, lambda soc: 3.3 + 0.5 * soc + 0.3 * soc**2) < 1e-3
    cold_ohm = 0.1 * math.exp(2000 * (1 / 273.15 - 1 / 298.15))
    assert ohms(found, 0) == pytest.approx([cold_ohm, 0.05, 0], rel=0.05, abs=0.002)
    assert found.thermal.cells_j_k == pytest.approx(150_000, rel=0.03)


@pytest.mark.slow
def test_our_own_pack_is_found_again(calibrated):
    found, _ = calibrated("hot-highway")
    circuit, thermal = cosim.Scenario.load("hot-highway").cooling, found.thermal
    for name in ("coolant_j_k", "plate_w_k", "still_fraction", "chiller_w", "heater_w"):
        assert getattr(thermal, name) == pytest.approx(getattr(circuit, name), rel=0.05)
    assert thermal.cells_to_air_w_k == pytest.approx(circuit.pack_to_air_w_k, rel=0.05)
    assert (thermal.min_coolant_c, thermal.max_coolant_c) == pytest.approx((15, 50), abs=0.5)
    assert found.provenance["voltage_rmse_mv"] < 12
    assert found.provenance["temperature_rmse_k"] < 0.4
    assert 5 < found.provenance["lowest_anode_mv"] < 20


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--fmu=a.fmu", "--log=a.csv", "--out=bms.json"], "either an FMU or --log"),
        (["--series=96", "--out=bms.json"], "describe logs"),
        (["--out=bms.html"], "names the calibration file"),
        (["--out=kept.json"], "kept.html exists"),
        (["--fmu=absent.fmu", "--out=bms.json"], "absent.fmu"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(cli, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "kept.html").write_text("mine", encoding="utf-8")
    done = cli("calibrate", *arguments)
    assert (done.status, words in done.err) == (2, True), done.err
    assert [file.name for file in tmp_path.iterdir()] == ["kept.html"]
