"""The plant's thermal equations: the effects that it has, with their figures.

The Python step, the compiled step, the exported FMU and the optimum all evaluate these.
"""

import pkgutil
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from graphlib import TopologicalSorter
from importlib import import_module
from typing import Any, Self, TypeVar

from plant_models.settings import Settings
from plant_models.signals import (
    AMBIENT_C,
    COOLANT_C,
    COOLING,
    COOLING_POWER_W,
    HEAT_W,
    HEATING,
    HEATING_POWER_W,
    Signal,
)
from plant_models.thermal import effects
from plant_models.thermal.network import (
    CELLS,
    CHILLER_SHARE,
    OPTIONAL_COMMANDS,
    PUMP_WORKS,
    Effect,
    Network,
    Pick,
)

_Table = TypeVar("_Table", bound=Settings)

# Every plant reports these, whatever its thermal system.
_OF_ANY_PLANT = (COOLANT_C, COOLING_POWER_W, HEATING_POWER_W)


@dataclass(frozen=True, slots=True)
class ThermalModel:
    """`effects` are in the order in which they act."""

    tables: tuple[Settings, ...]
    effects: tuple[type[Effect], ...]

    @classmethod
    def of(cls, *tables: Settings) -> Self:
        kinds = {type(table) for table in tables}
        return cls(tables, _ordered(tuple(e for e in known_effects() if e.table in kinds)))

    def with_effect(self, effect: type[Effect]) -> Self:
        return replace(self, effects=_ordered((*self.effects, effect)))

    def without(self, *kinds: type[Settings]) -> Self:
        return self.of(*(table for table in self.tables if type(table) not in kinds))

    @property
    def is_of_a_car(self) -> bool:
        """Whether it has more than the pack's cooling system."""
        return len(self.tables) > 1

    def table(self, kind: type[_Table]) -> _Table:
        return next(table for table in self.tables if type(table) is kind)

    @property
    def states(self) -> tuple[Signal, ...]:
        return _distinct(effect.states for effect in self.effects)

    @property
    def inputs(self) -> tuple[Signal, ...]:
        """Beyond the two commands and the ambient."""
        return _distinct(effect.inputs for effect in self.effects)

    @property
    def outputs(self) -> tuple[Signal, ...]:
        """Beyond the coolant's temperature and the two electrical powers."""
        own = (each.outputs + each.flows * self.is_of_a_car for each in self.effects)
        declared = _distinct([(HEAT_W,), self.states, *own])
        return tuple(signal for signal in declared if signal not in _OF_ANY_PLANT)

    def start(self, initial_c: Any) -> dict[str, Any]:
        """The states at time 0, by name."""
        return {
            state.name: effect().start(state, initial_c, self.table(effect.table))
            for effect in self.effects
            for state in effect.states
        }

    def at_rest(self, celsius: Any) -> dict[str, Any]:
        """Everything but the states that `network` takes, for a sound system with no command."""
        idle = dict.fromkeys((COOLING, HEATING, *OPTIONAL_COMMANDS, *self.inputs), 0.0)
        given = idle | {AMBIENT_C: celsius, CELLS: celsius, CHILLER_SHARE: 1.0, PUMP_WORKS: 1.0}
        return {signal.name: value for signal, value in given.items()}

    def network(self, values: Mapping[str, Any], least: Pick = min, most: Pick = max) -> Network:
        """For symbols, give CasADi's `fmin` and `fmax`, or smooth ones."""
        net = Network(values, self.tables, least, most)
        for effect in self.effects:
            effect().act(net, self.table(effect.table))
        if lacking := [state.name for state in self.states if not net.has_capacity(state)]:
            raise TypeError(f"no effect stores heat in {', '.join(lacking)}")
        return net

    @property
    def longest_step_s(self) -> float:
        """An explicit step must be short beside the quickest state's time constant."""
        return self._longest_step_s(command=1.0)

    @property
    def longest_idle_step_s(self) -> float:
        return self._longest_step_s(command=0.0)

    def _longest_step_s(self, command: float) -> float:
        values = self.start(25.0) | self.at_rest(25.0)
        values |= {COOLING.name: command, HEATING.name: command}
        return 0.5 * self.network(values).shortest_time_constant_s()


@cache
def known_effects() -> tuple[type[Effect], ...]:
    names = sorted(module.name for module in pkgutil.iter_modules(effects.__path__))
    modules = (import_module(f"{effects.__name__}.{name}") for name in names)
    return tuple(
        each
        for module in modules
        for each in vars(module).values()
        if isinstance(each, type)
        and issubclass(each, Effect)
        and each.__module__ == module.__name__
    )


@cache
def _ordered(given: tuple[type[Effect], ...]) -> tuple[type[Effect], ...]:
    kept = [each for each in given if not any(each in other.__mro__[1:] for other in given)]
    earlier = {each: [other for other in kept if issubclass(other, each.after)] for each in kept}
    return tuple(TopologicalSorter(earlier).static_order())


def _distinct(groups: Iterable[Iterable[Signal]]) -> tuple[Signal, ...]:
    return tuple(dict.fromkeys(signal for group in groups for signal in group))
