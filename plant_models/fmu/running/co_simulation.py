"""Advancing an FMU that brings its own solver."""

import contextlib
import ctypes
from collections.abc import Sequence
from typing import Any

from fmpy import fmi2
from fmpy.fmi1 import FMICallException

from plant_models.fmu.description import Description
from plant_models.fmu.running.ports import DISCARD, WARNING, Port
from plant_models.fmu.running.protocol import Stepper


class CoSimulation(Stepper):
    def __init__(self, api: Any, fmu: Description, inputs: Port) -> None:
        self._api, self._inputs, self._fmi3 = api, inputs, fmu.is_fmi3
        self._name = f"fmi{fmu.fmi_version[0]}DoStep"
        self._do_step = getattr(api.dll, self._name)
        self._terminate, self._reached_s = ctypes.c_bool(), ctypes.c_double()
        self._event_needed = ctypes.c_bool()
        answers: list[Any] = [self._event_needed, self._terminate, ctypes.c_bool(), self._reached_s]
        self._answers = tuple(map(ctypes.byref, answers)) if fmu.is_fmi3 else ()

    def advance(self, inputs: Sequence[float], time_s: float, step_s: float) -> None:
        self._inputs.write(inputs)
        status = self._do_step(
            self._api.component, time_s, step_s, not self.may_go_back, *self._answers
        )
        if self._terminate and status <= DISCARD:
            self.ended_s = self._reached_s.value
        elif status > WARNING:
            if status == DISCARD and not self._fmi3:
                self._ask_whether_ended()
            if self.ended_s is None:
                raise FMICallException(self._name, status)

    def _ask_whether_ended(self) -> None:
        with contextlib.suppress(FMICallException):
            if self._api.getBooleanStatus(fmi2.fmi2Terminated):
                self.ended_s = self._api.getRealStatus(fmi2.fmi2LastSuccessfulTime)
