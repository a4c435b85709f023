"""`cosim health`."""

from typing import Annotated

import typer

from cosim.cli.options import Force, OutFolder
from cosim.cli.read_options import with_read_options
from cosim.foundations.files.options import NO_OPTIONS, ReadOptions


@with_read_options
def health(
    path: Annotated[
        str, typer.Argument(metavar="PATH", help="Cycler files, or a table of capacity by cycle.")
    ],
    out: OutFolder,
    rated_ah: Annotated[
        float | None, typer.Option(help="The data set's own, or the first cycles', unless told.")
    ] = None,
    end_of_life: Annotated[float, typer.Option(help="A share of the rated capacity.")] = 0.8,
    fleet: Annotated[
        str | None,
        typer.Option(metavar="PATH", help="Like cells that have aged further, to learn from."),
    ] = None,
    force: Force = False,
    options: ReadOptions = NO_OPTIONS,
) -> None:
    """Report capacity, state of health and remaining life from ageing data."""
    from cosim.foundations.text_table import print_verdicts
    from cosim.workflows.health.assessment import assess_to_folder, health_table, health_verdicts

    summary = assess_to_folder(
        path, rated_ah, end_of_life, options, out, force=force, fleet_path=fleet
    )
    print_verdicts(health_verdicts(summary))
    health_table(summary).print()
    for cell in summary["cells"]:
        print(f"{cell['name']}: {cell['verdict']}", *cell["notes"], sep="\n  ")
    print(f"Saved {out / 'report.html'}")
