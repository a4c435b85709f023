"""From the names in a scenario to a plant, a controller, predictors and estimators."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Literal, NamedTuple

from controllers.errors import PredictorInputError
from controllers.estimators import RulPredictor, SocEstimator, SohEstimator
from controllers.policies import POLICIES
from controllers.protocols import Controller, Predictor
from controllers.temperature import load_predictor
from cosim.foundations.catalogue import suggest
from cosim.foundations.errors import InputError
from cosim.foundations.scenario.scenario import Scenario
from cosim.foundations.user_classes import construct, load_class, names_a_class, names_an_fmu
from cosim.loop.packs import build_pack
from cosim.loop.python_plant import PythonPlant
from cosim.loop.starting import starting
from plant_models.base import BasePlant
from plant_models.protocols import Plant

# The table that names each estimator, and the arguments of its methods.
_SLOTS = {
    "soc": ("bms", {"start": 3, "observe": 1}),
    "soh": ("life", {"start": 2, "update": 1}),
    "rul": ("life", {"start": 2, "predict": 2}),
}


class Plugins(NamedTuple):
    """Objects that take the place of those that the scenario names."""

    controller: Controller | None = None
    predictor: Predictor | None = None
    plant: Plant | None = None
    soc_estimator: SocEstimator | None = None
    soh_estimator: SohEstimator | None = None
    rul_predictor: RulPredictor | None = None


def make_controller(scenario: Scenario) -> Controller:
    name, options = scenario.controller.name, scenario.controller.options
    if names_an_fmu(name):
        from cosim.loop.fmus.controller import FmuController

        return FmuController(scenario)
    if names_a_class(name):
        factory = load_class(name, "controller.name")
    elif name in POLICIES:
        factory = POLICIES[name]
    else:
        raise InputError(
            f"controller.name: there is no controller {name!r}. {suggest(name, POLICIES)} "
            "Name your own as file.py:Class or FILE.fmu."
        )
    controller: Controller = construct(factory, options, "controller", {"decide": 1})
    return controller


def make_predictors(scenario: Scenario, given: Predictor | None) -> dict[str, Predictor]:
    """By label: the acting one, and then the shadows."""
    table = scenario.predictor
    made = [given or make_predictor(table.name, table.options), *map(make_predictor, table.shadows)]
    names = [type(given).__name__ if given else table.name, *table.shadows]
    return dict(zip(predictor_labels(names), made, strict=True))


def make_predictor(name: str, options: Mapping[str, Any] | None = None) -> Predictor:
    if names_a_class(name):
        methods = {"start": 1, "observe": 1, "forecast": 0}
        factory = load_class(name, "predictor.name")
        predictor: Predictor = construct(factory, options or {}, "predictor", methods)
        return predictor
    if unknown := set(options or {}) - {"calibration"}:
        raise InputError(f"predictor.options: {name} takes only calibration, not {min(unknown)}.")
    try:
        return load_predictor(name, (options or {}).get("calibration"))
    except PredictorInputError as error:
        raise InputError(f"predictor.name: {error}") from error


def make_plant(scenario: Scenario, given: Plant | None = None) -> BasePlant:
    """The scenario's plant or the `given` one, in the scenario's thermal FMU if it has one."""
    made = given or _named_plant(scenario)
    plant = made if isinstance(made, BasePlant) else PythonPlant(made)
    if scenario.thermal.file:
        from cosim.loop.fmus.thermal import attach_thermal

        with ExitStack() as on_failure:
            on_failure.callback(plant.close)
            attach_thermal(scenario, plant)
            on_failure.pop_all()
    return plant


def _named_plant(scenario: Scenario) -> Plant:
    table = scenario.plant
    if table.custom:
        if not names_a_class(table.custom):
            raise InputError("plant.custom: name the class as file.py:Class or module:Class.")
        methods = {"thermal_load_w": 3, "step": 2, "close": 0}
        plant = construct(load_class(table.custom, "plant.custom"), table.options, "plant", methods)
        if not isinstance(plant, Plant):
            raise InputError("plant.custom: a plant also needs `nameplate`, `state` and `notes`.")
        return plant
    if scenario.fmu.file:
        from cosim.loop.fmus.plant import make_fmu_plant

        return make_fmu_plant(scenario)
    with starting("the plant"):
        return build_pack(scenario).pack


def make_estimator(scenario: Scenario, slot: Literal["soc", "soh", "rul"]) -> Any:
    """The user's class in that slot, or None where the scenario names one of ours."""
    table, methods = _SLOTS[slot]
    keys, key = getattr(scenario, table), f"{table}.{slot}_estimator"
    name, options = getattr(keys, f"{slot}_estimator"), getattr(keys, f"{slot}_options")
    if names_a_class(name):
        return construct(load_class(name, key), options, key, methods, f"{table}.{slot}_options")
    if options:
        raise InputError(f"{table}.{slot}_options: {name} takes none.")
    return None


def short_label(name: str) -> str:
    return name.rpartition(":")[2] if names_a_class(name) else Path(name).stem


def predictor_labels(names: Sequence[str]) -> list[str]:
    return unique_labels([*map(short_label, names)])


def unique_labels(labels: Sequence[str]) -> list[str]:
    return [f"{label}-{n}" if label in labels[:n] else label for n, label in enumerate(labels)]
