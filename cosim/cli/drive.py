"""`cosim run` and `cosim report`."""

import itertools
import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cosim.cli.options import (
    Assignments,
    Car,
    Controller,
    ControllerMap,
    Fmu,
    FmuMap,
    Force,
    ScenarioName,
    Thermal,
    ThermalMap,
    Weather,
    fmu_flags,
    load_scenario,
)
from cosim.foundations.errors import INTERRUPTED, REQUIREMENT_FAILED, ComponentError, InputError
from cosim.foundations.interrupts import interrupt_deferred, interrupt_noted

if TYPE_CHECKING:
    from cosim.workflows.drive.result import Result
    from cosim.workflows.drive.session import Session


def run(
    scenario: ScenarioName = "hot-highway",
    cycle: Annotated[
        str | None,
        typer.Option(metavar="NAME|FILE", help="A speed trace or a load, to drive once instead."),
    ] = None,
    controller: Controller = None,
    controller_map: ControllerMap = None,
    predictor: Annotated[
        str | None, typer.Option(metavar="NAME|FILE", help="A name, ONNX file or file.py:Class.")
    ] = None,
    shadow: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME|FILE", help="Also score this predictor; repeatable."),
    ] = None,
    fmu: Fmu = None,
    fmu_map: FmuMap = None,
    thermal: Thermal = None,
    thermal_map: ThermalMap = None,
    car: Car = None,
    weather: Weather = None,
    assignments: Assignments = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: a new folder under results/.")
    ] = None,
    report: Annotated[bool, typer.Option(help="Write report.html and plots.")] = True,
    beside_rule: Annotated[
        bool, typer.Option("--beside-rule", help="Also drive a tuned rule, and show both.")
    ] = False,
    force: Force = False,
) -> None:
    """Run a scenario and write its results."""
    from cosim.foundations.results.folder import check_folder

    flags = {
        "car": car,
        "weather": weather,
        "drive": {"cycle": cycle} if cycle else None,
        "controller.name": controller,
        "predictor.name": predictor,
        "predictor.shadows": shadow,
        "controller.map": controller_map,
        **fmu_flags(fmu, fmu_map, thermal, thermal_map),
    }
    loaded = load_scenario(scenario, assignments, flags)
    folder = out or _new_folder(loaded.name)
    check_folder(folder, force=force)

    from cosim.workflows.drive.session import Session

    with Session(loaded) as session:
        _drive(session)
        rule = {}
        if beside_rule and session.stop_reason not in (None, "failed"):
            from cosim.workflows.control_bench.beside import rule_beside

            with suppress(KeyboardInterrupt):
                rule = {"rule": rule_beside(session.result())}
        with interrupt_deferred(f"All is saved in {folder}."):
            result = session.result()
            result.summary.update(rule)
            result.save(folder, report=report, force=force)
    _print_summary(result)
    print(f"Saved {folder / 'report.html' if report else folder}")
    if result.summary["failure"]:
        raise ComponentError(result.summary["failure"])
    if result.summary["stop_reason"] == "interrupted":
        raise typer.Exit(INTERRUPTED)
    if not all(verdict["met"] for verdict in result.summary["requirements"]):
        raise typer.Exit(REQUIREMENT_FAILED)


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    validation: Annotated[
        bool, typer.Option("--validation", help="Add every validation plot, as PNG and SVG.")
    ] = False,
    export: Annotated[
        list[str] | None,
        typer.Option(metavar="mat|mf4", help="Also write the signals, with units; repeatable."),
    ] = None,
) -> None:
    """Draw the report of a saved run or sweep again, or export a run's signals."""
    from cosim.foundations.results.folder import record_files
    from cosim.workflows.drive.export import export_signals
    from cosim.workflows.drive.report import write_run_report
    from cosim.workflows.drive.result import Result

    if (folder / "sweep.csv").is_file():
        from cosim.workflows.sweep.report import redraw_sweep_report

        if validation or export:
            raise InputError(f"{folder} holds a sweep, and --validation and --export need a run.")
        exported = []
        redraw_sweep_report(folder)
    else:
        result = Result.load(folder)
        exported = export_signals(result, folder, export or [])
        write_run_report(result, folder, validation=validation)
    record_files(folder, [*exported, folder / "report.html", *(folder / "plots").iterdir()])
    for file in (*exported, folder / "report.html"):
        print(f"Saved {file}")


def _drive(session: "Session") -> None:
    from cosim.foundations.progress import progress_bar
    from cosim.workflows.drive.session import stepping

    # Native solvers garble an interrupt, so a first Ctrl-C lets the step finish.
    with progress_bar(session.scenario.name) as show, interrupt_noted() as interrupted:
        try:
            for step in stepping(session):
                if interrupted.is_set():
                    return
                if step % 16 == 0:
                    show(session.progress)
        except (ComponentError, KeyboardInterrupt):
            return  # The session's result says what happened.


def _new_folder(name: str) -> Path:
    stem = re.sub(r"[^\w-]+", "-", name).strip("-") or "run"
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return next(Path("results", free) for free in names if not Path("results", free).exists())


def _print_summary(result: "Result") -> None:
    from cosim.foundations.reporting.forecast_text import print_forecast_scores
    from cosim.foundations.text_table import print_verdicts
    from cosim.workflows.drive.summary_text import kpi_table, supervision_tables
    from cosim.workflows.drive.verdict import run_verdicts

    summary = result.summary
    print(f"{summary['scenario']}: ", end="")
    print_verdicts(run_verdicts(result), summary["warnings"])
    kpi_table(summary).print()
    if summary["health"]:
        print(summary["health"]["assumption"])
    print_forecast_scores(summary)
    for table in supervision_tables(summary):
        table.print()
