"""Does WST-LSTM + Poly2, trained on the default predictor's errors, improve on that predictor?

The network learns from simulated drives, as a shipped one would. It is judged on validation data
alone: simulated drives of other cells and cycles, and those measured logs in COSIM_DATA that are
set aside for tuning.
"""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from recording import record

from controllers.graph import Graph
from controllers.learning.job import Job
from controllers.protocols import HORIZONS_S
from controllers.temperature import load_predictor
from controllers.temperature.calibration import Calibration
from controllers.temperature.channels import Floats
from controllers.temperature.learning.lstm.learner import WST_LSTM
from controllers.temperature.learning.protocol import Examples
from controllers.temperature.learning.records import Record, Stretch, Windowing, cut_windows
from cosim import run
from cosim.foundations.progress import progress_bar
from cosim.foundations.results.columns import forecast_columns
from cosim.foundations.results.stored_run import record_of_run
from cosim.foundations.text_table import TextTable, number
from cosim.workflows.papers.data_sets import find_set
from cosim.workflows.papers.temperature import cars, drives
from cosim.workflows.predictors.forecasting import stream
from cosim.workflows.predictors.random_drives import training_scenario

TRAINING_CELLS = ("lg-m50", "Ecker2015", "Marquis2019", "Chen2020")
TRAINING_DRIVES, CALIBRATION_DRIVES, VALIDATION_DRIVES = 150, 30, 20
JOB = Job(max_epochs=15, weight_decay=2e-3)
# Windows end at 90, 100, 110 s and so on, where the loop makes its forecasts.
WINDOWING = Windowing(window_s=91)

# A record, and the observer's forecasts on it, with a row for each time and a column a horizon.
Forecasts = tuple[Record, pd.DataFrame]


class Residuals(NamedTuple):
    examples: Examples
    record: Floats


def simulated(
    seed: int,
    count: int,
    cells: Sequence[str],
    previews: Sequence[bool],
    cycles: Sequence[str] = (),
) -> Iterator[Forecasts]:
    with progress_bar("Simulating") as show:
        for index in range(count):
            preview = previews[index // len(cells) % len(previews)]
            keys = {"predictor.name": "adaptive", "controller.preview": preview}
            result = run(training_scenario(seed, index, cells, cycles).with_overrides(keys))
            columns = [forecast_columns(horizon_s)[0] for horizon_s in HORIZONS_S]
            yield record_of_run(result), result.timeseries.set_index("time_s")[columns]
            show((index + 1) / count)


def measured(logs: Iterable[Record]) -> Iterator[Forecasts]:
    for log in logs:
        rows = stream("adaptive", load_predictor("adaptive"), log, WINDOWING.ends_s(Stretch(log)))
        yield log, rows.pivot_table("forecast_c", "time_s", "horizon_s")


def residuals(forecasts: Iterable[Forecasts]) -> Residuals:
    """The network reads its usual channels, and the change that the observer expects."""
    parts = []
    for position, (each, made) in enumerate(forecasts):
        if not WINDOWING.ends_s(Stretch(each)).size:
            continue
        windows = cut_windows([Stretch(each)], WINDOWING, WST_LSTM.reads)
        forecast_c = made.reindex(windows.end_s).to_numpy()
        change_k = (forecast_c - windows.newest_c)[:, None].repeat(WST_LSTM.reads.window_s, axis=1)
        inputs = np.dstack([windows.inputs, change_k.astype(np.float32)])
        known = np.isfinite(forecast_c).all(axis=1)
        errors_k = (windows.outcome_c - forecast_c)[known]
        parts.append((inputs[known], errors_k, np.full(len(errors_k), position)))
    inputs, errors_k, positions = map(np.concatenate, zip(*parts, strict=True))
    return Residuals(Examples(inputs, errors_k, HORIZONS_S), positions)


def comparison(name: str, data: Residuals, correction_k: Floats) -> Iterator[list[str]]:
    alone_k2 = pd.DataFrame(data.examples.targets**2, columns=HORIZONS_S)
    corrected_k2 = pd.DataFrame((data.examples.targets - correction_k) ** 2, columns=HORIZONS_S)
    better = (corrected_k2 - alone_k2).groupby(data.record).mean() < 0
    for horizon_s in HORIZONS_S:
        alone_k, corrected_k = (each[horizon_s].mean() ** 0.5 for each in (alone_k2, corrected_k2))
        yield [
            *(name, f"{horizon_s} s", number(alone_k, 3), number(corrected_k, 3)),
            f"{100 * (corrected_k / alone_k - 1):+.0f} %",
            f"{better[horizon_s].sum()} of {len(better)}",
        ]


def main(data: Path) -> None:
    cells, cycles = (
        drives.VALIDATION_CELLS,
        [str(find_set(data, c)) for c in drives.VALIDATION_CYCLES],
    )
    judges = {
        "Other cells, no preview": simulated(1, VALIDATION_DRIVES, cells, [False], cycles),
        "Other cells, with preview": simulated(1, VALIDATION_DRIVES, cells, [True], cycles),
        "Panasonic cycles at 25 and 0 °C": measured(drives.tuning_records(data)),
        "The i3's tuning trips": measured(cars.trips_of("i3", data)[0]),
    }
    train, check = (
        residuals(simulated(seed, count, TRAINING_CELLS, [False, True])).examples
        for seed, count in ((20, TRAINING_DRIVES), (21, CALIBRATION_DRIVES))
    )
    (fitted,) = replace(WST_LSTM, wavelets_per_octave=(1,)).candidates(train, check, JOB)
    network = Graph(fitted.graph)
    poly2 = Calibration.fit("poly2", network.run(check.inputs).astype(float), check.targets)
    rows: list[list[str]] = []
    for name, forecasts in judges.items():
        judged = residuals(forecasts)
        correction_k = poly2.apply(network.run(judged.examples.inputs).astype(float))
        rows += comparison(name, judged, correction_k)
    headers = "Validation data", "Horizon", "Observer", "With the network", "Change", "Better on"
    title = f"RMSE in K. The network learnt from {TRAINING_DRIVES} simulated drives"
    record("observer_residual", TextTable(headers, rows, title))


if __name__ == "__main__":
    main(Path(os.environ["COSIM_DATA"]))
