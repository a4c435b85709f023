import math

import pytest

from plant_models.vehicle.vehicle import Driveline, Vehicle


def driveline(**keys):
    base = {
        "mass_kg": 2000.0,
        "road_load": [100.0, 2.0, 0.4],
        "motor_w": 100e3,
        "max_force_n": 8000.0,
        "regen_w": 40e3,
        "auxiliary_w": 0.0,
        "rotating_mass_fraction": 0.0,
        "gear_efficiency": 1.0,
    }
    return Driveline(Vehicle(**base | keys))


def test_cruising_uphill_takes_road_load_and_gravity():
    angle = math.atan(0.08)
    force_n = 100 * math.cos(angle) + 2 * 25 + 0.4 * 25**2 + 2000 * 9.81 * math.sin(angle)
    assert driveline().follow(25, 25, 0.08, 1).motor_w == pytest.approx(force_n * 25 / 0.95)


def test_drag_and_rolling_coefficients_equal_their_road_load():
    keys = {"drag_coefficient": 0.3, "frontal_area_m2": 2.0, "rolling_coefficient": 0.01}
    assert driveline(road_load=None, **keys).follow(20, 21, 0, 1) == pytest.approx(
        driveline(road_load=[196.2, 0.0, 0.36]).follow(20, 21, 0, 1)
    )


def test_limited_power_buys_only_its_own_kinetic_energy():
    motion = driveline(road_load=[0.0, 0.0, 0.0]).follow(20, 30, 0, 1, allowed_w=50e3)
    assert 0.5 * 2000 * (motion.speed_ms**2 - 20**2) == pytest.approx(0.95 * 50e3, rel=1e-5)


def test_the_motor_limits_force_when_slow_and_power_when_fast():
    car = driveline(road_load=[0.0, 0.0, 0.0])
    assert car.follow(0, 10, 0, 1).speed_ms == pytest.approx(4.0)
    assert car.follow(30, 40, 0, 1).speed_ms == pytest.approx(math.sqrt(30**2 + 100))


def test_friction_takes_what_the_motor_and_the_pack_cannot():
    car = driveline(road_load=[0.0, 0.0, 0.0])
    braking_w = 0.5 * 2000 * (30**2 - 26**2)
    motion = car.follow(30, 26, 0, 1)
    assert (motion.motor_w, motion.friction_w) == pytest.approx((-38e3, braking_w - 40e3))
    assert car.with_less_regen(30, motion, 0.0).friction_w == pytest.approx(braking_w)


def test_regeneration_fades_at_walking_pace():
    motion = driveline(road_load=[0.0, 0.0, 0.0]).follow(1, 0, 0, 1)
    assert motion.friction_w == pytest.approx(1000 * (1 - 1.8 / 10))


def test_the_copper_loss_goes_with_the_square_of_the_force_at_any_speed():
    car = driveline(road_load=[1000.0, 0.0, 0.0], copper_loss_w_per_kn2=500.0)
    for speed_ms in (5, 20):
        assert car.follow(speed_ms, speed_ms, 0, 1).motor_w == pytest.approx(1000 * speed_ms + 500)
