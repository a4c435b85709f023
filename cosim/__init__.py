"""EV battery co-simulation: a pack, a drive cycle, and a predictor in the loop."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cosim.shadowing import check_not_shadowed

if TYPE_CHECKING:
    from controllers.calibration import Calibration
    from controllers.estimators import RulPredictor, SocEstimator, SohEstimator, Usage
    from controllers.plans import Rule
    from controllers.protocols import (
        Command,
        Controller,
        Forecast,
        Health,
        Observation,
        Predictor,
        Rating,
        RouteSegment,
        Sample,
        Stretch,
    )
    from cosim.foundations.errors import ComponentError, InputError
    from cosim.foundations.scenario.scenario import Scenario
    from cosim.workflows.drive.result import Result
    from cosim.workflows.drive.session import Session, run
    from cosim.workflows.sweep.many import run_many
    from plant_models.protocols import Demand, Limit, Nameplate, Plant, PlantState

__all__ = [
    "Calibration",
    "Command",
    "ComponentError",
    "Controller",
    "Demand",
    "Forecast",
    "Health",
    "InputError",
    "Limit",
    "Nameplate",
    "Observation",
    "Plant",
    "PlantState",
    "Predictor",
    "Rating",
    "Result",
    "RouteSegment",
    "RulPredictor",
    "Rule",
    "Sample",
    "Scenario",
    "Session",
    "SocEstimator",
    "SohEstimator",
    "Stretch",
    "Usage",
    "run",
    "run_many",
]

# Searched in order, lightest first, and only on use: `cosim --help` must not wait for pandas.
_HOMES = (
    "cosim.foundations.errors",
    "controllers.protocols",
    "plant_models.protocols",
    "controllers.estimators",
    "controllers.plans",
    "cosim.foundations.scenario.scenario",
    "cosim.workflows.drive.session",
    "cosim.workflows.sweep.many",
)


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'cosim' has no attribute {name!r}")
    check_not_shadowed()
    return next(getattr(home, name) for home in map(import_module, _HOMES) if hasattr(home, name))


def __dir__() -> list[str]:
    return __all__
