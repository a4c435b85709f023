"""The strict tracks: a window of voltage, on a cell that was left out."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from controllers.health.capacity.curves import overlapping
from controllers.health.capacity.network import PUBLISHED, fit_capacity_network
from controllers.health.linear import Floats, Ridge
from cosim.foundations.files.records import AgeingCell
from cosim.foundations.results.forecast_scores import rms
from cosim.workflows.health.scores import score_estimates
from cosim.workflows.papers.data_sets import curve_of
from cosim.workflows.papers.health_plots import estimates_plot
from cosim.workflows.papers.sheet import Sheet

# The data set, the track, and the voltages at which the window opens and closes.
_WINDOWS = (
    ("nasa", "nasa-partial-discharge", 3.85, 3.6),
    ("nasa", "nasa-partial-corrected", 3.85, 3.6),
    ("nasa", "nasa-partial-charge", 3.98, 4.15),
    ("oxford", "oxford-partial-charge", 3.7, 4.0),
)
_POINTS = 37
# How finely ridge reads the window; the training cells choose.
_STRIDES = (3, 6, 9, 12, 18, 36)
_RIDGE, _SINCE_NEW = "Ridge", " on the change since new"
_WHEN_NEW = 5


def add_partial_tracks(sheet: Sheet, name: str, source: Path, cells: Sequence[AgeingCell]) -> None:
    for data_set, track, opens_v, closes_v in _WINDOWS:
        if data_set != name or not sheet.request.wants(track):
            continue
        corrected = track.endswith("corrected")
        table, windows_ah = _windows(cells, np.linspace(opens_v, closes_v, _POINTS), corrected)
        names = table["cell"].unique()[: 1 if sheet.request.quick else None]
        found = pd.concat(
            _leave_out(sheet, cell, method, table, windows_ah)
            for method in (_RIDGE, _RIDGE + _SINCE_NEW, PUBLISHED, PUBLISHED + _SINCE_NEW)
            for cell in names
        )
        rows = [
            {"cell": cell, "method": method, **score_estimates(part["actual"], part["estimate"])}
            | {"validation_rmse": rms(part["validation_rmse"])}
            for (method, cell), part in pd.concat([found.assign(cell="all"), found]).groupby(
                ["method", "cell"], sort=False
            )
        ]
        total = sum(len(cell.cycles) for cell in cells)
        sheet.add(
            track,
            "The drop in voltage at the start of the load is added back. "
            * corrected
            + f"Only the charge moved from {opens_v} to {closes_v} V, each cell left out in turn; "
            f"{len(table)} of {total} cycles cross that window. The change since new needs the "
            f"cell's first {_WHEN_NEW} capacities, which no method is scored on",
            [source],
            rows,
            {"Each cell, by estimators that never saw it.": estimates_plot(found, "Capacity, Ah")},
        )


def _windows(
    cells: Sequence[AgeingCell], voltages_v: Floats, corrected: bool
) -> tuple[pd.DataFrame, Floats]:
    rows, windows_ah = [], []
    for cell in cells:
        for cycle in cell.cycles:
            curve = curve_of(cell, cycle, charging=voltages_v[0] < voltages_v[-1])
            if not (cycle.capacity_ah and curve):
                continue
            log = cycle.discharge
            drop_v = log.voltage_v[0] - curve.voltage_v[0] if corrected and log else 0.0
            if (ah := curve.window_ah(voltages_v - drop_v)) is not None:
                rows.append((cell.name, cycle.number, cycle.capacity_ah))
                windows_ah.append(ah)
    return pd.DataFrame(rows, columns=["cell", "cycle", "actual"]), np.array(windows_ah)


def _leave_out(
    sheet: Sheet, cell: str, method: str, table: pd.DataFrame, windows_ah: Floats
) -> pd.DataFrame:
    cells, actual = table["cell"].to_numpy(), table["actual"].to_numpy()
    known = cells != cell
    both = np.c_[windows_ah, actual]
    new = pd.DataFrame(both).groupby(cells).transform(lambda c: c.head(_WHEN_NEW).median())
    origin = new.to_numpy() * method.endswith(_SINCE_NEW)
    changes = both - origin
    if method.startswith(PUBLISHED):
        inputs = overlapping(changes[:, :-1], 4)
        check = cells == cells[known][-1]
        with sheet.job(f"{cell}: {method}") as job:
            fitting, checking = ((inputs[n], changes[n, -1]) for n in (known & ~check, check))
            network = fit_capacity_network(PUBLISHED, fitting, checking, job)
        estimate = origin[:, -1] + network.predict(inputs)
        validation_rmse = rms((estimate - actual)[check])
    else:
        fits = []
        for stride in _STRIDES:
            inputs = changes[:, stride - 1 : -1 : stride]
            ridge = Ridge.tuned(inputs[known], changes[known, -1], cells[known])
            fits.append((ridge.validation_rmse, origin[:, -1] + ridge.predict(inputs)))
        validation_rmse, estimate = min(fits, key=lambda fit: fit[0])
    found = table.assign(method=method, estimate=estimate, validation_rmse=validation_rmse)
    return found[found["cell"] == cell].iloc[_WHEN_NEW:]
