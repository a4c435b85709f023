"""The BMS side of the loop. It is handed readings and never the plant."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any, Protocol, TypeVar

from controllers.protocols import (
    Command,
    Controller,
    Forecast,
    Health,
    Observation,
    Predictor,
    Rating,
    Sample,
)
from controllers.temperature.intervals import WithIntervals
from cosim.errors import ComponentError
from cosim.loop.parts import make_controller, make_predictor, predictor_labels, short_label
from cosim.scenario.scenario import Scenario
from cosim.user_classes import describe

_T = TypeVar("_T")


class Monitor(Protocol):
    health: Health | None
    used: float

    def observe(self, sample: Sample) -> None: ...


class Bms:
    """The first predictor acts; the rest run in shadow on the same readings."""

    def __init__(
        self, scenario: Scenario, controller: Controller | None, predictor: Predictor | None
    ) -> None:
        control, predict = scenario.controller, scenario.predictor
        self._limit_c, self._life_target = control.limit_c, control.life_target_cycles
        self._controller = controller or make_controller(control.name, control.options)
        self._bare = [predictor or make_predictor(predict.name, predict.options)]
        self._bare += [make_predictor(name) for name in predict.shadows]
        self._predictors = [WithIntervals(bare) for bare in self._bare]
        self.controller_label = (
            type(controller).__name__ if controller else short_label(control.name)
        )
        acting = type(predictor).__name__ if predictor else predict.name
        self.predictor_labels = predictor_labels([acting, *predict.shadows])
        self.command = Command()
        self.forecasts: list[Forecast | None] = [None] * len(self._predictors)
        self._clipped = False

    def start(self, rating: Rating, monitor: Monitor) -> None:
        self._rating, self.monitor = rating, monitor
        for label, predictor in zip(self.predictor_labels, self._predictors, strict=True):
            _guarded("predictor", label, predictor.start, rating)

    def observe(self, time_s: float, voltage_v: float, current_a: float, celsius: float) -> None:
        self.sample = Sample(time_s, voltage_v, current_a, celsius, self.command)
        self.monitor.observe(self.sample)
        if not math.isnan(celsius):
            for label, predictor in zip(self.predictor_labels, self._predictors, strict=True):
                _guarded("predictor", label, predictor.observe, self.sample)

    def predict(self) -> None:
        if not math.isnan(self.sample.temperature_c):
            self.forecasts = [
                _guarded("predictor", label, predictor.forecast)
                for label, predictor in zip(self.predictor_labels, self._predictors, strict=True)
            ]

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
        )

    def decide(self, time_s: float) -> None:
        seen = self.observation(time_s)
        self.hold(_guarded("controller", self.controller_label, self._controller.decide, seen))

    def hold(self, command: object) -> None:
        """Take a command, clipped to what the actuators can do."""
        if isinstance(command, Command):
            values = command.cooling, command.derate, command.heating
            if all(type(value) is float and 0 <= value <= 1 for value in values):
                self.command = command
                return
            if all(_is_number(value) for value in values):
                self._clipped |= not all(0 <= value <= 1 for value in values)
                self.command = Command(*(max(0.0, min(1.0, float(value))) for value in values))
                return
        raise ComponentError(
            f"controller {self.controller_label} gave {command!r}; "
            "it must give a cosim.Command of finite numbers"
        )

    @property
    def life_care(self) -> float:
        return float(getattr(self._controller, "life_care", 0.0))

    @property
    def warnings(self) -> list[str]:
        found = [
            f"{label}: {warning}"
            for label, predictor in zip(self.predictor_labels, self._bare, strict=True)
            for warning in getattr(predictor, "warnings", [])
        ]
        return found + ["Commands outside 0 to 1 were clipped."] * self._clipped


def _guarded(role: str, label: str, call: Callable[..., _T], *arguments: Any) -> _T:
    try:
        return call(*arguments)
    except Exception as error:
        raise ComponentError(f"{role} {label} raised {describe(error)}") from error


def _is_number(value: Any) -> bool:
    # NumPy's booleans are not Real, yet `Command(cooling=t > 40)` is a natural thing to write.
    return (isinstance(value, Real) or getattr(value, "shape", None) == ()) and math.isfinite(value)
