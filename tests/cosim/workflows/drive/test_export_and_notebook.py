import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from asammdf import MDF
from scipy.io import loadmat

import cosim

UNITS = {"speed_kmh": "km/h", "power_w": "W", "forecast_60s_c": "degC", "soc": "1", "time_s": "s"}


@pytest.fixture(scope="module")
def result(scenario):
    drive = {"cycle": "us06", "then": [{"charge_to_soc": 0.8}]}
    return cosim.run(scenario(name="<b>mine</b>", drive=drive, predictor__shadows=["linear-trend"]))


@pytest.fixture(params=["new", "format 1"])
def exported(request, cli, result, tmp_path):
    folder = tmp_path / "result"
    if request.param == "new":
        result.save(folder, report=False)
    else:
        shutil.copytree(Path(__file__).parents[3] / "format_1" / "result", folder)
    assert cli("report", folder, "--export", "mat", "--export", "mf4").status == 0
    return folder, pd.read_csv(folder / "timeseries.csv")


@pytest.mark.slow
def test_the_exports_read_back_equal(exported):
    folder, rows = exported
    mat = loadmat(folder / "timeseries.mat", simplify_cells=True)
    with MDF(folder / "timeseries.mf4") as mf4:
        for column in rows.columns.drop("phase"):
            np.testing.assert_array_equal(mat[column.replace("-", "_")], rows[column])
            np.testing.assert_array_equal(mf4.get(column).samples, rows[column])
        np.testing.assert_array_equal(mf4.get("soc").timestamps, rows["time_s"])
        assert {name: mf4.get(name).unit for name in UNITS} == UNITS
    assert {name: mat["units"][name] for name in UNITS} == UNITS
    assert list(mat["phase_names"][mat["phase"].astype(int)]) == list(rows["phase"])


def test_an_unknown_export_is_refused(cli, result, tmp_path):
    result.save(tmp_path, report=False)
    refused = cli("report", tmp_path, "--export", "xls")
    assert (refused.status, "mat, mf4" in refused.err) == (2, True)


def test_a_notebook_shows_the_summary_and_plots(result):
    shown = result._repr_html_()
    assert "Peak temperature" in shown
    assert "&lt;b&gt;mine" in shown
    assert len(repr(result)) < 100
    cells = next(trace for trace in result.plot().data if trace.name == "Cells")
    np.testing.assert_array_equal(cells.y, result.timeseries["temperature_c"])
    assert [trace.name for trace in result.plot("soc", "current_a").data] == ["soc", "current_a"]
    with pytest.raises(cosim.InputError, match="voltage_v"):
        result.plot("voltage")
