"""The anode's potential, and the limits that keep it above lithium's."""

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.loop.packs import build_pack
from plant_models.cell import open_cell
from plant_models.cell.protocol import CellSpec
from plant_models.cell.quiet_pybamm import pybamm
from plant_models.protocols import Demand

STEP_S = 5.0


def charge(ambient_c, **keys):
    base = {
        "ambient_c": ambient_c,
        "drive": {"repeat": 0, "then": [{"charge_to_soc": 0.8}]},
        "plant": {"initial_soc": 0.1, "period_s": STEP_S},
        "controller.name": "none",
        "predictor.name": "persistence",
    }
    return cosim.Scenario().with_overrides(
        base | {k.replace("__", "."): v for k, v in keys.items()}
    )


def test_the_anode_is_that_of_a_plain_pybamm_simulation():
    values = pybamm.ParameterValues("Chen2020")
    values["Current function [A]"] = -7.5
    simulation = pybamm.Simulation(pybamm.lithium_ion.SPMe(), parameter_values=values)
    name = "Negative electrode surface potential difference at separator interface [V]"
    expected_v = simulation.solve([0, 600], initial_soc=0.2)[name].entries[-1]
    cell = open_cell(CellSpec("SPMe", "Chen2020"))
    cell.reset(0.2, 25.0)
    assert cell.try_step(-7.5, 25.0, 1e3, 600.0).anode_v == pytest.approx(expected_v, abs=5e-4)


def test_a_flat_limit_plates_a_cold_cell_and_the_run_says_so():
    summary = cosim.run(charge(0.0, limits__charge="flat", controller__name="thermostat")).summary
    assert summary["kpis"]["min_anode_mv"] < -20
    assert summary["kpis"]["plating_s"] > 200
    assert 'Set limits.charge = "map"' in summary["problems"][0]


@pytest.mark.slow
@pytest.mark.parametrize("ambient_c", [-10.0, 10.0, 40.0])
def test_the_map_keeps_the_anode_safe_in_pybamms_own_solver_and_wastes_no_margin(ambient_c):
    scenario = charge(ambient_c, sensors__grade="production", cooling__pack_to_air_w_k=400.0)
    result = cosim.run(scenario)
    assert result.summary["kpis"]["final_soc"] == pytest.approx(0.8, abs=0.02)
    pack, anodes_mv = build_pack(scenario.with_overrides({"plant.solver": "pybamm"})).pack, []
    for current_a in result.timeseries["current_a"][1:]:
        pack.step(Demand(0.0, ambient_c, current_a=current_a), STEP_S)
        anodes_mv.append(pack.details()["anode_mv"])
    assert 0 < min(anodes_mv) < 30
    np.testing.assert_allclose(anodes_mv, result.timeseries["anode_mv"][1:], atol=1.0)


@pytest.mark.parametrize(("ambient_c", "soc"), [(-10.0, 0.85), (25.0, 0.9)])
def test_braking_takes_more_than_a_charger_may_and_still_does_not_plate(scenario, ambient_c, soc):
    keys = {"ambient_c": ambient_c, "plant__initial_soc": soc, "controller__name": "none"}
    with cosim.Session(scenario(drive__grade_percent=-3.0, **keys)) as session:
        while not session.done:
            seen = session.step()
        result = session.result()
    rows = result.timeseries
    states = zip(rows["estimated_soc"], rows["measured_temperature_c"], strict=True)
    sustained_a = 120 * np.array([seen.charge_map.c_rate(*state) for state in states])
    assert (-rows["current_a"] > 1.1 * sustained_a).any()
    assert result.summary["kpis"]["min_anode_mv"] > -5


TABLES = {
    "wide.csv": "SOC (%),0 °C,30 °C\n0,0.5,0.5\n100,0.5,0.5\n",
    "german.csv": "soc;-10,0 degC;30 degC\r\n0;0,5;0,5\r\n1;0,5;0,5\r\n",
    "long.csv": "temperature_c,soc,c_rate\n30,1,.5\n30,0,.5\n0,0,.5\n0,1,.5\n",
}


@pytest.mark.parametrize("name", TABLES)
def test_the_users_own_table_sets_the_current(tmp_path, name):
    (tmp_path / name).write_text(TABLES[name], encoding="utf-8")
    rows = cosim.run(charge(20.0, limits__charge_map=tmp_path / name)).timeseries
    np.testing.assert_allclose(rows["current_a"][1:], -100.0)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("a,b\n0,1\n1,1\n", "no column of SOC"),
        ("soc,0 C,30 C\n0,200,300\n1,100,100\n", "amperes"),
        ("soc,0 C,30 C\n0,1,\n1,1,1\n", "lacks a C-rate"),
        ("soc,273 K,300 K\n0,1,1\n1,1,1\n", "not in °C"),
        ("soc,cold,warm\n0,1,1\n1,1,1\n", "lacks an SOC or a temperature"),
    ],
)
def test_a_wrong_table_is_refused(tmp_path, text, said):
    (tmp_path / "map.csv").write_text(text, encoding="utf-8")
    with pytest.raises(cosim.InputError, match=said):
        cosim.run(charge(20.0, limits__charge_map=tmp_path / "map.csv"))


def test_a_circuit_has_no_anode_and_says_that_its_limit_is_flat():
    result = cosim.run(charge(20.0, plant__parameters="panasonic-18650pf"))
    assert pd.isna(result.timeseries["anode_mv"]).all()
    assert result.summary["kpis"]["plating_s"] is None
    assert any("no electrodes" in note for note in result.summary["notes"])
