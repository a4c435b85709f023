"""The BMS side of the loop. It is handed readings and never the plant."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import fields
from numbers import Real
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Protocol, TypeVar, cast

from controllers.protocols import (
    Command,
    Controller,
    Forecast,
    Health,
    Observation,
    Predictor,
    Rating,
    Sample,
    Stretch,
)
from controllers.supervisor.supervisor import Supervisor
from controllers.temperature.adaptive.predictor import AdaptivePredictor
from controllers.temperature.intervals import WithIntervals
from cosim.foundations.errors import ComponentError
from cosim.foundations.scenario.scenario import Scenario
from cosim.foundations.user_classes import describe, names_an_fmu
from cosim.loop.current_limits import CurrentLimits
from cosim.loop.faults import FaultyPredictor
from cosim.loop.parts import make_controller, make_predictor, predictor_labels, short_label
from plant_models.errors import PlantError

if TYPE_CHECKING:
    from cosim.loop.fmus.controller import FmuController

_T = TypeVar("_T")
_MOST_SOC_DOUBT = 0.025
_SHARES_OF = attrgetter(*(field.name for field in fields(Command) if field.default != math.inf))
_LIMITS_OF = attrgetter(*(field.name for field in fields(Command) if field.default == math.inf))
_NO_LIMITS = _LIMITS_OF(Command())


class Monitor(Protocol):
    health: Health | None

    def observe(self, sample: Sample, soc: float) -> None: ...


class Bms:
    """The first predictor acts; the rest run in shadow on the same readings."""

    def __init__(
        self, scenario: Scenario, controller: Controller | None, predictor: Predictor | None
    ) -> None:
        control, predict = scenario.controller, scenario.predictor
        self._limit_c, self._life_target = control.limit_c, control.life_target_cycles
        self._controller = controller or make_controller(scenario)
        self.fmu: FmuController | None = None
        if controller is None and names_an_fmu(control.name):
            self.fmu = cast("FmuController", self._controller)
        self._bare = [predictor or make_predictor(predict.name, predict.options)]
        self._bare += [make_predictor(name) for name in predict.shadows]
        self._horizons_s = predict.horizons_s
        self._predictors = [WithIntervals(bare) for bare in self._bare]
        if scenario.faults:
            self._predictors[0] = WithIntervals(FaultyPredictor(self._bare[0], scenario.faults))
        self.controller_label = (
            type(controller).__name__ if controller else short_label(control.name)
        )
        acting = type(predictor).__name__ if predictor else predict.name
        self.predictor_labels = predictor_labels([acting, *predict.shadows])
        self.command = Command()
        self.forecasts: list[Forecast | None] = [None] * len(self._predictors)
        self._route: Sequence[Stretch] = ()
        self.controller_s = 0.0
        self._clipped = False

    def start(
        self, rating: Rating, limits: CurrentLimits, monitor: Monitor, supervisor: Supervisor | None
    ) -> None:
        self._rating, self.limits = rating, limits
        self.monitor, self.supervisor = monitor, supervisor
        if self.fmu:
            self.fmu.start(rating)
        self._tell("aim_at", self._horizons_s)
        for label, predictor in zip(self.predictor_labels, self._predictors, strict=True):
            _guarded("predictor", label, predictor.start, rating)

    def preview(self, route: Sequence[Stretch]) -> None:
        if route is not self._route:
            self._route = route
            self._tell("preview", route)

    def _tell(self, method: str, news: object) -> None:
        for label, bare in zip(self.predictor_labels, self._bare, strict=True):
            if call := getattr(bare, method, None):
                _guarded("predictor", label, call, news)

    def observe(self, time_s: float, voltage_v: float, current_a: float, celsius: float) -> None:
        """`reading` is what the sensors gave, and `sample` what the supervisor made of it."""
        self.reading = sample = Sample(time_s, voltage_v, current_a, celsius, self.command)
        self.sample = sample = self.supervisor.vet(sample) if self.supervisor else sample
        self.limits.observe(sample)
        self.monitor.observe(sample, self.limits.soc)
        self._whole = not math.isnan(sample.voltage_v + sample.current_a + sample.temperature_c)
        if self._whole:
            for number, predictor in enumerate(self._predictors):
                try:
                    predictor.observe(sample)
                except Exception as error:
                    self._predictor_raised(number, error)

    def predict(self) -> None:
        self.forecasts = [None] * len(self._predictors)
        for number, predictor in enumerate(self._predictors if self._whole else ()):
            try:
                self.forecasts[number] = predictor.forecast()
            except Exception as error:
                self._predictor_raised(number, error)
        acting = self.forecasts[0]
        if acting and not math.isfinite(sum(acting.temperature_c.values())):
            self._replace_predictor("predictor gave NaN")

    def _predictor_raised(self, number: int, error: Exception) -> None:
        if number or not self._replace_predictor("predictor raised"):
            label = self.predictor_labels[number]
            raise ComponentError(f"predictor {label} raised {describe(error)}") from error

    def _replace_predictor(self, diagnosis: str) -> bool:
        """Return whether a supervisor has put another in the acting predictor's place."""
        if self.supervisor is None:
            return False
        self.supervisor.log(self.sample.time_s, diagnosis, "the adaptive predictor, from scratch")
        if self.supervisor.acts:
            self._predictors[0], self.forecasts[0] = WithIntervals(AdaptivePredictor()), None
            self._predictors[0].start(self._rating)
        return self.supervisor.acts

    def observation(self, time_s: float) -> Observation:
        sample = self.sample
        return Observation(
            time_s,
            sample.voltage_v,
            sample.current_a,
            sample.temperature_c,
            self.command,
            self.forecasts[0],
            self._rating,
            self._limit_c,
            self.monitor.health,
            self._life_target,
            self._route,
            self.limits.soc,
            self.limits.charge_map,
        )

    def decide(self, seen: Observation) -> None:
        started_s = time.perf_counter()
        command = _guarded("controller", self.controller_label, self._controller.decide, seen)
        self.controller_s += time.perf_counter() - started_s
        self.hold(command)

    def hold(self, command: object) -> None:
        self.command = self._feasible(command)
        if self.supervisor:
            self.command = self.supervisor.limit(self.command, self.sample, self._limit_c)

    def _feasible(self, command: object) -> Command:
        """The command, clipped to what the actuators can do."""
        if isinstance(command, Command):
            shares, limits = _SHARES_OF(command), _LIMITS_OF(command)
            if limits == _NO_LIMITS and _are_shares(shares):
                return command
            if all(map(_is_number, (*shares, *(x for x in limits if x != math.inf)))):
                self._clipped |= not all(0 <= x <= 1 for x in shares)
                clipped = (max(0.0, min(1.0, float(x))) for x in shares)
                return Command(*clipped, *(abs(float(x)) for x in limits))
        raise ComponentError(
            f"controller {self.controller_label} gave {command!r}; "
            "it must give a cosim.Command of finite numbers"
        )

    @property
    def life_care(self) -> float:
        return float(getattr(self._controller, "life_care", 0.0))

    @property
    def warnings(self) -> list[str]:
        labels = *self.predictor_labels, self.controller_label
        found = [
            f"{label}: {warning}"
            for label, part in zip(labels, (*self._bare, self._controller), strict=True)
            for warning in getattr(part, "warnings", [])
        ]
        if self.limits.filter and (doubt := self.limits.filter.doubt) > _MOST_SOC_DOUBT:
            found.append(
                f"The BMS ended unsure of its SOC by ±{100 * doubt:.0f} points: the rest voltage "
                "is too flat here to correct the charge counted. A full charge would correct it."
            )
        return found + ["Commands outside 0 to 1 were clipped."] * self._clipped


def _guarded(role: str, label: str, call: Callable[..., _T], *arguments: Any) -> _T:
    try:
        return call(*arguments)
    except PlantError as error:
        raise ComponentError(f"the {role} stopped: {error}") from error
    except Exception as error:
        raise ComponentError(f"{role} {label} raised {describe(error)}") from error


def _are_shares(values: Sequence[object]) -> bool:
    for value in values:  # noqa: SIM110  (a generator would take twice as long, at every step)
        if type(value) is not float or not 0.0 <= value <= 1.0:
            return False
    return True


def _is_number(value: Any) -> bool:
    # NumPy's booleans are not Real, yet `Command(cooling=t > 40)` is a natural thing to write.
    return (isinstance(value, Real) or getattr(value, "shape", None) == ()) and math.isfinite(value)
