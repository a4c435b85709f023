"""A cell or a pack that cannot be built is refused in the user's own terms."""

import json

import pytest

import cosim
from plant_models.cell import open_cell
from plant_models.cell.parameter_sets import load_parameters
from plant_models.cell.protocol import CellSpec
from plant_models.errors import PlantInputError

THERMAL = {
    "Density [kg.m-3]": 2000,
    "Specific heat capacity [J.K-1.kg-1]": 1000,
    "Volume [m3]": 2e-5,
}


@pytest.mark.slow
def test_ageing_does_not_fill_in_a_set_s_thermal_figures():
    messages = []
    for ageing in ((), ("sei",)):
        with pytest.raises(PlantInputError, match="cannot drive a thermal SPM model") as refused:
            open_cell(CellSpec("SPM", "Prada2013", ageing=ageing), compiled=False)
        messages.append(str(refused.value))
    assert messages[0] == messages[1]


@pytest.mark.parametrize("lacking", [list(THERMAL)[:2], list(THERMAL)[2:]])
def test_a_bpx_file_with_no_thermal_mass_is_told_its_own_fields(tmp_path, lacking):
    cell = {name: value for name, value in THERMAL.items() if name not in lacking}
    keys = {"Header": {"BPX": "1.0.0", "Model": "DFN"}, "Parameterisation": {"Cell": cell}}
    (file := tmp_path / "cell.json").write_text(json.dumps(keys), encoding="utf-8")
    with pytest.raises(PlantInputError) as refused:
        load_parameters(str(file))
    assert [name for name in THERMAL if name in str(refused.value)] == lacking


def test_an_absurd_capacity_is_refused_as_the_scenario_is_read(scenario):
    with pytest.raises(cosim.InputError, match=r"plant\.capacity_ah.*1000000"):
        scenario(plant__capacity_ah=1e300)
