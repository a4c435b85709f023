"""Longitudinal dynamics and driveline of an electric car."""

import math
from bisect import bisect
from typing import Annotated, NamedTuple

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from plant_models.cell.protocol import ZERO_C_IN_K
from plant_models.settings import Fraction, Settings

_GRAVITY_MS2 = 9.81
# The road load holds in air of this density and temperature.
_AIR_KG_M3, _RATED_C = 1.2, 20.0

# Motor and inverter against the share of rated power: FASTSim's generic curve.
_LOADS = (0.0, 0.02, 0.04, 0.06, 0.08, 0.1, 0.2, 0.4, 0.6, 0.8, 1.0)
_EFFICIENCIES = (0.84, 0.86, 0.88, 0.90, 0.91, 0.92, 0.94, 0.95, 0.95, 0.94, 0.93)

AERODYNAMIC_KEYS = ("drag_coefficient", "frontal_area_m2", "rolling_coefficient")


class Motion(NamedTuple):
    """One step: the closing speed, the motor's electrical power and the friction brakes' heat."""

    speed_ms: float
    motor_w: float
    friction_w: float


class Vehicle(Settings):
    mass_kg: float = Field(gt=0, le=100_000)
    road_load: Annotated[list[float], Field(min_length=3, max_length=3)] | None = None
    drag_coefficient: NonNegativeFloat | None = None
    frontal_area_m2: NonNegativeFloat | None = None
    rolling_coefficient: Fraction | None = None
    trailer_kg: NonNegativeFloat = 0.0
    trailer_drag_area_m2: NonNegativeFloat = 0.0
    trailer_rolling_coefficient: Fraction = 0.01
    rotating_mass_fraction: Fraction = 0.015
    gear_efficiency: float = Field(default=0.98, gt=0, le=1)
    copper_loss_w_per_kn2: NonNegativeFloat | None = None
    motor_w: PositiveFloat
    max_force_n: PositiveFloat
    regen_w: NonNegativeFloat
    regen_full_above_kmh: PositiveFloat = 10.0
    auxiliary_w: NonNegativeFloat
    air_follows_ambient: bool = False
    cold_rolling_per_k: float = Field(default=0.0, ge=0, le=0.05)

    @model_validator(mode="after")
    def _one_road_load(self) -> "Vehicle":
        given = [getattr(self, key) is not None for key in AERODYNAMIC_KEYS]
        if any(given) if self.road_load else not all(given):
            raise ValueError(f"give either road_load or all of {', '.join(AERODYNAMIC_KEYS)}")
        if self.road_load and min(self.road_load[0], self.road_load[2]) < 0:
            raise ValueError("the A and C of road_load cannot be negative")
        return self


class Driveline:
    def __init__(self, vehicle: Vehicle, ambient_c: float = _RATED_C) -> None:
        self._vehicle = vehicle
        constant_n, linear, quadratic = vehicle.road_load or (
            (vehicle.rolling_coefficient or 0) * vehicle.mass_kg * _GRAVITY_MS2,
            0.0,
            0.5 * _AIR_KG_M3 * (vehicle.drag_coefficient or 0) * (vehicle.frontal_area_m2 or 0),
        )
        trailer_n = vehicle.trailer_rolling_coefficient * vehicle.trailer_kg * _GRAVITY_MS2
        quadratic += 0.5 * _AIR_KG_M3 * vehicle.trailer_drag_area_m2
        self._rated = constant_n + trailer_n, linear, quadratic
        self.set_ambient(ambient_c)
        mass_kg = vehicle.mass_kg + vehicle.trailer_kg
        self._weight_n = mass_kg * _GRAVITY_MS2
        self._inertia_kg = mass_kg + vehicle.rotating_mass_fraction * vehicle.mass_kg

    def set_ambient(self, ambient_c: float) -> None:
        """Cold air is denser, and cold tyres and oil are stiffer."""
        vehicle, (constant_n, linear, quadratic) = self._vehicle, self._rated
        stiffer = math.exp(vehicle.cold_rolling_per_k * (_RATED_C - ambient_c))
        denser = (_RATED_C + ZERO_C_IN_K) / (ambient_c + ZERO_C_IN_K)
        self._constant_n, self._linear = stiffer * constant_n, stiffer * linear
        self._quadratic = denser * quadratic if vehicle.air_follows_ambient else quadratic

    def follow(
        self,
        speed_ms: float,
        target_ms: float,
        grade: float,
        dt_s: float,
        allowed_w: float = math.inf,
    ) -> Motion:
        """Get as near the target as the motor and the electrical power allowed permit."""
        motion, feasible = self._reach(speed_ms, target_ms, grade, dt_s, allowed_w)
        if feasible:
            return motion
        slow_ms, fast_ms = 0.0, target_ms
        while fast_ms - slow_ms > 1e-7:
            middle_ms = 0.5 * (slow_ms + fast_ms)
            if self._reach(speed_ms, middle_ms, grade, dt_s, allowed_w)[1]:
                slow_ms = middle_ms
            else:
                fast_ms = middle_ms
        motion = self._reach(speed_ms, slow_ms, grade, dt_s, allowed_w)[0]
        return motion._replace(motor_w=min(motion.motor_w, allowed_w))

    def needed_w(
        self, speed_ms: float, target_ms: float, grade: float, dt_s: float
    ) -> tuple[float, float]:
        """The electrical power that this step would take of any motor, and the most of that
        which this one can use. Braking needs none."""
        vehicle, mean_ms = self._vehicle, 0.5 * (speed_ms + target_ms)
        wheel_w = max(0.0, self._wheel_w(speed_ms, target_ms, grade, dt_s))
        usable_w = min(wheel_w, vehicle.motor_w, vehicle.max_force_n * mean_ms)
        needed_w, most_w = (w / self._efficiency(w, mean_ms) for w in (wheel_w, usable_w))
        return needed_w, most_w

    def with_less_regen(self, speed_ms: float, motion: Motion, accepted_w: float) -> Motion:
        """Hand the friction brakes whatever the pack refused. Both powers are negative."""
        braking_w = regenerated_w = 0.0
        mean_ms = 0.5 * (speed_ms + motion.speed_ms)
        for _ in range(4):
            # Efficiency depends on the power sought, but so weakly that this settles at once.
            braking_w = -motion.motor_w / self._efficiency(braking_w, mean_ms)
            regenerated_w = -accepted_w / self._efficiency(regenerated_w, mean_ms)
        return Motion(motion.speed_ms, accepted_w, motion.friction_w + braking_w - regenerated_w)

    def loss_w(self, speed_ms: float, motion: Motion, grade: float, dt_s: float) -> float:
        """What the motor, the inverter and the gears turned to heat in that motion."""
        wheel_w = self._wheel_w(speed_ms, motion.speed_ms, grade, dt_s)
        return max(0.0, motion.motor_w - wheel_w - motion.friction_w)

    def _reach(
        self, speed_ms: float, end_ms: float, grade: float, dt_s: float, allowed_w: float
    ) -> tuple[Motion, bool]:
        vehicle = self._vehicle
        mean_ms = 0.5 * (speed_ms + end_ms)
        wheel_w = self._wheel_w(speed_ms, end_ms, grade, dt_s)
        if wheel_w >= 0:
            motor_w = wheel_w / self._efficiency(wheel_w, mean_ms)
            within_motor = wheel_w <= min(vehicle.motor_w, vehicle.max_force_n * mean_ms)
            return Motion(end_ms, motor_w, 0.0), within_motor and motor_w <= allowed_w
        fade = min(1.0, 3.6 * mean_ms / vehicle.regen_full_above_kmh)
        braking_w = fade * min(-wheel_w, vehicle.regen_w, vehicle.max_force_n * mean_ms)
        motor_w = -braking_w * self._efficiency(braking_w, mean_ms)
        return Motion(end_ms, motor_w, -wheel_w - braking_w), True

    def _wheel_w(self, speed_ms: float, end_ms: float, grade: float, dt_s: float) -> float:
        mean_ms = 0.5 * (speed_ms + end_ms)
        return mean_ms * (
            self._inertia_kg * (end_ms - speed_ms) / dt_s
            + (self._constant_n + self._weight_n * grade) / math.hypot(1, grade)
            + (self._linear + self._quadratic * mean_ms) * mean_ms
        )

    def _efficiency(self, wheel_w: float, mean_ms: float) -> float:
        if (copper := self._vehicle.copper_loss_w_per_kn2) is not None:
            # The windings' loss goes with the square of the torque, whatever the speed.
            share = copper * wheel_w / (1000 * mean_ms) ** 2 if wheel_w else 0.0
            return self._vehicle.gear_efficiency / (1 + share)
        load = min(1.0, wheel_w / self._vehicle.motor_w)
        above = bisect(_LOADS, load, 0, len(_LOADS) - 1)
        share = (load - _LOADS[above - 1]) / (_LOADS[above] - _LOADS[above - 1])
        motor = _EFFICIENCIES[above - 1] + share * (_EFFICIENCIES[above] - _EFFICIENCIES[above - 1])
        return motor * self._vehicle.gear_efficiency
