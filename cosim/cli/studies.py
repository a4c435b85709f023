"""`cosim compare` and `cosim sweep`."""

from typing import Annotated

import typer

from cosim.cli.options import (
    Assignments,
    Car,
    Controller,
    ControllerMap,
    Fmu,
    FmuMap,
    Force,
    OutFolder,
    ScenarioName,
    Thermal,
    ThermalMap,
    Weather,
    Workers,
    fmu_flags,
    load_scenario,
)
from cosim.foundations.errors import REQUIREMENT_FAILED, ComponentError, InputError


def compare(
    out: OutFolder,
    scenario: ScenarioName = "hot-highway",
    controllers: Annotated[
        str, typer.Option(metavar="A,B,C", help="Names, file.py:Class or FILE.fmu.")
    ] = "thermostat,predictive,mpc",
    seeds: Annotated[int, typer.Option(min=1, help="Runs of each, with other sensor noise.")] = 3,
    tune: Annotated[
        bool, typer.Option(help="Sweep each controller's options, and tune the simple ones.")
    ] = True,
    bound: Annotated[bool, typer.Option(help="Find the optimum with perfect knowledge.")] = True,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="CONTROLLER.OPTION=a,b,c", help="Also try these values; repeatable."),
    ] = None,
    workers: Workers = None,
    controller_map: ControllerMap = None,
    fmu: Fmu = None,
    fmu_map: FmuMap = None,
    thermal: Thermal = None,
    thermal_map: ThermalMap = None,
    car: Car = None,
    weather: Weather = None,
    assignments: Assignments = None,
    force: Force = False,
) -> None:
    """Say what each controller gains over the best simple one, at equal other costs."""
    from cosim.foundations.results.folder import check_folder
    from cosim.foundations.text_table import print_verdicts
    from cosim.foundations.user_classes import names_an_fmu
    from cosim.workflows.compare.comparison import compare as compare_controllers
    from cosim.workflows.compare.folder import save_comparison
    from cosim.workflows.compare.report import (
        comparison_table,
        comparison_warnings,
        verdict_paragraphs,
    )
    from cosim.workflows.sweep.plan import listed_values

    names = [name.strip() for name in controllers.split(",") if name.strip()]
    flags = {"car": car, "weather": weather} | fmu_flags(fmu, fmu_map, thermal, thermal_map)
    if controller_map:
        if len(fmus := [*filter(names_an_fmu, names)]) != 1:
            raise InputError("--controller-map: name exactly one FMU in --controllers.")
        flags |= {"controller.name": fmus[0], "controller.map": controller_map}
    loaded = load_scenario(scenario, assignments, flags)
    check_folder(out, force=force)
    varied = dict(map(listed_values, vary or []))
    comparison = compare_controllers(
        loaded, names, seeds, tuned=tune, bounded=bound, varied=varied, workers=workers
    )
    save_comparison(comparison, out, force=force)
    print_verdicts(verdict_paragraphs(comparison), comparison_warnings(comparison))
    comparison_table(comparison).print()
    print(f"Saved {out / 'report.html'}")
    rows = [each.row for each in comparison.candidates]
    if broken := [row["controller"] for row in rows if "failed" in row["stop_reason"]]:
        raise ComponentError(f"{', '.join(broken)} did not finish")
    if not all(row["requirements_met"] for row in rows):
        raise typer.Exit(REQUIREMENT_FAILED)


def sweep(
    out: OutFolder,
    scenario: ScenarioName = "hot-highway",
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=VALUES",
            help="a,b,c for a grid, or uniform(low,high), normal(mean,deviation), "
            "integer(low,high) or choice(a,b,c); repeatable.",
        ),
    ] = None,
    samples: Annotated[
        int | None, typer.Option(min=1, help="Random draws at each point of the grid.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Of the random draws.")] = 0,
    workers: Workers = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to use instead.")
    ] = None,
    timeout: Annotated[
        float | None,
        typer.Option(
            metavar="S", min=0.1, help="How long one controller period may take; 60 unless told."
        ),
    ] = None,
    controller: Controller = None,
    controller_map: ControllerMap = None,
    fmu: Fmu = None,
    fmu_map: FmuMap = None,
    thermal: Thermal = None,
    thermal_map: ThermalMap = None,
    car: Car = None,
    weather: Weather = None,
    assignments: Assignments = None,
    force: Force = False,
) -> None:
    """Run a grid or Monte Carlo over scenario keys. Run it again to resume."""
    from cosim.workflows.sweep.plan import plan_runs

    flags = {
        "car": car,
        "weather": weather,
        "controller.name": controller,
        "controller.map": controller_map,
    }
    flags |= fmu_flags(fmu, fmu_map, thermal, thermal_map)
    base, runs = load_scenario(scenario, assignments, flags), plan_runs(vary or [], samples, seed)

    from cosim.foundations.text_table import print_verdicts
    from cosim.workflows.sweep import batch
    from cosim.workflows.sweep.report import failure_notes, spread_table, sweep_verdicts

    table = batch.sweep(
        base, runs, out, scheduler=scheduler, workers=workers, timeout_s=timeout, force=force
    )
    print_verdicts(sweep_verdicts(table), failure_notes(table))
    spread_table(table).print()
    print(f"Saved {out / 'report.html'}")
    if table["reason"].notna().all():
        raise ComponentError("every run failed")
    if not table["requirements_met"][table["reason"].isna() | bool(base.requirements)].all():
        raise typer.Exit(REQUIREMENT_FAILED)
