"""Keeping what an FMU is given within the range that its type and its description allow."""

from collections.abc import Sequence
from dataclasses import replace

from plant_models.fmu.running.protocol import Setup
from plant_models.fmu.variables import Variable
from plant_models.stateful import Stateful


class InputRanges(Stateful):
    """An integer past its type's range would wrap round. `setup` has the start values in range."""

    _state_names = ("_first_beyond",)

    def __init__(self, setup: Setup) -> None:
        self._first_beyond: dict[Variable, float] = {}
        self._driven = [(variable, *variable.bounds) for variable in setup.driven]
        values = {
            variable: value if isinstance(value, str) else self._held(variable, value)
            for variable, value in setup.values.items()
        }
        self.setup = replace(setup, values=values)

    def within(self, inputs: Sequence[float]) -> list[float]:
        return [
            number if low <= number <= high else self._held(variable, number)
            for number, (variable, low, high) in zip(inputs, self._driven, strict=True)
        ]

    @property
    def warnings(self) -> list[str]:
        found = []
        for variable, number in self._first_beyond.items():
            low, high = variable.bounds
            end, bound = ("least", low) if number < low else ("most", high)
            found.append(
                f"{variable.name} takes at {end} {bound:.10g}, and was given that in place of "
                f"{number:.6g} and any other value past it. Check its unit and its range."
            )
        return found

    def _held(self, variable: Variable, number: float) -> float:
        low, high = variable.bounds
        held = min(max(number, low), high)
        rounding = 1e-9 * max(1.0, abs(held)) if variable.real else 0.5
        if abs(number - held) > rounding:
            self._first_beyond.setdefault(variable, number)
        return held
