"""The physical side of the loop: route, vehicle and plant, joined through power."""

import math
from typing import Any, NamedTuple

from controllers.protocols import Command
from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.current_limits import CurrentLimits
from cosim.loop.route import Phase, Route, Waypoint
from plant_models.pack.limits import within_a
from plant_models.protocols import CurrentWindow, Demand, Limit, Plant
from plant_models.vehicle.vehicle import Driveline

# At its lowest voltage, a pack that gives less than this share of rated power is spent.
_SPENT_FRACTION = 0.02
# A plant that names no limit, yet gives less than this share of its demand, is held to its figure.
_SILENTLY_SHORT = 0.5


class Unmet(NamedTuple):
    """The power that the trace needed and did not get, by cause."""

    derate_w: float = 0.0
    pack_w: float = 0.0
    motor_w: float = 0.0


_ALL_MET = Unmet()


class CarStep(NamedTuple):
    """The closing speeds of a step, and the powers held over it.

    `derate` is the command's, or the share of rated power that one of its limits held the car to.
    """

    phase: Phase
    speed_target_ms: float
    speed_ms: float
    grade: float = 0.0
    power_request_w: float = 0.0
    friction_w: float = 0.0
    cooling_w: float = 0.0
    heating_w: float = 0.0
    unmet_derate_w: float = 0.0
    unmet_pack_w: float = 0.0
    unmet_motor_w: float = 0.0
    derate: float = 1.0


class Car:
    """Our own plants keep to the BMS's `limits`. A user's plant has its own."""

    def __init__(
        self, scenario: Scenario, route: Route, plant: Plant, limits: CurrentLimits
    ) -> None:
        self._route, self._plant, self._limits = route, plant, limits
        obeys = isinstance(getattr(plant, "allowed", None), CurrentWindow)
        self._obedient: Any = plant if obeys else None
        self._driveline = Driveline(scenario.vehicle)
        self._auxiliary_w = scenario.vehicle.auxiliary_w
        self._ambient_c, self._dt_s = scenario.ambient_c, scenario.plant.period_s
        self._shutdown_c = scenario.limits.shutdown_c
        self._waypoints = route.waypoints(plant.nameplate, lambda: plant.state, lambda: limits.soc)
        self._next: Waypoint | None = None
        self.stop_reason: str | None = None
        self._asked_w, self._held_back_by, self._started = 0.0, 0, False
        self.last = CarStep(Phase.REST, route.initial_speed_ms, route.initial_speed_ms)

    def look_ahead(self) -> None:
        """Take the next step's waypoint from the route."""
        self._next = next(self._waypoints, None)
        if self._next is None:
            self.stop_reason = self.stop_reason or "completed"
        elif not self._started:
            self.last, self._started = self.last._replace(phase=self._next.phase), True

    def step(self, command: Command) -> None:
        waypoint = self._next
        assert waypoint is not None
        plugged_in = waypoint.phase is Phase.CHARGE
        self._route.charge_level = command.charge_level
        if self._obedient:
            self._obedient.allowed = self._limits.window(plugged_in=plugged_in)
        thermal_w = self._plant.thermal_load_w(command.cooling, command.heating, self._ambient_c)
        act = self._charge if plugged_in else self._drive if waypoint.load_w is None else self._load
        self.last = act(waypoint, command, thermal_w)
        if self._plant.state.temperature_c >= self._shutdown_c:
            self.stop_reason = "over_temperature"

    def _drive(
        self, waypoint: Waypoint, command: Command, thermal_w: tuple[float, float]
    ) -> CarStep:
        plant, driveline, dt_s = self._plant, self._driveline, self._dt_s
        hotel_w = sum(thermal_w) + (self._auxiliary_w if waypoint.phase is Phase.DRIVE else 0.0)
        journey = (self.last.speed_ms, waypoint.speed_ms, waypoint.grade, dt_s)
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
            motion = driveline.with_less_regen(motion, min(0.0, granted_w - hotel_w))
        if state.limit:
            self._stop_if_spent(granted_w, hotel_w)
        unmet = _ALL_MET
        if motion.speed_ms < waypoint.speed_ms or granted_w < request_w:
            unmet = self._unmet(waypoint, hotel_w, max(allowed_w, hotel_w), asked_w, granted_w)
        return CarStep(
            waypoint.phase,
            waypoint.speed_ms,
            motion.speed_ms,
            waypoint.grade,
            request_w,
            motion.friction_w,
            *thermal_w,
            *unmet,
            derate,
        )

    def _load(
        self, waypoint: Waypoint, command: Command, thermal_w: tuple[float, float]
    ) -> CarStep:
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
        return CarStep(Phase.DRIVE, 0.0, 0.0, 0.0, request_w, 0.0, *thermal_w, *unmet, derate)

    def _stop_if_spent(self, given_w: float, hotel_w: float) -> None:
        limit, least_w = self._plant.state.limit, _SPENT_FRACTION * self._plant.nameplate.power_w
        if limit is Limit.EMPTY:
            self.stop_reason = "pack_empty"
        elif limit is Limit.LOW_VOLTAGE and given_w < max(hotel_w, least_w):
            self.stop_reason = "voltage_cutoff"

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
            if self._obedient:
                self._obedient.allowed = within_a(self._obedient.allowed, limit_a)
            else:
                limit_w = min(limit_w, limit_a * plant.state.voltage_v)
        allowed_w = min(command.derate * rated_w, limit_w)
        granted_w = math.copysign(min(abs(request_w), max(allowed_w, least_w)), request_w)
        exact_a = current_a if granted_w == request_w else None
        state = plant.step(
            Demand(granted_w, self._ambient_c, command.cooling, command.heating, exact_a),
            self._dt_s,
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
            self.last.speed_target_ms, waypoint.speed_ms, waypoint.grade, self._dt_s
        )
        if not needed_w and given_w >= asked_w:
            return _ALL_MET
        rated_w = min(usable_w + hotel_w, self._plant.nameplate.power_w)
        permitted_w = min(rated_w, allowed_w)
        asked_w, given_w = (min(permitted_w, max(0.0, each)) for each in (asked_w, given_w))
        shares_w = [
            rated_w - permitted_w,
            usable_w + hotel_w - rated_w + max(0.0, asked_w - given_w),
            needed_w - usable_w,
        ]
        if any(shares_w):
            self._held_back_by = shares_w.index(max(shares_w))
        # A car left slow cannot use the trace's power; whatever slowed it is to blame.
        shares_w[self._held_back_by] += permitted_w - max(asked_w, given_w)
        return Unmet(*shares_w)

    def _charge(
        self, waypoint: Waypoint, command: Command, thermal_w: tuple[float, float]
    ) -> CarStep:
        """The charger also feeds the cooling circuit, so that load bypasses the pack."""
        plant = self._plant
        voltage_v = plant.state.voltage_v
        offered_w = max(0.0, waypoint.charger_w - sum(thermal_w))
        request_w = min(waypoint.charge_a * voltage_v, offered_w)
        charge_a = min(waypoint.charge_a, self._limits.gentler_a(command.charge_share))
        wanted_w = min(request_w, charge_a * voltage_v)
        current_a = -charge_a if math.isclose(wanted_w, charge_a * voltage_v) else None
        derate = self._step_plant(command, -wanted_w, 0.0, current_a)[2]
        return CarStep(Phase.CHARGE, 0.0, 0.0, 0.0, -request_w, 0.0, *thermal_w, derate=derate)
