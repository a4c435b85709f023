"""A calibration file in the loop."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import cosim
from cosim.loop.bms.calibrations import calibration_for, read_calibration
from plant_models.compiler import find_compiler

ROOT = Path(__file__).parents[4]
STORED = ROOT / "tests" / "format_3" / "bms-calibration.json"


def charged(keys):
    """From 20 to 80 % at 5 °C."""
    keys = {"predictor.name": "persistence"} | keys
    return cosim.run(cosim.Scenario.load(ROOT / "examples/cold-charge.toml", keys)).summary["kpis"]


@pytest.fixture(scope="module")
def exported(cli, tmp_path_factory):
    """Our pack as an FMU, and a calibration made from that alone."""
    folder = tmp_path_factory.mktemp("exported")
    fmu, calibration = folder / "pack.fmu", folder / "bms.json"
    assert cli("fmu", "export", "--platform=here", "--out", fmu).status == 0
    done = cli("calibrate", "--fmu", fmu, "--set=fmu.in_process=true", "--out", calibration)
    assert done.status == 0, done.err
    return {"fmu.file": fmu, "fmu.in_process": True}, {"bms.calibration": calibration}


@pytest.mark.long
@pytest.mark.skipif(find_compiler() is None, reason="exporting an FMU takes a C compiler")
@pytest.mark.parametrize(
    "keys",
    [{"controller.name": "none"}, {"controller.name": "thermostat", "sensors.grade": "production"}],
    ids=["unheated", "heated"],
)
def test_a_cold_charge_of_our_fmu_is_as_safe_and_as_quick_as_our_packs(exported, keys):
    fmu, calibration = exported
    own, bare, calibrated = (charged(keys | more) for more in ({}, fmu, fmu | calibration))
    assert bare["min_anode_mv"] < -5 < calibrated["min_anode_mv"]
    assert calibrated["charging_s"] == pytest.approx(own["charging_s"], rel=0.15)
    assert calibrated["final_soc"] == pytest.approx(0.8, abs=0.02)


def test_the_stored_file_opens_whole_and_limits_a_charge():
    stored = read_calibration(STORED)
    assert stored.model_dump(mode="json", exclude_unset=True) == json.loads(STORED.read_bytes())
    keys = {"bms.calibration": STORED, "plant.period_s": 10.0, "sensors.stored_soc_error": 0.08}
    kpis = charged(keys)
    assert 5 < kpis["min_anode_mv"] < 20
    assert kpis["final_soc"] == pytest.approx(0.8, abs=0.01)


def test_a_pack_is_known_by_its_size_and_not_by_its_nominal_voltage(scenario):
    file = Path(__file__).parents[3] / "format_3" / "bms-calibration.json"
    stored, named = read_calibration(file), scenario(bms__calibration=file)
    full = replace(stored.rating, nominal_voltage_v=1.2 * stored.rating.nominal_voltage_v)
    assert calibration_for(named, full, own_pack=False) == stored
    with pytest.raises(cosim.InputError, match="is of a pack of"):
        calibration_for(named, replace(full, capacity_ah=2 * full.capacity_ah), own_pack=False)
