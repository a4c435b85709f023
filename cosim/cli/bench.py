"""`cosim bench`."""

from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from cosim.cli.options import Force, OutFolder

app = typer.Typer(
    help="Train and score the published methods on measured data. Run one again to resume.",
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
