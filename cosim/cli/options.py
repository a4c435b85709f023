"""Arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from cosim.foundations.scenario.scenario import Scenario

ScenarioName = Annotated[
    str, typer.Argument(metavar="[SCENARIO]", help="A built-in name or a TOML file.")
]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change one scenario key; repeatable."),
]
Car = Annotated[
    str | None, typer.Option(metavar="NAME|FILE", help="A whole car; see `cosim list`.")
]
Weather = Annotated[
    str | None, typer.Option(metavar="NAME|FILE", help="A climate, or an EPW, TMY3 or CSV file.")
]
Fmu = Annotated[str | None, typer.Option(metavar="FILE", help="Use this FMU as the plant.")]
FmuMap = Annotated[str | None, typer.Option("--map", metavar="FILE", help="See `cosim fmu map`.")]
Controller = Annotated[
    str | None, typer.Option(metavar="NAME|file.py:Class|FILE.fmu", help="See `cosim list`.")
]
ControllerMap = Annotated[str | None, typer.Option(metavar="FILE", help="For a controller FMU.")]
Thermal = Annotated[
    str | None, typer.Option(metavar="FILE", help="Use this FMU as the cooling circuit.")
]
ThermalMap = Annotated[str | None, typer.Option(metavar="FILE", help="For a thermal FMU.")]
OutFolder = Annotated[Path, typer.Option("--out", metavar="DIR", help="The result folder.")]
OutFile = Annotated[Path, typer.Option("--out", metavar="FILE", help="The file to write.")]
Workers = Annotated[
    int | None, typer.Option(min=1, help="Local processes; one a core unless told.")
]
Force = Annotated[bool, typer.Option("--force", help="Replace an earlier result.")]


def fmu_flags(
    fmu: str | None, fmu_map: str | None, thermal: str | None, thermal_map: str | None
) -> dict[str, Any]:
    return {
        "fmu.file": fmu,
        "fmu.map": fmu_map,
        "thermal.file": thermal,
        "thermal.map": thermal_map,
    }


def load_scenario(
    name: str | None, assignments: list[str] | None, flags: dict[str, Any] | None = None
) -> "Scenario":
    """Apply the flags that were given, under their dotted keys, and then `--set`."""
    from cosim.foundations.scenario.overrides import parse_assignments
    from cosim.foundations.scenario.scenario import Scenario

    given = {key: value for key, value in (flags or {}).items() if value is not None}
    given |= parse_assignments(assignments or [])
    return Scenario.of(given) if name is None else Scenario.load(name, given)
