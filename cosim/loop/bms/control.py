"""The controller in the loop: what it is shown, and what is made of its command."""

import math
from collections.abc import Sequence
from dataclasses import fields, replace
from numbers import Real
from operator import attrgetter, itemgetter
from typing import Any

from controllers.charge_map import ChargeMap
from controllers.configuration import Configuration
from controllers.plain_numbers import as_number
from controllers.plans import Plan, Rule
from controllers.protocols import (
    Command,
    Controller,
    Forecast,
    Health,
    Observation,
    Rating,
    RouteSegment,
    Sample,
)
from controllers.supervisor.supervisor import Supervisor
from cosim.foundations.errors import ComponentError
from cosim.foundations.scenario.keys import ControllerTable
from cosim.loop import signals
from cosim.loop.guards import guarded
from cosim.loop.part import Part
from plant_models.signals import COOLING, HEATING

_SHARES_OF = attrgetter(*(field.name for field in fields(Command) if field.default in (0, 1)))
_LIMITS_OF = attrgetter(*(field.name for field in fields(Command) if field.default == math.inf))
_NO_LIMITS = _LIMITS_OF(Command())
_MODES = ("auto", "passive", "active")
_AS_GIVEN = ("mode", "night_charge", "parked_limit_c")


class Observing(Part):
    inputs = (
        *(signals.SAMPLE, signals.COMMAND, signals.FORECAST),
        *(signals.HEALTH, signals.ROUTE, signals.BMS_SOC),
    )
    outputs, in_bms = (signals.OBSERVATION,), True

    def __init__(
        self, table: ControllerTable, rating: Rating, charge_map: ChargeMap, period_s: float
    ) -> None:
        self.limit_c, self._life_target = table.limit_c, table.life_target_cycles
        self._rating, self._map, self.period_s = rating, charge_map, period_s

    def step(
        self,
        time_s: float,
        sample: Sample,
        command: Command,
        forecast: Forecast | None,
        health: Health | None,
        route: Sequence[RouteSegment],
        soc: float,
    ) -> tuple[Observation]:
        return (
            Observation(
                time_s,
                sample.voltage_v,
                sample.current_a,
                sample.temperature_c,
                command,
                forecast,
                self._rating,
                self.limit_c,
                health,
                self._life_target,
                route,
                soc,
                self._map,
                sample.coolant_c,
                sample.ambient_c,
            ),
        )


class Control(Part):
    """A command that is given from outside takes the controller's place for one step."""

    inputs, in_bms = (signals.OBSERVATION, signals.SAMPLE, signals.GIVEN_COMMAND), True
    outputs = (signals.COMMAND, signals.PLAN, COOLING, HEATING, *signals.LIFE_PROTECTION)
    initial = (Command(), (), 0.0, 0.0, 0.0, 0.0)

    def __init__(
        self, controller: Controller, label: str, period_s: float, *, is_ours: bool = False
    ) -> None:
        self.controller, self.label, self.period_s = controller, label, period_s
        self._clipped, self._name = False, label
        self._is_ours = self.compiles = is_ours

    def start(
        self, rating: Rating, bms: Configuration, supervisor: Supervisor | None, forecast_s: float
    ) -> None:
        """`forecast_s` is the time between forecasts."""
        self._supervisor, self._forecast_s = supervisor, forecast_s
        if configure := getattr(self.controller, "configure", None):
            guarded("controller", self._name, configure, bms)
        self.held = (self.controller, *filter(None, [supervisor]))

    def wake(self, seen: Observation) -> None:
        """Have a state to save, even before the first decision."""

    def taken_from_outside(self, command: object) -> Command:
        self.label = "external"
        return self._feasible(command)

    def step(
        self, time_s: float, seen: Observation, sample: Sample, given: Command | None
    ) -> tuple[Any, ...]:
        controller, plan = self.controller, ()
        if given:
            command = given
        else:
            command = guarded("controller", self._name, controller.decide, seen)
            # Only the last plan before each forecast is ever read.
            is_read = (time_s + 1e-6) % self._forecast_s >= self._forecast_s - self.period_s
            if is_read and hasattr(controller, "plan"):
                plan = guarded("controller", self._name, self._plan, seen)
            command = command if self._is_ours else self._feasible(command)
        if self._supervisor:
            command = self._supervisor.limit(command, sample, seen.limit_c)
        protection = getattr(controller, "life_protection", 0) or getattr(
            controller, "life_care", 0
        )
        return command, plan, command.cooling, command.heating, protection, protection

    @property
    def warnings(self) -> Sequence[str]:
        own = [f"{self._name}: {each}" for each in getattr(self.controller, "warnings", ())]
        return own + ["Commands outside 0 to 1 were clipped."] * self._clipped

    def _plan(self, seen: Observation) -> Any:
        plan = self.controller.plan(seen)  # type: ignore[attr-defined]
        return tuple(plan) if self._is_ours else _in_order(plan)

    def _feasible(self, command: object) -> Command:
        """The command, clipped to what the actuators can do."""
        if isinstance(command, Command) and command.mode in _MODES and _suits_a_night(command):
            shares, limits = _SHARES_OF(command), _LIMITS_OF(command)
            if command.pump is not None:
                shares += (command.pump,)
            try:
                if limits == _NO_LIMITS and _are_shares(shares):
                    return command
                shares, limits = tuple(map(as_number, shares)), tuple(map(as_number, limits))
            except (TypeError, ValueError):
                shares = (math.nan,)
            if math.isfinite(sum(shares)) and all(limit > -math.inf for limit in limits):
                self._clipped |= not all(0 <= share <= 1 for share in shares)
                clipped = [max(0.0, min(1.0, x)) for x in shares]
                values: Any = *clipped[:5], *map(abs, limits), *clipped[5:]
                return replace(Command(*values), **{k: getattr(command, k) for k in _AS_GIVEN})
        raise ComponentError(
            f"controller {self._name} gave {command!r}; "
            f"it must give a cosim.Command of finite numbers, with a mode of {', '.join(_MODES)} "
            'and a night_charge of "at once" or "late"'
        )


def _suits_a_night(command: Command) -> bool:
    limit_c = command.parked_limit_c
    is_a_limit = limit_c is None or (isinstance(limit_c, Real) and not math.isnan(limit_c))
    return is_a_limit and command.night_charge in ("at once", "late")


def _in_order(given: Plan) -> Plan:
    plan = tuple(sorted(((float(s), each) for s, each in given), key=itemgetter(0)))
    for _, each in plan:
        if not isinstance(each, Command | Rule):
            raise TypeError(f"a plan holds pairs of a time and a cosim.Command, and not {each!r}")
    return plan


def _are_shares(values: Sequence[object]) -> bool:
    for value in values:  # noqa: SIM110  (a generator would take twice as long, at every step)
        if type(value) is not float or not 0.0 <= value <= 1.0:
            return False
    return True
