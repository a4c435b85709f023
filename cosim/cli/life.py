"""`cosim life` and `cosim calibrate-life`."""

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
    Thermal,
    ThermalMap,
    Weather,
    Workers,
    fmu_flags,
    load_scenario,
)


def life(
    out: OutFolder,
    scenario: Annotated[
        str | None,
        typer.Argument(
            metavar="[SCENARIO]",
            help="A built-in name or a TOML file; hot-taxi with no car or use.",
        ),
    ] = None,
    controller: Controller = None,
    controller_map: ControllerMap = None,
    compare: Annotated[
        bool, typer.Option("--compare", help="Judge the controller, or the life target.")
    ] = False,
    controllers: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="With --compare: names, file.py:Class or FILE.fmu."),
    ] = None,
    workers: Workers = None,
    fmu: Fmu = None,
    fmu_map: FmuMap = None,
    thermal: Thermal = None,
    thermal_map: ThermalMap = None,
    car: Car = None,
    weather: Weather = None,
    assignments: Assignments = None,
    force: Force = False,
) -> None:
    """Live a use, or repeat a day, to the end of life. Run it again to resume."""
    from cosim.foundations.scenario.overrides import parse_assignments
    from cosim.foundations.text_table import print_verdicts
    from cosim.foundations.user_classes import names_an_fmu
    from cosim.workflows.health.life.folder import live_to_folder
    from cosim.workflows.health.life.report import (
        accuracy_table,
        health_by_year_table,
        life_table,
        life_verdicts,
    )

    flags = {
        "car": car,
        "weather": weather,
        "controller.name": controller,
        "controller.map": controller_map,
    }
    flags |= fmu_flags(fmu, fmu_map, thermal, thermal_map)
    further = [name.strip() for name in (controllers or "").split(",") if name.strip()]
    if controller_map and not controller:
        flags["controller.name"] = next(filter(names_an_fmu, further), None)
    has_a_use = car or parse_assignments(assignments or []).keys() & {"car", "life.use"}
    loaded = load_scenario(scenario or (None if has_a_use else "hot-taxi"), assignments, flags)
    if compare or further:
        from cosim.workflows.health.life.comparison import compare_lives

        summary = compare_lives(loaded, out, force=force, workers=workers, controllers=further)
        print_verdicts([summary["verdict"]], summary["warnings"])
        life_table(summary["lives"]).print()
    else:
        summary = live_to_folder(loaded, out, force=force)[1]
        print_verdicts(life_verdicts(loaded, summary), summary["warnings"])
        life_table({summary["controller"]: summary}).print()
        health_by_year_table(summary).print()
        print(summary["assumption"])
        accuracy_table(summary).print()
    print(f"Saved {out / 'report.html'}")


def calibrate_life(
    out: OutFolder,
    lives: Annotated[int, typer.Option(min=3, help="How many random lives to simulate.")] = 18,
    seed: Annotated[int, typer.Option(min=0)] = 0,
    cell: Annotated[str, typer.Option(metavar="NAME|FILE")] = "lg-m50",
    force: Force = False,
) -> None:
    """Fit the health networks and a stress model to simulated lives of a cell."""
    from cosim.workflows.health.life import calibration

    calibration.calibrate_life(out, lives, seed, cell, force=force)
    print(f"Saved {out}. Use it with: --set life.models={out.absolute()}")
