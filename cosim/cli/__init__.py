"""The command line. Commands import their work when called, so that `--help` is instant."""

import io
import logging
import sys

import typer

from controllers.errors import PredictorInputError
from cosim.cli import bench, calibration, data, drive, fmu, health, life, predictors, start, studies
from cosim.foundations.errors import ComponentError, InputError
from plant_models.errors import PlantError, PlantInputError

app = typer.Typer(
    help="EV battery co-simulation: a pack, a drive cycle, and a predictor in the loop.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(drive.run)
app.command("list")(start.list_built_ins)
app.command()(start.init)
app.command()(drive.report)
app.command()(studies.compare)
app.command()(studies.sweep)
app.command()(predictors.simulate)
app.command()(predictors.train)
app.command()(predictors.evaluate)
app.command()(calibration.validate)
app.command()(calibration.fit)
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
            # A legacy Windows code page has no η; a question mark beats a crash.
            stream.reconfigure(errors="replace")
    _show_long_work()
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
