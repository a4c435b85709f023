"""A BMS that we exported, back in the loop as its controller. Its ports need no map."""

import math
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

from controllers.protocols import Command, Observation
from cosim.foundations.catalogue import suggest
from cosim.foundations.errors import InputError
from cosim.foundations.scenario.keys import TICKS_PER_S
from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.bms.control import Control
from cosim.loop.bms.route_ports import route_numbers
from cosim.loop.starting import starting
from plant_models.fmu.description import CO_SIMULATION, OUR_TOOL, Description
from plant_models.fmu.running.opening import open_instance
from plant_models.fmu.running.protocol import Setup

MODEL_NAME = "battery_bms"
COMMANDED = ("cooling", "derate", "heating", "charge_level", "charge_share")
READINGS = ("voltage_v", "current_a", "temperature_c", "coolant_c", "ambient_c")


def is_our_bms(fmu: Description) -> bool:
    return fmu.tool.startswith(OUR_TOOL) and fmu.model_name == MODEL_NAME


class ExportedBms:
    """The loop's own limits hold the plant, so the FMU's are not read."""

    def __init__(self, scenario: Scenario, fmu: Description) -> None:
        table, self._name = scenario.controller, fmu.path.name
        variables = {each.name: each for each in fmu.variables}
        tunable = [each.name for each in fmu.having("parameter")]
        for option, value in table.options.items():
            if option not in tunable or not isinstance(value, int | float):
                raise InputError(
                    f"controller.options.{option}: {self._name} has no such parameter, or this is "
                    f"no number. {suggest(option, tunable)}"
                )
        stored_soc = scenario.plant.initial_soc + scenario.sensors.stored_soc_error
        values = {"initial_soc": max(0.0, min(stored_soc, 1.0)), "limit_c": table.limit_c}
        self._readings = {
            name: variables[name].start or 0.0 for name in READINGS if name in variables
        }
        route = [each for each in fmu.having("input") if each.name.startswith("route_")]
        setup = Setup(
            fmu,
            CO_SIMULATION,
            scenario.periods.controller / TICKS_PER_S,
            {variables[name]: value for name, value in (values | table.options).items()},
            [*(variables[name] for name in self._readings), *route],
            [variables[name] for name in COMMANDED],
        )
        self._takes_route, self._held = bool(route), ExitStack()
        self._route: object = None
        self.warnings: list[str] = []
        if route and not table.preview:
            self.warnings += ["it takes a preview of the route, and controller.preview is false."]
        options: Any = {"in_process": scenario.fmu.in_process, "timeout_s": scenario.fmu.timeout_s}
        with starting("the controller"):
            self._instance = self._held.enter_context(open_instance(setup, **options))

    def decide(self, seen: Observation) -> Command:
        """An FMU is never given NaN, so a reading that is missing keeps its last value."""
        for name in self._readings:
            if math.isfinite(value := getattr(seen, name)):
                self._readings[name] = value
        if seen.route is not self._route:
            self._route, self._numbers = seen.route, route_numbers(seen.route) * self._takes_route
        said: Any = self._instance.step([*self._readings.values(), *self._numbers])
        return Command(*said)

    def get_state(self) -> Any:
        return self._instance.get_state(()), dict(self._readings)

    def set_state(self, state: Any) -> None:
        self._instance.set_state(state[0])
        self._readings = dict(state[1])

    def close(self) -> None:
        self._held.close()


class ExportedBmsControl(Control):
    controller: ExportedBms

    @property
    def notes(self) -> Sequence[str]:
        return [f"The controller is the exported BMS {self.label}, with its own estimators."]

    def close(self) -> None:
        self.controller.close()
