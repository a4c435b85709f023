"""`cosim bench`."""

from pathlib import Path
from typing import Annotated

import typer

from cosim.cli.options import Force, OutFolder

app = typer.Typer(
    help="Train and score the published methods on measured data.",
    no_args_is_help=True,
    rich_markup_mode=None,
)


@app.command()
def temperature(
    data: Annotated[
        Path,
        typer.Option(metavar="PATH", help="The NASA archive, its folder, or the folder above."),
    ],
    out: OutFolder,
    seed: Annotated[int, typer.Option(min=0, help="Draws the split and the weights.")] = 0,
    quick: Annotated[
        bool, typer.Option("--quick", help="A few cycles and one epoch, to check the set-up.")
    ] = False,
    force: Force = False,
) -> None:
    """Score the WST-LSTM on the NASA cells. Run it again to resume."""
    from cosim.bench.temperature.run import result_tables, run_bench

    for table in result_tables(run_bench(data, out, seed=seed, quick=quick, force=force)):
        table.print()
    print(f"Saved in {out}")
