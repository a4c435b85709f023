"""Runs the paper's track and the partial-window tracks."""

from typing import Any

from controllers.learning import require
from cosim.workflows.papers.data_sets import ageing_cells, find_ageing
from cosim.workflows.papers.request import Request
from cosim.workflows.papers.sheet import Columns, Sheet

_COLUMNS: Columns = {
    "cell": ("Cell", str),
    "test_share": ("Test share", str),
    "method": ("Method", str),
    "rmse": ("RMSE, Ah", "{:.4f}".format),
    "validation_rmse": ("Validation", "{:.4f}".format),
    "published_rmse": ("Published", str),
    "mae": ("MAE, Ah", "{:.4f}".format),
    "mape": ("MAPE, %", "{:.2f}".format),
    "r2": ("R²", "{:.3f}".format),
}


def run_bench(request: Request) -> dict[str, Any]:
    require("torch", "onnx")
    from cosim.workflows.papers.capacity.full import add_full_tracks
    from cosim.workflows.papers.capacity.partial import add_partial_tracks

    sheet = Sheet(request, _COLUMNS)
    for name, source in find_ageing(request.data).items():
        if name in ("nasa", "calce", "oxford") and request.may_want(name):
            cells = ageing_cells(name, source)
            add_full_tracks(sheet, name, source, cells)
            add_partial_tracks(sheet, name, source, cells)
    return sheet.save("NASA's cells, CS2_35.zip or Oxford's charge_curves_1C", {})
