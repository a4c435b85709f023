"""An FMU running in this process."""

import contextlib
import uuid
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from fmpy.fmi1 import FMICallException

from plant_models.errors import PlantError, PlantInputError
from plant_models.fmu.description import CO_SIMULATION
from plant_models.fmu.running import library
from plant_models.fmu.running.clocked import ClockedCoSimulation, agree_timings
from plant_models.fmu.running.co_simulation import CoSimulation
from plant_models.fmu.running.model_exchange import ModelExchange
from plant_models.fmu.running.ports import Port
from plant_models.fmu.running.protocol import (
    FmuEndedError,
    InstanceState,
    Setup,
    Stepper,
    crashed,
    with_log,
)

_FATAL = 4


class LocalInstance:
    def __init__(self, setup: Setup, unpacked: Path) -> None:
        self._step_s, self._calls, self.steps = setup.step_s, setup.calls, 0
        self._api = library.load(setup.fmu, setup.kind, unpacked)
        self._running = self._fatal = False
        self._serializes = setup.fmu.interfaces[setup.kind].can_serialize_state
        self._kept: dict[str, Any] = {}
        try:
            self._start(setup)
        except PlantInputError:
            self.close()
            raise
        except Exception as error:  # FMPy raises plain Exception.
            failure = self._failure(error, "while starting")
            self.close()
            raise failure from error
        self._running = True

    def step(self, inputs: Sequence[float]) -> list[float]:
        # A running sum would drift off the FMU's own clock.
        time_s, part_s, stepper = (
            self.steps * self._step_s,
            self._step_s / self._calls,
            self._stepper,
        )
        try:
            for call in range(self._calls):
                if stepper.ended_s is None:
                    stepper.advance(inputs, time_s + call * part_s, part_s)
            if stepper.ended_s is None or stepper.ended_s > time_s + 0.999 * self._step_s:
                self.steps += 1
                return self._read()
        except (FMICallException, PlantError, OSError) as error:
            raise self._failure(error, f"in the step from {time_s:g} s") from error
        message = f"the FMU ended the simulation at {stepper.ended_s:g} s."
        raise FmuEndedError(with_log(message, self.log()))

    def hold(self, asked: tuple[Sequence[float], int]) -> list[float]:
        inputs, count = asked
        return [self.step(inputs) for _ in range(count)][-1]

    def get_state(self, unwanted: Sequence[str]) -> InstanceState:
        with self._doing("while saving its state") as api:
            for key in unwanted:
                api.freeFMUState(self._kept.pop(key))
            handle, self._stepper.may_go_back = api.getFMUState(), True
            own: bytes | str
            if self._serializes:
                own = api.serializeFMUState(handle)
                api.freeFMUState(handle)
            else:
                own = uuid.uuid4().hex
                self._kept[own] = handle
        return InstanceState(self.steps, self._stepper.get_state(), own)

    def set_state(self, state: InstanceState) -> None:
        if isinstance(state.own, str) and state.own not in self._kept:
            raise PlantInputError(
                "this state is from another run, and the FMU cannot pass its state on "
                "(canSerializeFMUstate). Restore it in the run that saved it."
            )
        with self._doing("while restoring its state") as api:
            if isinstance(state.own, str):
                api.setFMUState(self._kept[state.own])
            else:
                api.setFMUState(handle := api.deserializeFMUState(state.own))
                api.freeFMUState(handle)
        self._stepper.set_state(state.stepper)
        self.steps, self._running, self._stepper.may_go_back = state.steps, True, True

    def log(self) -> list[str]:
        return list(library.LOG)

    def close(self) -> None:
        api, self._api = self._api, None
        # After a fatal error the standard forbids any further call.
        if api is None or self._fatal or not api.component:
            return
        with contextlib.suppress(FMICallException, PlantInputError):
            for handle in self._kept.values():
                api.freeFMUState(handle)
        with contextlib.suppress(FMICallException, PlantInputError):
            if self._running:
                api.terminate()
        with contextlib.suppress(PlantInputError):
            api.freeInstance()

    def _start(self, setup: Setup) -> None:
        api, fmu, values = self._api, setup.fmu, setup.values
        library.instantiate(api, fmu, setup.kind)
        given = {(v.type, v.reference) for v in values if v.causality != "input"}
        chosen = [v for v in fmu.variables if (v.type, v.reference) in given and v.numeric]
        # A guess may be set only before initialisation mode.
        guessed = {v.storage for v in chosen if v.start_is_a_guess}
        guesses = Port(api, fmu, "Set", [v for v in chosen if v.storage in guessed])
        parameters = Port(api, fmu, "Set", [v for v in chosen if v.storage not in guessed])
        inputs = Port(api, fmu, "Set", [v for v in fmu.having("input") if v.numeric])
        for port in (guesses, parameters, inputs):
            port.fill(values)
        if not fmu.is_fmi3:
            api.setupExperiment(startTime=0.0)
        for port in (guesses, parameters):
            port.transfer()
        api.enterInitializationMode()
        # Simulink wipes whatever was set before this point.
        for port in (parameters, inputs):
            port.transfer()
        for variable, text in values.items():
            if variable.type == "String":
                api.setString([variable.reference], [text])
        timings = agree_timings(api, fmu)
        api.exitInitializationMode()
        inputs.select(setup.driven)
        self._read = Port(api, fmu, "Get", setup.outputs).read
        self._stepper: Stepper
        if fmu.uses_event_mode(setup.kind):
            self._stepper = clocked = ClockedCoSimulation(api, setup, timings)
            self._read = clocked.read
        elif setup.kind == CO_SIMULATION:
            self._stepper = CoSimulation(api, fmu, inputs)
        else:
            self._stepper = ModelExchange(api, fmu, inputs, setup.fixed_step_s)
        self.initial = self._read()

    @contextlib.contextmanager
    def _doing(self, when: str) -> Iterator[Any]:
        if self._fatal:
            raise PlantError("the FMU has failed fatally, so it can no longer be used.")
        try:
            yield self._api
        except (FMICallException, OSError) as error:
            raise self._failure(error, when) from error

    def _failure(self, error: Exception, when: str) -> PlantError:
        self._running, self._fatal = False, getattr(error, "status", 0) >= _FATAL
        # On Windows, ctypes turns a crash into this.
        if isinstance(error, OSError):
            self._fatal = True
            return PlantError(with_log(crashed(when, str(error).rpartition(": ")[2]), self.log()))
        return PlantError(with_log(f"the FMU failed {when}: {str(error).rstrip('.')}.", self.log()))
