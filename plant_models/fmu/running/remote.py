"""An FMU running in a worker process, watched for crashes and hangs."""

import contextlib
import math
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import plant_models
from plant_models.errors import PlantError
from plant_models.fmu.description import MODEL_EXCHANGE
from plant_models.fmu.running.protocol import (
    TRY_A_FIXED_STEP,
    InstanceState,
    Setup,
    crashed,
    with_log,
)

_START = (
    "import sys; sys.path.append(sys.argv[1]); "
    "from plant_models.fmu.running.worker import serve; serve()"
)
# Python's own start-up is not the FMU's fault.
_START_UP_S = 10.0
_LOG_TAIL_BYTES = 8000
_WINDOWS_CRASHES = {
    0xC0000005: "access violation",
    0xC00000FD: "stack overflow",
    0xC0000409: "aborted",
}


class RemoteInstance:
    def __init__(self, setup: Setup, unpacked: Path, log_file: Path, timeout_s: float) -> None:
        self._log_file, self._timeout_s = log_file, timeout_s
        self._step_s, self.steps = setup.step_s, 0
        self._uses_cvode = setup.kind == MODEL_EXCHANGE and not setup.fixed_step_s
        self._deadline_s, self._hung = math.inf, False
        self._closed = threading.Event()
        root = str(Path(plant_models.__file__).parents[1])
        with log_file.open("ab") as log:
            # -P keeps the user's own files in the working folder from shadowing modules.
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, root],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
            )
        assert self._process.stdin
        assert self._process.stdout
        self._requests, self._answers = self._process.stdin, self._process.stdout
        threading.Thread(target=self._watch, daemon=True).start()
        try:
            self.initial: list[float] = self._ask((setup, unpacked), "while starting", _START_UP_S)
        except BaseException:
            self.close()
            raise

    def step(self, inputs: Sequence[float]) -> list[float]:
        self.steps += 1
        outputs: list[float] = self._ask(("step", inputs))
        return outputs

    def hold(self, asked: tuple[Sequence[float], int]) -> list[float]:
        self.steps += asked[1]
        outputs: list[float] = self._ask(("hold", asked), grace_s=asked[1] * self._timeout_s / 100)
        return outputs

    def get_state(self, unwanted: Sequence[str]) -> InstanceState:
        state: InstanceState = self._ask(("get_state", unwanted), "while saving its state")
        return state

    def set_state(self, state: InstanceState) -> None:
        self._ask(("set_state", state), "while restoring its state")
        self.steps = state.steps

    def log(self) -> list[str]:
        with self._log_file.open("rb") as log:
            log.seek(max(0, self._log_file.stat().st_size - _LOG_TAIL_BYTES))
            return log.read().decode(errors="replace").splitlines()

    def close(self) -> None:
        self._closed.set()
        with contextlib.suppress(OSError):
            self._requests.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(timeout=2)
        self._process.kill()
        self._process.wait()
        self._answers.close()

    def _ask(self, request: object, when: str = "", grace_s: float = 0.0) -> Any:
        """`when` is for a request that is no step."""
        self._deadline_s = time.monotonic() + self._timeout_s + grace_s
        try:
            self._requests.write(pickle.dumps(request))
            self._requests.flush()
            answer = pickle.load(self._answers)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise PlantError(with_log(self._cause_of_death(when), self.log())) from None
        finally:
            self._deadline_s = math.inf
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _watch(self) -> None:
        """A blocked pipe cannot time out on every system, but killing the worker frees it."""
        while not self._closed.wait(0.1):
            if time.monotonic() > self._deadline_s:
                self._hung = True
                self._process.kill()
                return

    def _cause_of_death(self, when: str) -> str:
        when = when or f"in the step from {(self.steps - 1) * self._step_s:g} s"
        status = self._process.wait()
        if self._hung:
            return (
                f"the FMU hung {when}: it gave no answer for {self._timeout_s:g} s and was "
                "stopped. If it is only slow, raise fmu.timeout_s (or --timeout)."
            ) + f" {TRY_A_FIXED_STEP}" * self._uses_cvode
        cause = _WINDOWS_CRASHES.get(status, f"exit status {status}")
        if status < 0:
            cause = (signal.strsignal(-status) or f"signal {-status}").lower()
        return crashed(when, cause)
