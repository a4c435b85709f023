"""`cosim list` and `cosim init`: where a new user starts."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from cosim.cli.options import Force
from cosim.foundations.errors import InputError


def list_built_ins() -> None:
    """List the built-in scenarios, cars, cycles, weather, cells, controllers and predictors."""
    import inspect

    from controllers.policies import POLICIES
    from controllers.temperature import PREDICTOR_NAMES
    from cosim.foundations.catalogue import shipped
    from cosim.foundations.scenario.cars import read_car
    from cosim.foundations.scenario.scenario import Scenario
    from cosim.foundations.scenario.uses import read_use
    from cosim.foundations.text_table import TextTable

    described = {
        "Scenario": {n: Scenario.load(file).description for n, file in shipped("scenario").items()},
        "Car": {name: read_car(name)[0] for name in shipped("car")},
        "Use": {name: read_use(name).description for name in shipped("use")},
        "Controller": {n: (inspect.getdoc(c) or "").split("\n")[0] for n, c in POLICIES.items()},
        "Predictor": PREDICTOR_NAMES,
    }
    for kind, entries in described.items():
        TextTable((kind, ""), list(entries.items())).print(numeric=False)
    named = [(f"{kind.title()}s", ", ".join(shipped(kind))) for kind in ("cycle", "vehicle")]
    named.append(("Weather", ", ".join(shipped("weather"))))
    cells = ", ".join([*shipped("cell"), "any PyBaMM set with thermal data, such as Chen2020"])
    TextTable(("Also", ""), [*named, ("Cells", cells)]).print(numeric=False)


def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path(),
    force: Force = False,
) -> None:
    """Write a scenario, and a controller, a predictor and estimators to start from."""
    sources = [file for file in files("cosim").joinpath("starter").iterdir() if file.is_file()]
    targets = {folder / source.name.removesuffix(".txt"): source for source in sources}
    for target in targets:
        if target.exists() and not force:
            raise InputError(f"{target} exists. Name another folder, or add --force.")
    folder.mkdir(parents=True, exist_ok=True)
    for target, source in sorted(targets.items(), key=lambda item: item[0]):
        target.write_bytes(source.read_bytes())
        print(f"Wrote {target}")
    print(f"Next: cosim run {folder / 'scenario.toml'}")
