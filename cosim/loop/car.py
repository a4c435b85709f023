"""The physical side of the loop: the vehicle and the plant, joined through power."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from controllers.charge_map import GENTLEST_C_RATE
from controllers.protocols import Command
from cosim.foundations.errors import ComponentError
from cosim.foundations.scenario.scenario import Scenario
from cosim.foundations.user_classes import describe
from cosim.loop import signals
from cosim.loop.bms.limits import Limits
from cosim.loop.faults import PlantFaults
from cosim.loop.guards import FAILURES
from cosim.loop.part import Part
from cosim.loop.route import Phase, Waypoint
from cosim.loop.sensors import AtSensors
from cosim.loop.surroundings import Surroundings
from plant_models import signals as plant_signals
from plant_models.base import BasePlant
from plant_models.compiler import in_python
from plant_models.errors import PlantError, ThermalSystemError
from plant_models.pack.limits import UNLIMITED, within_a
from plant_models.protocols import Demand, Limit
from plant_models.thermal.effects.cabin import OCCUPIED, SOLAR_W_M2
from plant_models.thermal.effects.drivetrain import DRIVETRAIN_LOSS_W
from plant_models.thermal.network import OPTIONAL_COMMANDS, VEHICLE_SPEED_KMH
from plant_models.vehicle.vehicle import Driveline

# At its lowest voltage, a pack that gives less than this share of rated power is spent.
_SPENT_FRACTION = 0.02
# A plant that names no limit, yet gives less than this share of its demand, is held to its figure.
_SILENTLY_SHORT = 0.5
_FROM_THE_CAR = (SOLAR_W_M2, OCCUPIED, VEHICLE_SPEED_KMH, DRIVETRAIN_LOSS_W, *OPTIONAL_COMMANDS)


class Unmet(NamedTuple):
    """The power that the trace needed and did not get, by cause."""

    derate_w: float = 0.0
    pack_w: float = 0.0
    motor_w: float = 0.0


_ALL_MET = Unmet()


class CarStep(NamedTuple):
    """The closing speed of a step, and the powers held over it.

    `derate` is the command's, or the share of rated power that one of its limits held the car to.
    """

    speed_ms: float
    request_w: float = 0.0
    friction_w: float = 0.0
    derate: float = 1.0
    unmet: Unmet = _ALL_MET


class Car(Part):
    """Unless it is `limited`, the plant has limits of its own in place of the BMS's."""

    inputs = (signals.WAYPOINT, signals.COMMAND, signals.LIMITS)
    outputs: tuple[plant_signals.Signal, ...] = (
        *(signals.BREAKDOWN, signals.PLANT_STATE, signals.AT_SENSORS, signals.CELL_READINGS),
        *(signals.SPEED_KMH, plant_signals.AMBIENT_C, signals.POWER_REQUEST_W, signals.POWER_W),
        *(signals.FRICTION_BRAKE_W, plant_signals.COOLING_POWER_W, plant_signals.HEATING_POWER_W),
        *(signals.UNMET_POWER_W, *signals.UNMET_CAUSES_W, signals.DERATE),
        *(plant_signals.CURRENT_A, plant_signals.VOLTAGE_V, plant_signals.SOC),
        *(plant_signals.TEMPERATURE_C, plant_signals.COOLANT_C),
    )

    def __init__(
        self,
        scenario: Scenario,
        plant: BasePlant,
        surroundings: Surroundings,
        initial_speed_ms: float,
        *,
        limited: bool,
    ) -> None:
        self._plant, self._limited, self.held = plant, limited, (plant,)
        self.outputs += plant.outputs
        self._faults = PlantFaults(scenario, plant) if scenario.faults else None
        self.compiles = plant.compiles and not self._faults
        self._driveline = Driveline(scenario.vehicle, scenario.ambient_c)
        self._surroundings = surroundings
        self._auxiliary_w = scenario.vehicle.auxiliary_w
        self._ambient_c, self.period_s = scenario.ambient_c, scenario.plant.period_s
        self._shutdown_c = scenario.limits.shutdown_c
        self._breakdown: str | None = None
        self._speed_ms = self._target_ms = initial_speed_ms
        self._asked_w, self._held_back_by = 0.0, 0
        self._inputs = [
            (s.name, _FROM_THE_CAR.index(s)) for s in plant.inputs if s in _FROM_THE_CAR
        ]
        self._has_valves, self._valves_asked = OPTIONAL_COMMANDS[0] in plant.inputs, False
        self._solar_w_m2, self._loss_w = scenario.solar_w_m2 or 0.0, 0.0
        self._always_occupied = bool(scenario.cabin and scenario.cabin.occupied_when_parked)

    def step(
        self, time_s: float, waypoint: Waypoint | None, command: Command, limits: Limits
    ) -> tuple[Any, ...]:
        """Finish the step that ends now. At the start there is none."""
        plant = self._plant
        if plant.needs_python:
            in_python()
        try:
            done, thermal_w = CarStep(self._speed_ms), (0.0, 0.0)
            if waypoint:
                if self._surroundings.varies:
                    now = self._surroundings.at(time_s, waypoint.ambient_c)
                    self._ambient_c, self._solar_w_m2 = now
                    self._driveline.set_ambient(self._ambient_c)
                if self._faults:
                    command = self._faults.apply(time_s - self.period_s, command)
                plant.allowed = limits.window if self._limited else UNLIMITED
                self._valves_asked |= command.pump is not None or command.mode != "auto"
                if self._inputs:
                    self._tell_plant(waypoint, command)
                thermal_w = plant.thermal_load_w(command.cooling, command.heating, self._ambient_c)
                load_w = sum(thermal_w) + plant.hvac_w
                done = self._follow(waypoint, command, load_w, limits.charge_a)
            details = plant.details().values()
        except PlantError as error:
            part = "thermal system" if isinstance(error, ThermalSystemError) else "plant"
            raise ComponentError(f"the {part} stopped: {error}") from error
        except FAILURES as error:
            raise ComponentError(f"the plant raised {describe(error)}") from error
        amps, volts, soc, celsius, coolant_c, _ = state = plant.state
        if waypoint and celsius >= self._shutdown_c:
            self._breakdown = "over_temperature"
        sensed = AtSensors(volts, amps, plant.sensed_temperature_c, coolant_c, self._ambient_c)
        speed_ms, request_w, friction_w, derate, unmet = done
        unmet_w = sum(0.0 if math.isnan(each) else each for each in unmet)
        return (
            *(self._breakdown, state, sensed, plant.cell_readings),
            *(3.6 * speed_ms, self._ambient_c, request_w, amps * volts, friction_w, *thermal_w),
            *(unmet_w, *unmet, derate, amps, volts, soc, celsius, coolant_c, *details),
        )

    @property
    def notes(self) -> Sequence[str]:
        return [*self._plant.notes, *self._surroundings.notes]

    @property
    def warnings(self) -> Sequence[str]:
        ignored = "The pump and the mode were commanded, but only a car with a radiator takes them."
        own = [ignored] * (self._valves_asked and not self._has_valves)
        return [*self._plant.warnings, *self._surroundings.warnings, *own]

    def diagrams(self) -> list[dict[str, Any]]:
        return self._plant.diagrams()

    def _tell_plant(self, waypoint: Waypoint, command: Command) -> None:
        """The drivetrain's loss is known only once a step is over, so it comes one step late."""
        occupied = self._always_occupied or waypoint.phase is Phase.DRIVE
        known = (
            *(self._solar_w_m2, occupied, 3.6 * self._speed_ms, self._loss_w),
            *(command.pump is not None, command.pump or 0.0),
            *(command.mode == "passive", command.mode == "active"),
        )
        self._plant.hold({name: known[place] for name, place in self._inputs})
        self._loss_w = 0.0

    def _follow(
        self, waypoint: Waypoint, command: Command, thermal_w: float, limit_a: float
    ) -> CarStep:
        if waypoint.phase is Phase.CHARGE:
            done = self._charge(waypoint, command, thermal_w, limit_a)
        elif waypoint.load_w is None:
            done = self._drive(waypoint, command, thermal_w)
        else:
            done = self._load(waypoint, command)
        self._speed_ms, self._target_ms = done.speed_ms, waypoint.speed_ms
        return done

    def _drive(self, waypoint: Waypoint, command: Command, thermal_w: float) -> CarStep:
        plant, driveline, dt_s = self._plant, self._driveline, self.period_s
        hotel_w = thermal_w + (self._auxiliary_w if waypoint.phase is Phase.DRIVE else 0.0)
        journey = (self._speed_ms, waypoint.speed_ms, waypoint.grade, dt_s)
        motion = driveline.follow(*journey)
        request_w = motion.motor_w + hotel_w
        # Derating never starves the cooling that would end it.
        granted_w, allowed_w, derate = self._step_plant(command, request_w, hotel_w)
        asked_w, state = granted_w, plant.state
        given_w = state.current_a * state.voltage_v
        # Some FMUs answer a step late, so the demand before this one counts too.
        expected_w, self._asked_w = min(asked_w, self._asked_w), asked_w
        if state.limit or (expected_w > 0 and given_w < _SILENTLY_SHORT * expected_w):
            granted_w = given_w
        if granted_w < request_w and motion.motor_w > 0:
            motion = driveline.follow(*journey, max(0.0, granted_w - hotel_w))
        elif granted_w > request_w and motion.motor_w < 0:
            motion = driveline.with_less_regen(
                self._speed_ms, motion, min(0.0, granted_w - hotel_w)
            )
        if state.limit:
            self._stop_if_spent(granted_w, hotel_w)
        if self._inputs:
            self._loss_w = driveline.loss_w(self._speed_ms, motion, waypoint.grade, dt_s)
        unmet = _ALL_MET
        if motion.speed_ms < waypoint.speed_ms or granted_w < request_w:
            unmet = self._unmet(waypoint, hotel_w, max(allowed_w, hotel_w), asked_w, granted_w)
        return CarStep(motion.speed_ms, request_w, motion.friction_w, derate, unmet)

    def _load(self, waypoint: Waypoint, command: Command) -> CarStep:
        """A measured load is all that the terminals carried, so cooling is fed from outside."""
        plant, load_a = self._plant, waypoint.load_a
        request_w = waypoint.load_w if load_a is None else load_a * plant.state.voltage_v
        assert request_w is not None
        granted_w, _, derate = self._step_plant(command, request_w, 0.0, load_a)
        given_w = plant.state.current_a * plant.state.voltage_v if plant.state.limit else granted_w
        self._stop_if_spent(given_w, 0.0)
        unmet = _ALL_MET
        if request_w > 0:
            rated_w = min(request_w, plant.nameplate.power_w)
            withheld_w = max(0.0, rated_w - granted_w)
            unmet = Unmet(withheld_w, max(0.0, request_w - withheld_w - given_w))
        return CarStep(0.0, request_w, 0.0, derate, unmet)

    def _stop_if_spent(self, given_w: float, hotel_w: float) -> None:
        limit, least_w = self._plant.state.limit, _SPENT_FRACTION * self._plant.nameplate.power_w
        if limit is Limit.EMPTY:
            self._breakdown = "pack_empty"
        elif limit is Limit.LOW_VOLTAGE and given_w < max(hotel_w, least_w):
            self._breakdown = "voltage_cutoff"

    def _step_plant(
        self, command: Command, request_w: float, least_w: float, current_a: float | None = None
    ) -> tuple[float, float, float]:
        """Ask for what the command allows of the request, which `current_a` may stand for.

        Return the power granted, the most that was allowed, and the derating that acted.
        """
        plant, out = self._plant, request_w >= 0
        limit_w, limit_a = (
            (command.discharge_limit_w, command.discharge_limit_a)
            if out
            else (command.charge_limit_w, command.charge_limit_a)
        )
        rated_w, least_w = plant.nameplate.power_w, least_w if out else 0.0
        if limit_a < math.inf:
            limit_a = max(limit_a, least_w / plant.state.voltage_v)
            plant.allowed = within_a(plant.allowed, limit_a)
        allowed_w = min(command.derate * rated_w, limit_w)
        granted_w = math.copysign(min(abs(request_w), max(allowed_w, least_w)), request_w)
        exact_a = current_a if granted_w == request_w else None
        state = plant.step(
            Demand(granted_w, self._ambient_c, command.cooling, command.heating, exact_a),
            self.period_s,
        )
        if state.limit is Limit.CURRENT and abs(state.current_a) >= 0.99 * limit_a:
            allowed_w = min(allowed_w, abs(state.current_a) * state.voltage_v)
        limited = allowed_w < min(abs(request_w), command.derate * rated_w)
        return granted_w, allowed_w, allowed_w / rated_w if limited else command.derate

    def _unmet(
        self, waypoint: Waypoint, hotel_w: float, allowed_w: float, asked_w: float, given_w: float
    ) -> Unmet:
        """Against a car that is on the trace, and not against one that strains to catch up.

        Derating answers only for what the motor and the pack could have done.
        """
        needed_w, usable_w = self._driveline.needed_w(
            self._target_ms, waypoint.speed_ms, waypoint.grade, self.period_s
        )
        if not needed_w and given_w >= asked_w:
            return _ALL_MET
        rated_w = min(usable_w + hotel_w, self._plant.nameplate.power_w)
        permitted_w = min(rated_w, allowed_w)
        asked_w, given_w = (min(permitted_w, max(0.0, each)) for each in (asked_w, given_w))
        shares_w = (
            rated_w - permitted_w,
            usable_w + hotel_w - rated_w + max(0.0, asked_w - given_w),
            needed_w - usable_w,
        )
        if any(shares_w):
            most_w = max(shares_w)
            self._held_back_by = 0 if shares_w[0] == most_w else 1 if shares_w[1] == most_w else 2
        # A car left slow cannot use the trace's power; whatever slowed it is to blame.
        unused_w, blamed = permitted_w - max(asked_w, given_w), self._held_back_by
        return Unmet(*(w + unused_w if n == blamed else w for n, w in enumerate(shares_w)))

    def _charge(
        self, waypoint: Waypoint, command: Command, thermal_w: float, limit_a: float
    ) -> CarStep:
        """The charger also feeds the thermal system, so that load bypasses the pack."""
        plant = self._plant
        voltage_v = plant.state.voltage_v
        offered_w = max(0.0, waypoint.charger_w - thermal_w)
        request_w = min(waypoint.charge_a * voltage_v, offered_w)
        charge_a = waypoint.charge_a
        if command.charge_share != 1:
            gentlest_a = GENTLEST_C_RATE * plant.nameplate.capacity_ah
            charge_a = min(charge_a, max(command.charge_share * limit_a, gentlest_a))
        wanted_w = min(request_w, charge_a * voltage_v)
        current_a = -charge_a if math.isclose(wanted_w, charge_a * voltage_v) else None
        derate = self._step_plant(command, -wanted_w, 0.0, current_a)[2]
        return CarStep(0.0, -request_w, derate=derate)
