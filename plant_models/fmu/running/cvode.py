"""FMPy's CVODE, a step at a time, and shortening a step that the model discards."""

import ctypes
from types import SimpleNamespace
from typing import Any

from fmpy.fmi1 import FMICallException
from fmpy.sundials import CVodeSolver, cvode

from plant_models.errors import PlantError
from plant_models.fmu.description import Description
from plant_models.fmu.running.ports import DISCARD
from plant_models.fmu.running.protocol import TRY_A_FIXED_STEP

_TOLERANCE = 1e-7
_ONE_STEP, _RETRY, _GIVE_UP = 2, 1, -1
_stop_at = cvode.sundials_cvode.CVodeSetStopTime
_stop_at.argtypes = [ctypes.c_void_p, ctypes.c_double]


class Cvode(CVodeSolver):  # type: ignore[misc]
    def __init__(self, api: Any, fmu: Description) -> None:
        # An exception cannot pass through CVODE, so it is kept for afterwards.
        self._failure: FMICallException | None = None
        super().__init__(
            nx=fmu.state_count,
            nz=fmu.indicator_count,
            get_x=api.getContinuousStates,
            set_x=api.setContinuousStates,
            get_dx=api.getContinuousStateDerivatives if fmu.is_fmi3 else api.getDerivatives,
            get_z=api.getEventIndicators,
            get_nominals=api.getNominalsOfContinuousStates,
            set_time=api.setTime,
            input=SimpleNamespace(apply=lambda time_s: None),
            startTime=0.0,
            relativeTolerance=fmu.tolerance or _TOLERANCE,
        )

    def step(self, time_s: float, until_s: float) -> tuple[bool, float]:
        self._failure, reached_s = None, ctypes.c_double()
        _stop_at(self.cvode_mem, until_s)
        flag = cvode.CVode(self.cvode_mem, until_s, self.x, ctypes.byref(reached_s), _ONE_STEP)
        if flag < 0:
            reason = self.error_info[-1].strip().rstrip(".") if self.error_info else flag
            raise self._failure or PlantError(f"the solver failed ({reason}). {TRY_A_FIXED_STEP}")
        if not self.discrete:
            self.set_x(self.px, self.nx)
        return flag == cvode.CV_ROOT_RETURN, reached_s.value

    def f(self, *arguments: Any) -> int:
        try:
            return int(super().f(*arguments))
        except FMICallException as error:
            self._failure = error
            return _RETRY if error.status == DISCARD else _GIVE_UP

    def g(self, *arguments: Any) -> int:
        try:
            return int(super().g(*arguments))
        except FMICallException as error:
            self._failure = error
            return _GIVE_UP
