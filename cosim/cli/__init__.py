"""The command line. Commands import their work when called, so that `--help` is instant."""

import atexit
import gc
import io
import logging
import sys
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from controllers.errors import PredictorInputError
from cosim.cli import (
    ambients,
    bench,
    calibration,
    data,
    drive,
    fmu,
    health,
    life,
    predictors,
    spelled_out,
    start,
    studies,
)
from cosim.foundations.errors import INTERRUPTED, ComponentError, InputError
from plant_models.errors import PlantError, PlantInputError

# The commands of each job, in the order that `--help` gives them.
_JOBS = {
    "Get started": ("list", "init"),
    "Drive a scenario": ("run", "report"),
    "Try a car": ("range", "charge"),
    "Judge controllers": ("compare", "sweep", "life"),
    "Use your Simulink model": ("fmu", "calibrate"),
    "Work with measurements": ("data", "fit", "validate", "health"),
    "Train and score predictors": ("simulate", "train", "evaluate", "calibrate-life", "bench"),
}


class _ByJob(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt as interrupt:
            print(f"Interrupted. {interrupt}".strip(), file=sys.stderr)
            raise typer.Exit(INTERRUPTED) from None

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for job, names in _JOBS.items():
            with formatter.section(job):
                helps = (self.commands[name].help or "" for name in names)
                formatter.write_dl([(n.ljust(width), h) for n, h in zip(names, helps, strict=True)])


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"battery-cosim {version('battery-cosim')}")
        raise typer.Exit


app = typer.Typer(
    cls=_ByJob,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@app.callback()
def _cosim(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Drive an EV battery pack through real cycles, with a predictor and a controller in the loop.

    Start with `cosim run`. Add --help to any command to see its options.
    """


app.command()(drive.run)
app.command("list")(start.list_built_ins)
app.command()(start.init)
app.command()(drive.report)
app.command("range")(ambients.driving_range)
app.command()(ambients.charge)
app.command()(studies.compare)
app.command()(studies.sweep)
app.command()(predictors.simulate)
app.command()(predictors.train)
app.command()(predictors.evaluate)
app.command()(calibration.validate)
app.command()(calibration.fit)
app.command()(calibration.calibrate)
app.command()(health.health)
app.command()(life.life)
app.command()(life.calibrate_life)
app.add_typer(fmu.app, name="fmu")
app.add_typer(data.app, name="data")
app.add_typer(bench.app, name="bench")


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input exits with 2 and a failed component with 1, in one message."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=spelled_out.ERRORS)
    _show_long_work()
    if arguments is None:
        # Imports make a million lasting objects. Sweeping or freeing them all is slow.
        gc.set_threshold(500_000)
        atexit.register(gc.freeze)
    try:
        app(arguments, prog_name="cosim")
    except (InputError, PlantInputError, PredictorInputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except (ComponentError, PlantError) as error:
        print(f"failed: {error}", file=sys.stderr)
        sys.exit(1)


def _show_long_work() -> None:
    """The plant announces building and compiling through logging."""
    logger = logging.getLogger("plant_models")
    logger.handlers = [logging.StreamHandler(sys.stderr)]
    logger.setLevel(logging.INFO)
    logger.propagate = False
