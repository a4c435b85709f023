"""Runs the tracks on HNEI's features and on capacity histories."""

from typing import Any

from controllers.learning import require
from cosim.foundations.text_table import percent
from cosim.workflows.papers.data_sets import find_ageing
from cosim.workflows.papers.request import Request
from cosim.workflows.papers.sheet import Columns, Sheet

_COLUMNS: Columns = {
    "cell": ("Cell", str),
    "method": ("Method", str),
    "rmse": ("RMSE, cycles", "{:.2f}".format),
    "validation_rmse": ("Validation", "{:.2f}".format),
    "mae": ("MAE", "{:.2f}".format),
    "mape": ("MAPE, %", "{:.2f}".format),
    "r2": ("R²", "{:.4f}".format),
    "pha": ("PHA", lambda share: percent(share, 1)),
    "alpha_lambda": ("α-λ", percent),
    "horizon_cycles": ("Horizon", "{:.0f}".format),
    "coverage_90": ("In interval", percent),
    "withheld": ("Withheld", str),
    "settings": ("Batch, rate, epochs, dropout", str),
}


def run_bench(request: Request) -> dict[str, Any]:
    require("torch", "onnx", "sklearn")
    from cosim.workflows.papers.rul.fleets import add_fleet_track, find_fleets
    from cosim.workflows.papers.rul.histories import add_history_track
    from cosim.workflows.papers.rul.hnei import add_hnei_tracks

    sheet, sources = Sheet(request, _COLUMNS), find_ageing(request.data)
    if (hnei := sources.pop("hnei", None)) and request.may_want("hnei"):
        add_hnei_tracks(sheet, hnei)
    if {"nasa", "calce"} & set(sources) and request.wants("histories"):
        add_history_track(sheet, sources)
    if request.wants("fleets") and (fleets := find_fleets(request.data)):
        add_fleet_track(sheet, fleets)
    return sheet.save("HNEI's Battery_RUL.csv, NASA's cells, CS2_35.zip or a fleet's table", {})
