"""The work of `cosim evaluate`."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from controllers.protocols import HORIZONS_S
from controllers.temperature.learning.records import Stretch, Windowing
from cosim.foundations.errors import InputError
from cosim.foundations.files import ReadOptions
from cosim.foundations.progress import progress_bar
from cosim.foundations.results.folder import (
    check_folder,
    finite_or_none,
    result_folder,
    write_csv,
    write_json,
)
from cosim.foundations.results.forecast_scores import forecast_warnings
from cosim.foundations.results.versions import versions
from cosim.loop.bms.calibrations import read_calibration
from cosim.loop.plugins import make_predictor, predictor_labels
from cosim.workflows.predictors.evaluation_report import write_evaluation_report
from cosim.workflows.predictors.forecasting import scores_by_horizon, stream
from cosim.workflows.predictors.ratings import GivenRating
from cosim.workflows.predictors.sources import gather_records

FORMAT_VERSION = 1

# As often as in the loop, from the first reading on.
_FORECASTS = Windowing(window_s=1, hop_s=5.0, horizons_s=(1,))


def evaluate(
    logs: Sequence[str],
    names: Sequence[str],
    rating: GivenRating,
    reading: ReadOptions,
    out: Path,
    *,
    force: bool,
    horizons_s: Sequence[int] = HORIZONS_S,
    calibration_file: Path | None = None,
) -> dict[str, Any]:
    """The first predictor fills `forecast`, and the others `shadows`, as in a run."""
    check_folder(out, force=force)
    predictors = dict(zip(predictor_labels(names), map(make_predictor, names), strict=True))
    calibration = read_calibration(calibration_file) if calibration_file else None
    if calibration:
        rating = GivenRating(calibration.rating.capacity_ah, calibration.rating.cells_in_series)
    gathered = gather_records(logs, rating, reading)
    parts = []
    warnings: dict[tuple[str, str], str] = {}
    with progress_bar("Forecasting") as show:
        for label, predictor in predictors.items():
            for record in gathered.records:
                at_s = _FORECASTS.ends_s(Stretch(record))
                parts.append(stream(label, predictor, record, at_s, horizons_s, calibration))
                for warning in getattr(predictor, "warnings", ()):
                    # One of each kind is enough, however many records raise it.
                    warnings.setdefault((label, warning.split()[0]), f"{label}: {warning}")
                show(len(parts) / len(predictors) / len(gathered.records))
    rows = pd.concat(parts)
    if rows.empty:
        raise InputError(
            "no forecast came due: the logs are too short, or the predictor does not reach these "
            "horizons. Give longer logs, or other --horizons."
        )
    scored = partial(scores_by_horizon, horizons_s=horizons_s)
    scores = {name: scored(rows[rows["predictor"] == name]) for name in predictors}
    first, *others = predictors
    own = rows[rows["predictor"] == first]
    summary: dict[str, Any] = finite_or_none(
        {
            "format_version": FORMAT_VERSION,
            "predictor": first,
            "forecast": scores[first],
            "shadows": {name: scores[name] for name in others},
            "records": {name: scored(part) for name, part in own.groupby("record")},
            "notes": gathered.notes,
            "warnings": [*warnings.values(), *forecast_warnings(scores)],
            "versions": versions(),
        }
    )
    with result_folder(out, force=force) as staging:
        write_json(staging / "summary.json", summary)
        write_csv(staging / "forecasts.csv", rows)
        write_evaluation_report(rows, summary, predictors, gathered.records[0], staging)
    return summary
