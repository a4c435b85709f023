"""Forward Euler at a fixed step, for a model on which CVODE stalls."""

import ctypes
from typing import Any

from fmpy.fmi1 import FMICallException

from plant_models.fmu.description import Description
from plant_models.fmu.running.ports import DISCARD

_MOST_HALVINGS = 20


class Euler:
    """An event is handled at the end of the step in which it fell."""

    def __init__(self, api: Any, fmu: Description, step_s: float) -> None:
        self._api, self._step_s = api, step_s
        self._get_rates = api.getContinuousStateDerivatives if fmu.is_fmi3 else api.getDerivatives
        self._states, self._rates = ((ctypes.c_double * fmu.state_count)() for _ in range(2))
        self._indicators = (ctypes.c_double * fmu.indicator_count)()
        self.reset(0.0)

    def reset(self, time_s: float) -> None:
        if self._states:
            self._api.getContinuousStates(self._states, len(self._states))
        self._signs = self._evaluate(time_s)

    def step(self, time_s: float, until_s: float) -> tuple[bool, float]:
        began, rates, signs = list(self._states), list(self._rates), self._signs
        step_s = until_s - time_s if until_s - time_s < 1.001 * self._step_s else self._step_s
        for halvings in range(_MOST_HALVINGS + 1):
            self._states[:] = [x + step_s * rate for x, rate in zip(began, rates, strict=True)]
            try:
                self._signs = self._evaluate(time_s + step_s)
                break
            except FMICallException as error:
                if error.status != DISCARD or halvings == _MOST_HALVINGS:
                    raise
                step_s /= 2
        return self._signs != signs, time_s + step_s

    def _evaluate(self, time_s: float) -> list[bool]:
        self._api.setTime(time_s)
        if self._states:
            self._api.setContinuousStates(self._states, len(self._states))
            self._get_rates(self._rates, len(self._rates))
        if self._indicators:
            self._api.getEventIndicators(self._indicators, len(self._indicators))
        return [value > 0 for value in self._indicators]
