"""Sub-stepping in CasADi's virtual machine, for machines with no C compiler.

`kernels/stepper.c` is the same loop in C.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plant_models.cell.buffers import Buffers
from plant_models.cell.protocol import REPORT_NAMES

_MOST_ATTEMPTS = 400
_MOST_CORRECTIONS = 40
_ERROR = REPORT_NAMES.index("error")


class InterpretedStepper:
    def __init__(self, kernels: dict[str, Any], buffers: Buffers) -> None:
        self._state, self._after = np.asarray(buffers.state), np.asarray(buffers.after)
        self._load, self._report = buffers.load, buffers.report
        self._source, self._trial = np.zeros_like(self._state), np.zeros_like(self._state)
        self._calls = {}
        self._bindings = []  # CasADi's calls do not keep their own buffers alive.
        for name, kernel in kernels.items():
            binding, self._calls[name] = kernel.buffer()
            binding.set_arg(0, self._source.data)
            binding.set_arg(1, np.asarray(self._load).data)
            binding.set_res(0, self._trial.data)
            binding.set_res(1, np.asarray(self._report).data)
            self._bindings.append(binding)

    def rest(self) -> bool:
        self._call("start", self._state)
        settled = self._settled()
        self._after[:] = self._trial
        return settled

    def inspect(self) -> bool:
        self._call("health", self._state)
        return True

    def advance(self) -> bool:
        whole_s = left_s = step_s = self._load[3]
        self._trial[:] = self._state
        if not self._settled():
            return False
        self._after[:] = self._trial
        for _ in range(_MOST_ATTEMPTS):
            steps_left = math.ceil(left_s / step_s - 1e-9)
            self._load[3] = step_s = left_s / steps_left
            error = self._call("attempt", self._after)
            if error <= 1 and self._settled():
                self._after[:] = self._trial
                if steps_left <= 1:
                    return True
                left_s -= step_s
                step_s *= min(4, 0.9 / math.sqrt(error + 1e-12))
            else:
                step_s *= max(0.2, 0.9 / math.sqrt(error)) if error > 1 else 0.2
                if step_s < 1e-6 * whole_s:
                    return False
        return False

    def _call(self, name: str, state: NDArray[np.float64]) -> float:
        self._source[:] = state
        self._calls[name]()
        return self._report[_ERROR]

    def _settled(self) -> bool:
        if "settle" not in self._calls:
            return True
        for _ in range(_MOST_CORRECTIONS):
            error = self._call("settle", self._trial)
            if not error > 1:
                return not math.isnan(error)
        return False
