import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from cosim import Scenario
from cosim.foundations.catalogue import shipped
from cosim.foundations.errors import InputError
from cosim.foundations.scenario import cell_sizing
from plant_models.cell import open_cell
from plant_models.cell.protocol import CellDesign, CellSpec, held_step
from plant_models.pack import plating_limit

STORED = Path(__file__).parents[2] / "format_3" / "car.toml"
CHARGE = {"repeat": 0, "then": [{"charge_to_soc": 0.8}]}


@pytest.fixture
def car(tmp_path):
    return Path(shutil.copy(STORED, tmp_path / "my.car.toml"))


def changed(car, **figures):
    text = car.read_text(encoding="utf-8")
    for key, value in figures.items():
        text = re.sub(rf"(?m)^{key} = .*", f"{key} = {value}", text)
    car.write_text(text, encoding="utf-8")
    return car


def scenario_file(folder, text):
    (file := folder / "scenario.toml").write_text(text, encoding="utf-8")
    return file


def spec(chemistry, capacity_ah=50.0, rate_factor=1.0):
    design = CellDesign(chemistry, capacity_ah, rate_factor)
    return CellSpec("SPMe", str(shipped("cell")["lg-m50"]), design=design)


@pytest.mark.parametrize("name", ["bmw-i3", "vw-id3", "tesla-model3-lr", "tesla-model3-lfp"])
def test_a_shipped_car_says_where_each_figure_is_from(name):
    lines = shipped("car")[name].read_text(encoding="utf-8").partition("[data_sheet]")[2]
    figures = re.findall(r"(?m)^\w+ = .*", lines)
    assert len(figures) > 10
    assert [f for f in figures if not re.search("# (measured|data sheet|estimate)", f)] == []
    assert Scenario(car=name).vehicle.name == name


def test_a_scenario_s_own_keys_lie_over_the_car_s(car, tmp_path):
    own = 'format_version = 2\ncar = "my.car.toml"\n[vehicle]\nroad_load = [100.0, 1.0, 0.4]'
    scenario = Scenario.load(scenario_file(tmp_path, own), {"plant.cell.rate_factor": 2})
    assert (scenario.vehicle.road_load[0], scenario.vehicle.drag_coefficient) == (100, None)
    assert (scenario.vehicle.auxiliary_w, scenario.vehicle.motor_w) == (300, 120_000)
    assert (scenario.plant.cell.rate_factor, scenario.plant.cell.chemistry) == (2, "nmc")
    assert scenario.with_overrides({"plant.parameters": "Ecker2015"}).plant.cell is None


@pytest.mark.parametrize("name", ["hot-highway", "winter-road-trip", "fast-charge-trip"])
def test_a_car_replaces_the_one_that_a_built_in_scenario_had(name):
    alone, loaded = Scenario(car="vw-id3"), Scenario.load(name, {"car": "vw-id3"})
    swept = Scenario.load(name, {"car": "bmw-i3"}).with_overrides({"car": "vw-id3"})
    for each in (loaded, swept, Scenario.load(name).with_overrides({"car": "vw-id3"})):
        assert each.vehicle == alone.vehicle
        assert (each.cooling, each.limits) == (alone.cooling, alone.limits)
        assert (each.plant.series, each.plant.cell) == (108, alone.plant.cell)
        assert each.drive == loaded.drive
        assert each.plant.initial_soc == Scenario.load(name).plant.initial_soc


def test_a_user_s_scenario_keeps_its_own_figures_and_says_so(tmp_path, caplog):
    file = scenario_file(tmp_path, "format_version = 2\n[cooling]\nchiller_w = 900.0")
    assert Scenario.load(file, {"car": "vw-id3"}).cooling.chiller_w == 900
    assert "sets cooling.chiller_w" in caplog.text


def test_a_stored_scenario_opens_without_its_car(car, tmp_path):
    scenario = Scenario.of({"car": car, "drive": CHARGE, "plant.parameters": "Chen2020"})
    file = scenario_file(tmp_path, scenario.to_toml(tmp_path))
    car.unlink()
    assert Scenario.load(file) == scenario == scenario.with_overrides({})


def test_a_car_keeps_its_charge_map_in_a_file_with_no_version(tmp_path):
    assert Scenario.load(scenario_file(tmp_path, 'car = "vw-id3"')).limits.charge == "map"


def test_a_charger_gives_what_the_car_takes_unless_told():
    scenario = Scenario(car="tesla-model3-lr").with_overrides({"drive": CHARGE})
    assert scenario.drive.then[0].charger_c_rate(200) == scenario.limits.charge_c_rate > 2
    assert scenario.drive.then[0].charger_w > 195_000
    limited = scenario.with_overrides({"drive.then.0.charger_a": 100})
    assert limited.drive.then[0].charger_c_rate(200) == 0.5


@pytest.mark.parametrize(
    ("figures", "message"),
    [
        ({"charge_10_to_80_min": 20}, "= 20 is too short.*peak_charge_kw = 90.*23.3 min"),
        ({"charge_10_to_80_min": 120}, "= 120 is too long for peak_charge_kw = 90"),
        ({"cells_in_series": 384}, "cells_in_series = 384 of nmc make 1438 V"),
        ({"cells_in_series": 20}, "needs 1,202 A with cells_in_series = 20"),
        ({"mass_kg": 400}, "usable_kwh = 50 .* mass_kg = 400"),
        ({"peak_charge_kw": 600}, "12.0C for usable_kwh = 50"),
        ({"motor_kw": 1500}, "motor_kw = 1500 is 30C"),
        ({"usable_kwh": 50_000}, "data_sheet.usable_kwh is 50000"),
        ({"chemistry": '"lead"'}, "'nmc', 'nca' or 'lfp'"),
        ({"auxiliary_w": -1}, "vehicle.auxiliary_w is -1"),
        ({"description": '""\nmass_kg = 3'}, r"mass_kg belongs under a line \[data_sheet\]"),
        ({"description": '""\nambient_c = 3'}, "ambient_c belongs in a scenario"),
        ({"format_version": 2}, "Upgrade"),
    ],
)
def test_impossible_figures_are_named_with_their_file(car, figures, message):
    with pytest.raises(InputError, match=message) as refused:
        Scenario.load("hot-highway", {"car": changed(car, **figures)})
    assert car.name in str(refused.value).partition(": ")[0]


def test_the_time_sets_the_taper_and_the_peak_sets_the_cell():
    nmc = cell_sizing.CHEMISTRIES["nmc"]
    slow, quick = (cell_sizing.size_cell(nmc, 5.5, minutes) for minutes in (40, 32))
    assert slow.taper[0] < quick.taper[0]
    assert cell_sizing.size_cell(nmc, 11.0, 20).rate_factor > 1.8 * slow.rate_factor
    assert (slow.minutes, quick.minutes) == pytest.approx((40, 32), rel=0.01)


def test_a_taper_must_be_a_curve():
    with pytest.raises(InputError, match="rising SOCs"):
        Scenario.of({"limits.charge_taper": [[0.8, 0.2], [0.3, 1.0]]})


@pytest.mark.slow
@pytest.mark.parametrize("name", cell_sizing.CHEMISTRIES)
def test_sizing_goes_by_the_cell_as_it_is_simulated(name):
    known, cell = cell_sizing.CHEMISTRIES[name], open_cell(spec(name))
    assert cell.facts.capacity_ah / 50 == pytest.approx(known.usable_share, rel=0.001)
    assert cell.facts.nominal_voltage_v == pytest.approx(known.mean_v, rel=0.001)
    ocv_v = [cell.reset(soc, 25.0).voltage_v for soc in cell_sizing.SOCS]
    assert ocv_v == pytest.approx(known.ocv_v, abs=0.006)
    margin_v = cell_sizing.ANODE_MARGIN_MV / 1000
    tables = plating_limit.plating_tables(spec(name), 1.0, margin_v, 1.5, compiled=True)
    by_soc = np.transpose(tables.sustained)[3:32:4]
    found = map(np.interp, cell_sizing.CELLS_C, [plating_limit.TEMPERATURES_C] * 8, by_soc)
    assert list(found) == pytest.approx(known.c_rates, abs=0.011)


@pytest.mark.slow
def test_a_cell_twice_as_fast_meets_the_same_anode_at_twice_the_rate():
    base, scaled = open_cell(spec("nmc")), open_cell(spec("nmc", 150.0, 2.0))
    for cell in (base, scaled):
        cell.reset(0.2, 10.0)
    slow, quick = held_step(base, -50.0, 10.0, 1200.0), held_step(scaled, -300.0, 10.0, 600.0)
    assert quick.soc == pytest.approx(slow.soc, abs=1e-4)
    assert quick.anode_v == pytest.approx(slow.anode_v, abs=2e-4)
    assert scaled.facts.heat_capacity_j_k == pytest.approx(3 * base.facts.heat_capacity_j_k)
