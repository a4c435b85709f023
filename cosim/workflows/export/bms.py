"""The loop's BMS as one object with ports, which is translated to C as it stands."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Any

from controllers.plans import Plan
from controllers.policies.actions import option_meanings
from controllers.protocols import Command, Forecast, Predictor, RouteSegment, Sample
from controllers.route import MOST_SEGMENTS
from controllers.temperature.observer.predictor import ObserverPredictor
from cosim.codegen.standalone import Port
from cosim.foundations.errors import InputError
from cosim.foundations.results.columns import warning_column
from cosim.foundations.scenario.keys import TICKS_PER_S
from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.bms.calibrations import calibration_for
from cosim.loop.bms.configuring import configuration_for
from cosim.loop.bms.control import Control, Observing
from cosim.loop.bms.forecasts import Forecasts, Predictors
from cosim.loop.bms.limits import Limiter
from cosim.loop.bms.route_ports import ROUTE_PORTS, read_route
from cosim.loop.bms.soc import SocEstimation
from cosim.loop.bms.vetting import Vetting, VirtualSensor
from cosim.loop.charge_maps import charge_map
from cosim.loop.fmus.exported_bms import READINGS
from cosim.loop.plugins import make_controller
from cosim.loop.signals import ESTIMATED_SOC, ESTIMATED_TEMPERATURE_C
from cosim.loop.signals import READINGS as MEASURED
from cosim.workflows.export.drive import RecordedDrive
from cosim.workflows.export.wear import WearCounter
from plant_models.signals import COOLING, HEATING, INITIAL_SOC, Signal

PLUGGED_IN = Signal("plugged_in", "1", "1 at a charger, and otherwise 0")
COMMANDS = (
    COOLING,
    Signal("derate", "1", "Share of rated power allowed"),
    HEATING,
    Signal("charge_level", "1", "The SOC at which a charge is to stop"),
    Signal("charge_share", "1", "Share of charge_limit_a that a charger may use"),
    Signal("discharge_limit_a", "A", "Largest current allowed out of the pack"),
    Signal("charge_limit_a", "A", "Largest current allowed into it, from a charger or the brakes"),
)
_HAS_FORECAST = Signal(
    "has_forecast", "1", "1 once there is a forecast; until then it is the reading"
)
_LIMIT_C = Signal("limit_c", "degC", "The temperature that the pack is to stay below")
_INITIAL_SOH = Signal("initial_soh", "1", "Initial state of health")
# By how an option's name ends, with the longer endings first.
_UNITS = {"_k_per_s": "K/s", "_per_s": "1/s", "_per_k": "1/K", "_c": "degC", "_k": "K", "_s": "s"}
# Options that are named like an output.
_PORT_OF = {"charge_level": "set_charge_level", "charge_share": "set_charge_share"}
_READ_EVERY_S = 60.0


class Bms:
    """The parts act in the loop's order, and at its periods."""

    name = "bms"
    parameters: Sequence[Port]
    inputs: Sequence[Port]
    outputs: Sequence[Port]

    def __init__(self, drive: RecordedDrive, predictor: Predictor) -> None:
        scenario = drive.scenario
        rating, own_pack, periods = drive.rating, scenario.has_built_in_pack, scenario.periods
        if not (calibration := calibration_for(scenario, rating, own_pack=own_pack)):
            raise InputError(
                "a BMS cannot be exported without a calibration of its plant. Run `cosim "
                "calibrate` on the plant, and name the file as bms.calibration."
            )
        limit = charge_map(scenario, calibration, own_pack=own_pack)[0]
        told = configuration_for(scenario, calibration, limit, limited=True)
        self._periods = periods.sensors, periods.predictor, periods.controller
        self._period, self._ticks = math.gcd(*self._periods), 0
        sensors_s, forecast_s, control_s = (each / TICKS_PER_S for each in self._periods)
        self.step_s = self._period / TICKS_PER_S
        self._vetting = Vetting(None, sensors_s)
        if not told.has_thermometer:
            self._vetting = VirtualSensor(None, rating, told, sensors_s)
        start = scenario.sensors, scenario.plant.initial_soc, sensors_s
        self._estimation = SocEstimation(None, rating, calibration, *start)
        self._wear = WearCounter(scenario, rating, drive.health)
        self._predictors = Predictors(scenario, {"acting": predictor}, sensors_s)
        self._predictors.start(rating, told, None)
        self._forecasts = Forecasts(self._predictors, forecast_s)
        sizes = rating.capacity_ah, 3600 * calibration.capacity_ah / sensors_s
        self._limiter = Limiter(scenario.limits, limit, "", *sizes, self.step_s)
        self._observing = Observing(scenario.controller, rating, limit, control_s)
        self._control = Control(make_controller(scenario), "", control_s, is_ours=True)
        self._control.start(rating, told, None, forecast_s)

        self._sample = Sample(0.0, rating.nominal_voltage_v, 0.0, scenario.initial_temperature_c)
        # No current is allowed before the first reading.
        self._command, self._soc, self._limits_a = Command(), 0.0, (0.0, 0.0)
        self._plan: Plan = ()
        self._forecast: Forecast | None = None
        self._forecasts_c = [math.nan] * (len(self._forecasts.outputs) - 1)
        self.route: deque[RouteSegment] = deque(maxlen=MOST_SEGMENTS)
        self._previews, self._planned_s, self._read_s = scenario.controller.preview, 0.0, -math.inf
        self._declare_ports(scenario, warns=isinstance(predictor, ObserverPredictor))

    def start(self, parameters: Any, outputs: Any) -> None:
        self._tune(parameters)
        self._soc = self._estimation.restart_from(parameters[0])
        self._wear.soh = parameters[1]
        self._write(outputs)

    def step(self, parameters: Any, inputs: Any, outputs: Any) -> None:
        self._tune(parameters)
        time_s, given = self._ticks / TICKS_PER_S, {n: inputs[k] for k, n in enumerate(self._given)}
        senses, forecasts, decides = (self._ticks % each == 0 for each in self._periods)
        if senses:
            readings = [given.get(name, math.nan) for name in READINGS]
            self._sample = self._vetting.step(time_s, self._command, *readings)[0]
            self._soc = self._estimation.step(time_s, self._sample)[0]
            self._wear.observe(self._sample, self._soc)
            self._predictors.step(time_s, self._sample, self._soc, self.route)
        (limits,) = self._limiter.step(time_s, self._sample, self._soc, given["plugged_in"] > 0.5)
        self._limits_a = limits.window.discharge_a, limits.window.charge_a
        if decides and self._previews:
            self._read_route(time_s, inputs[len(given) :])
        if forecasts:
            self._forecast, *numbers = self._forecasts.step(time_s, self.route, self._plan)
            self._forecasts_c[:] = numbers
        if decides:
            known = self._command, self._forecast, self._wear.health, self.route, self._soc
            (seen,) = self._observing.step(time_s, self._sample, *known)
            self._command, self._plan, *_ = self._control.step(time_s, seen, self._sample, None)
        self._ticks += self._period
        self._write(outputs)

    def _tune(self, parameters: Any) -> None:
        if not 0 <= parameters[0] <= 1:
            raise ValueError("initial_soc must be from 0 to 1")
        self._observing.limit_c = parameters[2]
        for n, option in enumerate(self._options, 3):
            object.__setattr__(self._control.controller, option, parameters[n])
        self._control.controller.__post_init__()  # type: ignore[attr-defined]

    def _read_route(self, time_s: float, numbers: Any) -> None:
        is_stale = time_s >= self._read_s + _READ_EVERY_S or not self.route
        if numbers[0] != self._planned_s or is_stale:
            self._planned_s, self._read_s = numbers[0], time_s
            read_route(numbers, time_s, self.route)

    def _write(self, outputs: Any) -> None:
        command, celsius, health = self._command, self._sample.temperature_c, self._wear.health
        shares = command.cooling, command.derate, command.heating
        charging = command.charge_level, command.charge_share
        found: tuple[float, ...] = *shares, *charging, *self._limits_a, self._soc
        found += (celsius,) if isinstance(self._vetting, VirtualSensor) else ()
        found += (float(self._forecast is not None),)
        forecasts_c = (self._forecasts_c[n] for n in self._shown)
        found += tuple(celsius if math.isnan(each) else each for each in forecasts_c)
        figures = health.soh, health.rul_cycles, *health.rul_interval_cycles
        outputs[:] = *found, *figures[: len(self._wear.outputs)]

    def _declare_ports(self, scenario: Scenario, *, warns: bool) -> None:
        sensors, table, kind = scenario.sensors, scenario.controller, type(self._control.controller)
        self.about = (
            f"The BMS of the scenario {scenario.name}: the SOC filter, the limits, the temperature "
            f"forecasts and the {table.name} controller. A reading that is NaN counts as missing."
        )
        fitted = True, True, sensors.thermometer, sensors.coolant, sensors.ambient
        celsius = scenario.initial_temperature_c
        starts = 0.0, 0.0, celsius, celsius, scenario.ambient_c
        readings = [
            Port(signal._replace(name=name), start)
            for name, signal, start, is_fitted in zip(
                READINGS, MEASURED, starts, fitted, strict=True
            )
            if is_fitted
        ]
        self._given = [port.signal.name for port in (*readings, Port(PLUGGED_IN))]
        self.inputs = (*readings, Port(PLUGGED_IN), *ROUTE_PORTS * self._previews)

        meanings = option_meanings(kind)
        self._options = [
            name for name in meanings if table.life_target_cycles or "life" not in name
        ]
        options = [
            Port(
                Signal(_PORT_OF.get(name, name), _unit_of(name), meanings[name]),
                getattr(self._control.controller, name),
            )
            for name in self._options
        ]
        stored_soc = max(0.0, min(scenario.plant.initial_soc + sensors.stored_soc_error, 1.0))
        self.parameters = (
            Port(INITIAL_SOC._replace(meaning="The stored SOC"), stored_soc, is_fixed=True),
            Port(_INITIAL_SOH, self._wear.soh, is_fixed=True),
            Port(_LIMIT_C, table.limit_c),
            *options,
        )

        warnings = {*map(warning_column, self._predictors.horizons_s)}
        forecasts = [
            (n, _of_a_forecast(signal))
            for n, signal in enumerate(self._forecasts.outputs[1:])
            if "without_recall" not in signal.name and (warns or signal.name not in warnings)
        ]
        self._shown = [n for n, _ in forecasts]
        estimates = ESTIMATED_SOC, *[ESTIMATED_TEMPERATURE_C] * (not sensors.thermometer)
        found = (
            *COMMANDS,
            *estimates,
            _HAS_FORECAST,
            *(s for _, s in forecasts),
            *self._wear.outputs,
        )
        self.outputs = tuple(map(Port, found))


def _of_a_forecast(signal: Signal) -> Signal:
    return signal._replace(meaning=signal.meaning.partition(";")[0])


def _unit_of(option: str) -> str:
    return next((unit for ending, unit in _UNITS.items() if option.endswith(ending)), "1")
