"""`cosim range` and `cosim charge`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cosim.cli.options import Assignments, Car, Controller, Force, OutFolder, load_scenario
from cosim.foundations.errors import InputError

if TYPE_CHECKING:
    from cosim.workflows.ambients.soaked import Study

_Base = Annotated[
    str | None,
    typer.Argument(metavar="[SCENARIO]", help="A built-in name or a TOML file, in place of --car."),
]
_Ambients = Annotated[
    str, typer.Option(metavar="A,B,C", help="In °C. Write it as --ambient=-7,23.")
]
_USUAL_AMBIENTS = "-7,23,35"
_COLDEST_C, _HOTTEST_C = -60, 70


def driving_range(
    out: OutFolder,
    scenario: _Base = None,
    car: Car = None,
    cycle: Annotated[
        str | None,
        typer.Option(metavar="NAME|FILE", help="Default: the scenario's drive, or else wltc_3b."),
    ] = None,
    ambient: _Ambients = _USUAL_AMBIENTS,
    controller: Controller = None,
    assignments: Assignments = None,
    force: Force = False,
) -> None:
    """Find how far a car goes from full to empty, in the cold and the heat."""
    from cosim.foundations.results.folder import check_folder

    ambients_c = _temperatures_c(ambient)
    flags = {"car": car, "drive": cycle and {"cycle": cycle}, "controller.name": controller}
    loaded = load_scenario(scenario, assignments, flags)
    check_folder(out, force=force)

    from cosim.workflows.ambients.driving_range import range_study

    _save(range_study(loaded, ambients_c), out, force=force)


def charge(
    out: OutFolder,
    scenario: _Base = None,
    car: Car = None,
    from_soc: Annotated[float, typer.Option("--from", metavar="SOC", help="From 0 to 1.")] = 0.1,
    to_soc: Annotated[float, typer.Option("--to", metavar="SOC", help="From 0 to 1.")] = 0.8,
    ambient: _Ambients = _USUAL_AMBIENTS,
    charger_kw: Annotated[
        float | None, typer.Option(min=0.5, metavar="KW", help="The charger's most power.")
    ] = None,
    charger_a: Annotated[
        float | None, typer.Option(min=1, metavar="A", help="The charger's most current.")
    ] = None,
    controller: Controller = None,
    assignments: Assignments = None,
    force: Force = False,
) -> None:
    """Find how long a fast charge takes, in the cold and the heat."""
    from cosim.foundations.results.folder import check_folder

    ambients_c = _temperatures_c(ambient)
    loaded = load_scenario(scenario, assignments, {"car": car, "controller.name": controller})
    check_folder(out, force=force)

    from cosim.workflows.ambients.charging_time import charge_study

    limits = {"charger_w": charger_kw and 1000 * charger_kw, "charger_a": charger_a}
    charger = {key: value for key, value in limits.items() if value}
    _save(charge_study(loaded, ambients_c, from_soc, to_soc, charger), out, force=force)


def _temperatures_c(text: str) -> list[float]:
    try:
        ambients_c = [float(each) for each in text.replace("−", "-").split(",") if each.strip()]
    except ValueError:
        ambients_c = []
    if not (ambients_c and all(_COLDEST_C <= each <= _HOTTEST_C for each in ambients_c)):
        raise InputError(
            f"--ambient is {text!r}. Give temperatures from {_COLDEST_C} to {_HOTTEST_C} °C, as in "
            f"--ambient={_USUAL_AMBIENTS}."
        )
    return list(dict.fromkeys(ambients_c))


def _save(study: "Study", out: Path, *, force: bool) -> None:
    from cosim.foundations.text_table import print_verdicts
    from cosim.workflows.ambients.soaked import save_study

    save_study(study, out, force=force)
    print_verdicts(study.verdicts, study.warnings)
    print(study.method)
    study.table.print()
    print(f"Saved {out / 'report.html'}")
