"""The other side of the closed loop: the exported pack in the loop's car, with its sensors."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from controllers.protocols import Command
from cosim.codegen.standalone import Port
from cosim.loop.bms.limits import Limits
from cosim.loop.bms.route_ports import ROUTE_PORTS
from cosim.loop.car import Car
from cosim.loop.route import Phase, Waypoint
from cosim.loop.sensors import SensorLag, Sensors
from cosim.loop.signals import AT_SENSORS, DERATE, READINGS
from cosim.loop.surroundings import Surroundings
from cosim.workflows.export.bms import COMMANDS, PLUGGED_IN
from cosim.workflows.export.drive import RecordedDrive
from cosim.workflows.export.pack_in_c import PackInC
from plant_models.pack.limits import UNLIMITED
from plant_models.protocols import CurrentWindow, Limit
from plant_models.signals import INITIAL_C, INITIAL_SOC, Signal

LOAD_W = Signal(
    "load_w", "W", "Power at the terminals; once it has been other than 0, it replaces the drive"
)
# In C: the BMS has begun, and so allows some current.
HAS_LIMITS = "values[5] + values[6] > 0"
_AT_REST = Waypoint(Phase.REST)
_PHASES = tuple(Phase)


class ExportedCar:
    """It replays what the route asked in the `drive`, and then rests.

    The sensors make the same errors as they did there, and then make them over again.
    """

    name = "car"
    parameters: Sequence[Port]
    inputs: Sequence[Port]
    outputs: Sequence[Port]

    def __init__(self, drive: RecordedDrive, pack: PackInC) -> None:
        scenario, table, route = drive.scenario, drive.scenario.sensors, drive.route
        self.step_s, self._pack = scenario.plant.period_s, pack
        self.about = f"The pack of the scenario {scenario.name}, on its drive and with its sensors."
        surroundings = Surroundings(scenario, route.first_ambient_c)
        self._car = Car(scenario, pack, surroundings, route.initial_speed_ms, limited=True)
        self._lag, self._sensors = SensorLag(table, self.step_s), Sensors(table, scenario.seed)
        self._read_every = scenario.periods.sensors // scenario.periods.plant
        self._errors = self._sensors.draw(len(drive.waypoints) // self._read_every + 1)
        self._waypoints = np.array([*drive.waypoints, _AT_REST], float)
        self._previews = np.array([*drive.previews, 0 * np.array(drive.previews[0])])
        self._previewed = np.array([*drive.previewed, len(drive.previews)], float)
        self._steps, self._is_loaded, self._shown = 0, False, scenario.controller.preview
        self._readings = [0.0] * len(READINGS)

        fitted = True, True, table.thermometer, table.coolant, table.ambient
        self._fitted = [n for n, is_fitted in enumerate(fitted) if is_fitted]
        truths = enumerate(self._car.outputs)
        self._truths = [n for n, signal in truths if signal.unit and signal is not DERATE]
        self._at_sensors = self._car.outputs.index(AT_SENSORS)
        self.parameters = (
            Port(INITIAL_SOC, scenario.plant.initial_soc, is_fixed=True),
            Port(INITIAL_C, scenario.initial_temperature_c, is_fixed=True),
        )
        starts = 0.0, 1.0, 0.0, 1.0, 1.0, *[1e6] * 2
        self.inputs = (*map(Port, COMMANDS, starts), Port(LOAD_W))
        signals = [self._car.outputs[n] for n in self._truths] + [READINGS[n] for n in self._fitted]
        self.outputs = (*map(Port, (*signals, PLUGGED_IN)), *ROUTE_PORTS * self._shown)

    def start(self, parameters: Any, outputs: Any) -> None:
        self._pack.start(*parameters)
        self._sense(self._car.step(0.0, None, Command(), Limits(UNLIMITED, 0.0, 0.0)), outputs)

    def step(self, parameters: Any, inputs: Any, outputs: Any) -> None:
        *shares, discharge_a, charge_a, load_w = inputs
        window = CurrentWindow(discharge_a, Limit.CURRENT, charge_a, Limit.CURRENT)
        self._is_loaded |= load_w != 0
        waypoint = Waypoint(Phase.DRIVE, load_w=load_w) if self._is_loaded else self._coming()
        self._steps += 1
        limits, time_s = Limits(window, charge_a, 0.0), self._steps * self.step_s
        self._sense(self._car.step(time_s, waypoint, Command(*shares), limits), outputs)

    def _row(self) -> int:
        last = len(self._waypoints) - 1
        return last if self._is_loaded else min(self._steps, last)

    def _coming(self) -> Waypoint:
        phase, speed_ms, grade, charge_a, charger_w, *others = self._waypoints[self._row()]
        known = [None if math.isnan(each) else each for each in others]
        return Waypoint(_PHASES[int(phase)], speed_ms, grade, charge_a, charger_w, *known)

    def _sense(self, truths: tuple[Any, ...], outputs: Any) -> None:
        (lagged,) = self._lag.step(0.0, truths[self._at_sensors])
        if self._steps % self._read_every == 0:
            errors = self._errors[int(self._steps / self._read_every) % len(self._errors)]
            self._readings[:] = self._sensors.measured(lagged, errors)
        found = [truths[n] for n in self._truths] + [self._readings[n] for n in self._fitted]
        outputs[: len(found) + 1] = *found, self._coming().phase is Phase.CHARGE
        if self._shown:
            outputs[len(found) + 1 :] = self._previews[self._previewed[self._row()]]
