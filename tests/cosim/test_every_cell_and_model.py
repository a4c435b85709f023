"""Each default was tested alone, and a new default cell once broke one of the models."""

import pytest

import cosim
from cosim.foundations.catalogue import shipped

MODELS = ("SPM", "SPMe", "DFN", "Thevenin")


@pytest.mark.slow
@pytest.mark.parametrize(
    "model", [pytest.param(model, marks=[pytest.mark.slow] * (model == "DFN")) for model in MODELS]
)
@pytest.mark.parametrize("cell", shipped("cell"))
def test_every_model_of_every_shipped_cell_drives(scenario, cycle_file, model, cell):
    # Compiling a DFN takes a minute.
    keys = {"plant__model": model, "plant__parameters": cell, "plant__compile": model != "DFN"}
    result = cosim.run(scenario(drive__cycle=cycle_file(range(0, 90, 3)), **keys))
    rows, rating = result.timeseries, result.summary["rating"]
    assert result.summary["stop_reason"] == "completed"
    assert rows["voltage_v"].min() < rows["voltage_v"][0] - 1
    assert rows["voltage_v"].to_numpy() == pytest.approx(rating["nominal_voltage_v"], rel=0.15)
    drawn_ah = rows["current_a"].sum() / 3600
    used_ah = (rows["soc"][0] - rows["soc"].iloc[-1]) * rating["capacity_ah"]
    assert used_ah == pytest.approx(drawn_ah, rel=0.1)
