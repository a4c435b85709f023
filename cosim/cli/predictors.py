"""`cosim train`, `cosim evaluate` and `cosim simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from cosim.cli.options import Force, OutFile, OutFolder
from cosim.cli.read_options import with_read_options
from cosim.foundations.errors import InputError
from cosim.foundations.files.options import NO_OPTIONS, ReadOptions

RatedAh = Annotated[
    float | None, typer.Option(help="The capacity behind the logs; inferred unless told.")
]
CellsInSeries = Annotated[
    int | None, typer.Option(min=1, help="Behind the logs' voltage; inferred unless told.")
]


@with_read_options
def train(
    predictor: Annotated[
        str,
        typer.Argument(metavar="PREDICTOR", help="See `cosim list`."),
    ],
    data: Annotated[
        list[str],
        typer.Option(metavar="PATH...", help="Result folders, or logs with a temperature."),
    ],
    out: OutFile,
    # An option takes one value, so the further paths after --data arrive as arguments.
    more_data: Annotated[list[str] | None, typer.Argument(metavar="", hidden=True)] = None,
    seed: Annotated[int, typer.Option(min=0, help="Draws the split and the weights.")] = 0,
    epochs: Annotated[
        int | None, typer.Option(min=1, help="The most epochs; otherwise up to 80.")
    ] = None,
    weight_decay: Annotated[
        float | None, typer.Option(help="A network's L2 penalty; raise it if the network overfits.")
    ] = None,
    rated_ah: RatedAh = None,
    cells_in_series: CellsInSeries = None,
    note: Annotated[str | None, typer.Option(help="A remark for the model card.")] = None,
    force: Force = False,
    options: ReadOptions = NO_OPTIONS,
) -> None:
    """Train a temperature predictor into an .onnx file. Run it again to resume."""
    from cosim.workflows.predictors.ratings import GivenRating
    from cosim.workflows.predictors.training import Request, score_table, train_to_file

    rating = GivenRating(rated_ah, cells_in_series)
    paths = [*data, *(more_data or [])]
    request = Request(predictor, paths, out, seed, epochs, rating, options, note, weight_decay)
    score_table(train_to_file(request, print, force=force)).print()
    print(f"Saved {out}. Use it with: cosim run --predictor {out}")


@with_read_options
def evaluate(
    logs: Annotated[
        list[str], typer.Argument(metavar="LOG...", help="Logs with a temperature, or results.")
    ],
    out: OutFolder,
    predictor: Annotated[
        list[str] | None, typer.Option(metavar="NAME|FILE", help="Repeat it to rank several.")
    ] = None,
    horizons: Annotated[
        str, typer.Option(metavar="S,S,...", help="How far ahead to forecast, up to 1800 s.")
    ] = "20,60,300",
    calibration: Annotated[
        Path | None, typer.Option(metavar="FILE", help="From `cosim calibrate`, of this battery.")
    ] = None,
    rated_ah: RatedAh = None,
    cells_in_series: CellsInSeries = None,
    force: Force = False,
    options: ReadOptions = NO_OPTIONS,
) -> None:
    """Score a predictor on measured logs, and draw the validation plots."""
    from controllers.temperature import DEFAULT_PREDICTOR
    from cosim.foundations.reporting.forecast_text import forecast_verdict, print_forecast_scores
    from cosim.foundations.text_table import print_verdicts
    from cosim.workflows.predictors import evaluation
    from cosim.workflows.predictors.ratings import GivenRating

    names, rating = predictor or [DEFAULT_PREDICTOR], GivenRating(rated_ah, cells_in_series)
    summary = evaluation.evaluate(
        logs,
        names,
        rating,
        options,
        out,
        force=force,
        horizons_s=_horizons_s(horizons),
        calibration_file=calibration,
    )
    print_verdicts(forecast_verdict(summary), summary["warnings"])
    for note in summary["notes"]:
        print(note)
    print_forecast_scores(summary, "These logs")
    print(f"Saved {out / 'report.html'}")


def _horizons_s(text: str) -> list[int]:
    from controllers.protocols import LONGEST_HORIZON_S

    words = text.replace(",", " ").split()
    if not (words and all(w.isdecimal() and 1 <= int(w) <= LONGEST_HORIZON_S for w in words)):
        raise InputError(
            f"--horizons {text}: give whole seconds from 1 to {LONGEST_HORIZON_S}, as in 60,900."
        )
    return sorted({*map(int, words)})


def simulate(
    out: OutFolder,
    drives: Annotated[int, typer.Option(min=1, help="How many drives.")] = 100,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    cell: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME|FILE", help="Cells to take in turn; repeatable."),
    ] = None,
    force: Force = False,
) -> None:
    """Simulate random drives to train a predictor on."""
    from cosim.foundations.progress import progress_bar
    from cosim.foundations.results.folder import result_folder
    from cosim.workflows.predictors.random_drives import simulate_drives

    with (
        result_folder(out, force=force, long_work=True) as staging,
        progress_bar("Simulating") as show,
    ):
        simulate_drives(staging, drives, seed, cell or [], show)
    print(f"Saved {drives} drives in {out}")
