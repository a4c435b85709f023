"""`cosim train`."""

from typing import Annotated

import typer

from cosim.cli.options import Force, OutFile
from cosim.cli.read_options import with_read_options
from cosim.files.options import NO_OPTIONS, ReadOptions


@with_read_options
def train(
    predictor: Annotated[
        str,
        typer.Argument(
            metavar="PREDICTOR",
            help="wst-lstm or raw-lstm; add -sensorless for one that needs no temperature.",
        ),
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
        int | None, typer.Option(min=1, help="The most epochs; 80 unless told.")
    ] = None,
    rated_ah: Annotated[
        float | None, typer.Option(help="The capacity behind the logs; inferred unless told.")
    ] = None,
    cells_in_series: Annotated[
        int | None, typer.Option(min=1, help="Behind the logs' voltage; inferred unless told.")
    ] = None,
    note: Annotated[str | None, typer.Option(help="A remark for the model card.")] = None,
    force: Force = False,
    options: ReadOptions = NO_OPTIONS,
) -> None:
    """Train a temperature predictor into an .onnx file. Run it again to resume."""
    from cosim.training.ratings import GivenRating
    from cosim.training.run import Request, score_table, train_to_file

    rating = GivenRating(rated_ah, cells_in_series)
    paths = [*data, *(more_data or [])]
    request = Request(predictor, paths, out, seed, epochs, rating, options, note)
    score_table(train_to_file(request, print, force=force)).print()
    print(f"Saved {out}. Use it with: cosim run --predictor {out}")
