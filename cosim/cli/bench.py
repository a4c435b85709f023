"""`cosim bench`."""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from cosim.cli.options import Force, OutFolder, Workers
from cosim.foundations.errors import ComponentError

app = typer.Typer(
    help="Score controllers on drawn trips, or the published methods on measured data. "
    "Run one again to resume.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

# Each has a package in `cosim.workflows.papers`, with a module NAME_bench.
_BENCHES = {
    "temperature": "Temperature predictors on NASA, Severson, drive cycles and simulated packs.",
    "capacity": "Capacity from whole and partial curves, on NASA, CALCE and Oxford.",
    "rul": "Remaining life on HNEI, NASA and CALCE.",
    "pack-soh": "The state of series packs, on Oxford and CALCE.",
}


@app.command()
def control(
    out: OutFolder,
    controllers: Annotated[
        str, typer.Option(metavar="A,B,C", help="Names, file.py:Class or FILE.fmu.")
    ] = "mpc",
    trips: Annotated[int, typer.Option(min=1, help="How many trips to draw.")] = 63,
    seed: Annotated[int, typer.Option(min=0, help="Draws the trips.")] = 0,
    bound: Annotated[bool, typer.Option(help="Find the optimum with perfect knowledge.")] = True,
    forecasts: Annotated[
        bool, typer.Option("--forecasts", help="Also score what each forecast is worth.")
    ] = False,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Such as controller.options.NAME=1."),
    ] = None,
    workers: Workers = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to use instead.")
    ] = None,
    force: Force = False,
) -> None:
    """Controllers on drawn trips of real cars, against a tuned rule and the optimum."""
    from cosim.foundations.scenario.overrides import parse_assignments
    from cosim.workflows.control_bench.bench import Request, run_bench
    from cosim.workflows.control_bench.report import tables, verdicts

    names = [name.strip() for name in controllers.split(",") if name.strip()]
    keys = parse_assignments(assignments or [])
    request = Request(names, trips, seed, keys, bound, forecasts, workers, scheduler)
    summary = run_bench(request, out, force=force)
    print(*verdicts(summary), sep="\n")
    for table in tables(summary):
        table.print()
    print(f"Saved {out / 'report.html'}")
    if broken := [name for name, each in summary["controllers"].items() if each["unfinished"]]:
        raise ComponentError(f"{', '.join(broken)} did not finish every trip")


def _command(bench: str) -> Callable[..., None]:
    def command(
        data: Annotated[
            Path, typer.Option(metavar="PATH", help="A data set, or a folder of them.")
        ],
        out: OutFolder,
        seed: Annotated[int, typer.Option(min=0, help="Draws the splits and the weights.")] = 0,
        epochs: Annotated[
            int | None,
            typer.Option(min=1, help="The most epochs; sized for two cores unless told."),
        ] = None,
        track: Annotated[
            list[str] | None, typer.Option(help="Only tracks whose names begin so; repeatable.")
        ] = None,
        quick: Annotated[
            bool, typer.Option("--quick", help="Little data and training, to check the set-up.")
        ] = False,
        force: Force = False,
    ) -> None:
        from cosim.workflows.papers.request import Request

        request = Request(bench, data, out, seed, epochs, track or (), quick, force)
        name = bench.replace("-", "_")
        import_module(f"cosim.workflows.papers.{name}.{name}_bench").run_bench(request)
        print(f"Saved {out / 'report.html'}")

    return command


for _name, _help in _BENCHES.items():
    app.command(_name, help=_help)(_command(_name))
