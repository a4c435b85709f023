"""The paper's track: whole curves, and each cell's late cycles from its early ones."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from controllers.health.capacity.curves import overlapping
from controllers.health.capacity.network import LAYOUTS, PUBLISHED, fit_capacity_network
from controllers.health.linear import Floats, Ridge
from cosim.foundations.files.records import AgeingCell
from cosim.foundations.results.forecast_scores import rms
from cosim.workflows.health.scores import score_estimates
from cosim.workflows.papers.data_sets import curve_of
from cosim.workflows.papers.health_plots import curves_plot, estimates_plot
from cosim.workflows.papers.sheet import Row, Sheet

LINE = "Line through the duration"

_PUBLISHED_RMSE_AH = {
    "B0005": 0.01331,
    "B0006": 0.00987,
    "B0007": 0.00369,
    "B0018": 0.0115,
    "CS2_35": 0.0498,
    "cell_1": 0.0018,
}
_NASA_END_AH = 1.4
_TEST_SHARES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7)
_REMARKS = {
    "nasa": "Cycles down to 1.4 Ah",
    "calce": "Every fourth cycle",
    "oxford": "This extract has only charges, whose duration defines its capacity",
}


class Cycles(NamedTuple):
    cell: str
    numbers: Floats
    windows_v: Floats
    duration_s: Floats
    capacity_ah: Floats


def add_full_tracks(sheet: Sheet, name: str, source: Path, cells: Sequence[AgeingCell]) -> None:
    quick = sheet.request.quick
    sets = [_cycles(name, cell) for cell in cells[: 4 if name == "nasa" and not quick else 1]]
    if sheet.request.wants(f"{name}-paper"):
        methods = [LINE, PUBLISHED] if quick else [LINE, *LAYOUTS]
        found = [each for cycles in sets for each in _compare(sheet, cycles, methods, 0.3)]
        shown = pd.concat(rows for row, rows in found if row["method"] in (LINE, PUBLISHED))
        sheet.add(
            f"{name}-paper",
            f"Whole curves; the last 30 % of each cell's cycles are the test. {_REMARKS[name]}",
            [source],
            [row for row, _ in found],
            {"The test cycles.": estimates_plot(shown, "Capacity, Ah")},
        )
    if name == "nasa" and sheet.request.wants("nasa-ratios"):
        shares = _TEST_SHARES[:: 6 if quick else 1]
        rows = [
            row | {"test_share": share}
            for share in shares
            for row, _ in _compare(sheet, sets[0], [LINE, PUBLISHED], share)
        ]
        curves = {
            m: (shares, [r["rmse"] for r in rows if r["method"] == m]) for m in (LINE, PUBLISHED)
        }
        figure = curves_plot(curves, "Test share", "RMSE, Ah")
        sheet.add("nasa-ratios", "The sweep of test shares", [source], rows, {"B0005.": figure})


def _cycles(name: str, cell: AgeingCell) -> Cycles:
    period_s, width = (30.0, 6) if name == "calce" else (10.0, 24)
    found = []
    for cycle in cell.cycles[:: 4 if name == "calce" else 1]:
        if name == "nasa" and (cycle.capacity_ah or np.inf) < _NASA_END_AH:
            break
        if cycle.capacity_ah and (curve := curve_of(cell, cycle, charging=name == "oxford")):
            found.append((cycle.number, curve, cycle.capacity_ah))
    numbers, curves, capacity_ah = zip(*found, strict=True)
    # The first cycle is always for training, and about the longest.
    count = int(1.05 * curves[0].time_s[-1] / period_s) + width
    windows_v = overlapping(np.array([curve.sampled_v(period_s, count) for curve in curves]), width)
    duration_s = np.array([[curve.time_s[-1]] for curve in curves])
    return Cycles(cell.name, np.array(numbers), windows_v, duration_s, np.array(capacity_ah))


def _compare(
    sheet: Sheet, cycles: Cycles, methods: Sequence[str], test_share: float
) -> Iterator[tuple[Row, pd.DataFrame]]:
    first_test = round((1 - test_share) * len(cycles.numbers))
    # The test lies beyond the training cycles, so validation must too, or it cannot warn.
    train, check = np.split(np.arange(first_test), [round(0.9 * first_test)])
    actual = cycles.capacity_ah
    for method in methods:
        if method == LINE:
            estimate = Ridge.fit(cycles.duration_s[train], actual[train]).predict(cycles.duration_s)
        else:
            with sheet.job(f"{cycles.cell}: {method}") as job:
                fitting, checking = ((cycles.windows_v[n], actual[n]) for n in (train, check))
                network = fit_capacity_network(method, fitting, checking, job)
            estimate = network.predict(cycles.windows_v)
        published = method == PUBLISHED and test_share == 0.3
        row = {
            "cell": cycles.cell,
            "method": method,
            **score_estimates(actual[first_test:], estimate[first_test:]),
            "validation_rmse": rms((estimate - actual)[check]),
            "published_rmse": _PUBLISHED_RMSE_AH.get(cycles.cell) if published else None,
        }
        series = {"cycle": cycles.numbers, "actual": actual, "estimate": estimate}
        yield row, pd.DataFrame(series).assign(cell=cycles.cell, method=method)[first_test:]
