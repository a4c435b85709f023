"""`cosim simulate`."""

from typing import Annotated

import typer

from cosim.cli.options import Force, OutFolder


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
    from cosim.progress import progress_bar
    from cosim.results.folder import result_folder
    from cosim.studies.random_drives import simulate_drives

    with result_folder(out, force=force) as staging, progress_bar("Simulating") as show:
        simulate_drives(staging, drives, seed, cell or [], show)
    print(f"Saved {drives} drives in {out}")
