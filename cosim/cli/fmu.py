"""`cosim fmu`."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from cosim.cli.options import Assignments, Car, Force, OutFile, ScenarioName, load_scenario
from cosim.foundations.errors import ComponentError, InputError
from plant_models.compiler import HOW_TO_GET_A_COMPILER
from plant_models.errors import PlantError

app = typer.Typer(
    help="Inspect, map, run and export FMUs.", no_args_is_help=True, rich_markup_mode=None
)

FmuFile = Annotated[Path, typer.Argument(metavar="FILE", help="An FMU.")]


@app.command()
def inspect(
    file: FmuFile, as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False
) -> None:
    """Say what an FMU is, and whether it can run here. It loads none of its code."""
    from cosim.foundations.results.folder import finite_or_none
    from cosim.workflows.fmu.inspection import inspect_fmu, print_inspection

    facts = inspect_fmu(file)
    if as_json:
        print(json.dumps(finite_or_none(facts), indent=2))
    else:
        print_inspection(facts)


@app.command("map")
def draft(
    file: FmuFile,
    slot: Annotated[
        Literal["plant", "controller", "thermal"], typer.Option("--as", help="The part it plays.")
    ] = "plant",
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write it here instead of printing it.")
    ] = None,
    probe: Annotated[bool, typer.Option(help="Run the FMU briefly to check the guesses.")] = True,
    force: Force = False,
) -> None:
    """Draft the map that makes an FMU the plant, the controller or the thermal system."""
    from cosim.foundations.results.folder import check_file
    from cosim.workflows.fmu.map_draft import draft_map

    if out is None:
        print(draft_map(file, slot, with_probe=probe), end="")
        return
    check_file(out, force=force)
    out.write_text(draft_map(file, slot, with_probe=probe), encoding="utf-8")
    flags = f"--fmu {file} --map" if slot == "plant" else f"--{slot} {file} --{slot}-map"
    print(f"Wrote {out}. Check its guesses, then: cosim run {flags} {out}")


@app.command()
def run(
    file: FmuFile,
    out: OutFile,
    stop: Annotated[float, typer.Option(metavar="S", help="The last time.")],
    step: Annotated[
        float | None, typer.Option(metavar="S", help="Default: the FMU's own, or 1.")
    ] = None,
    inputs: Annotated[
        list[str] | None,
        typer.Option(
            "--input",
            metavar="NAME=VALUE|FILE",
            help="An input or parameter, or a CSV of inputs against time; repeatable.",
        ),
    ] = None,
    outputs: Annotated[
        list[str] | None,
        typer.Option("--output", metavar="NAME", help="Default: every output; repeatable."),
    ] = None,
    kind: Annotated[str | None, typer.Option(help="co-simulation or model-exchange.")] = None,
    fixed_step: Annotated[
        float | None,
        typer.Option(metavar="S", min=1e-9, help="Integrate Model Exchange with Euler's method."),
    ] = None,
    timeout: Annotated[
        float, typer.Option(metavar="S", min=0.1, help="How long one step may take.")
    ] = 30.0,
    force: Force = False,
) -> None:
    """Drive any FMU open loop, and write its outputs as CSV."""
    from cosim.foundations.progress import progress_bar
    from cosim.foundations.results.folder import check_file
    from cosim.workflows.fmu.open_loop import REMEDY, plan_open_loop
    from plant_models.fmu.running.protocol import FmuEndedError, unset_inputs_hint

    plan = plan_open_loop(file, inputs or [], outputs or [], step, stop, kind, fixed_step)
    check_file(out, force=force)
    for warning in filter(None, [*plan.setup.fmu.warnings, unset_inputs_hint(plan.setup, REMEDY)]):
        typer.echo(f"Warning: {warning}", err=True)
    try:
        with progress_bar(file.name) as show:
            warnings = plan.write(out, timeout, show)
        for warning in warnings:
            typer.echo(f"Warning: {warning}", err=True)
    except FmuEndedError as ending:
        print(f"Stopped early: {ending}")
    except PlantError as error:
        saved = f"\nThe rows before that are in {out}." * out.exists()
        raise ComponentError(f"{error}{saved}") from error
    print(f"Saved {out}")


@app.command()
def export(
    out: OutFile,
    scenario: ScenarioName = "hot-highway",
    part: Annotated[
        Literal["pack", "cooling", "bms", "system"],
        typer.Option(
            help="The pack in its thermal system, that system alone, the BMS with its controller, "
            "or the pack and the BMS wired together as an SSP."
        ),
    ] = "pack",
    controller: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="thermostat, pid, precondition or predictive."),
    ] = None,
    predictor: Annotated[
        str | None, typer.Option(metavar="NAME|FILE", help="adaptive, ridge, wst-lstm or your own.")
    ] = None,
    car: Car = None,
    cycle: Annotated[
        str | None, typer.Option(metavar="NAME|FILE", help="The drive or the load to run on.")
    ] = None,
    fmi: Annotated[
        Literal["2", "2.0", "3", "3.0"], typer.Option(metavar="2|3", help="The standard's version.")
    ] = "2",
    platforms: Annotated[
        list[str] | None,
        typer.Option(
            "--platform",
            metavar="here|windows|linux|macos",
            help="Build for this system; repeatable. Default: all that can be.",
        ),
    ] = None,
    assignments: Assignments = None,
    force: Force = False,
) -> None:
    """Write a scenario's pack, its thermal system or its BMS, for other tools to run."""
    from cosim.foundations.results.folder import check_file
    from cosim.workflows.export.export import export_fmu

    kind = "SSP" if part == "system" else "FMU"
    if out.suffix.lower() != f".{kind.lower()}":
        raise InputError(f"--out names the {kind}, so it must end in .{kind.lower()}: {out}")
    flags: dict[str, Any] = {"car": car, "controller.name": controller, "predictor.name": predictor}
    flags |= {"drive": {"cycle": cycle} if cycle else None}
    loaded = load_scenario(scenario, assignments, flags)
    check_file(out, force=force)
    (_, built, lacking), bms = export_fmu(loaded, out, part, int(fmi[0]), platforms or [])
    if bms:
        print(bms.described())
    print(
        f"Saved {out}, with C sources and",
        f"binaries for {', '.join(built)}" if built else "no binary",
    )
    if lacking:
        print(f"There is no compiler here for {' or '.join(lacking)}. {HOW_TO_GET_A_COMPILER}")
