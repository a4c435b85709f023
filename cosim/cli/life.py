"""`cosim life` and `cosim calibrate-life`."""

from typing import Annotated

import typer

from cosim.cli.options import (
    Assignments,
    Car,
    Controller,
    ControllerMap,
    Force,
    OutFolder,
    ScenarioName,
    Weather,
    Workers,
    load_scenario,
)


def life(
    out: OutFolder,
    scenario: ScenarioName = "hot-taxi",
    controller: Controller = None,
    controller_map: ControllerMap = None,
    compare: Annotated[
        bool, typer.Option("--compare", help="Judge the controller, or the life target.")
    ] = False,
    workers: Workers = None,
    car: Car = None,
    weather: Weather = None,
    assignments: Assignments = None,
    force: Force = False,
) -> None:
    """Repeat a day to the end of life. Run it again to resume."""
    from cosim.foundations.text_table import print_warnings
    from cosim.workflows.health.life.folder import live_to_folder
    from cosim.workflows.health.life.report import accuracy_table, life_table

    flags = {
        "car": car,
        "weather": weather,
        "controller.name": controller,
        "controller.map": controller_map,
    }
    loaded = load_scenario(scenario, assignments, flags)
    if compare:
        from cosim.workflows.health.life.comparison import compare_lives

        summary = compare_lives(loaded, out, force=force, workers=workers)
        print(summary["verdict"])
        print_warnings(summary["warnings"])
        life_table(summary["lives"]).print()
    else:
        summary = live_to_folder(loaded, out, force=force)[1]
        print_warnings(summary["warnings"])
        life_table({summary["controller"]: summary}).print()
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
