"""Varied simulated drives, for training and testing predictors."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from controllers.policies.predictive import Predictive
from cosim.foundations.catalogue import shipped
from cosim.foundations.progress import Report
from cosim.foundations.scenario.keys import SENSOR_GRADES
from cosim.foundations.scenario.scenario import Scenario
from cosim.workflows.drive.session import run

_LEGS_A_DRIVE = 3
_FASTEST_CHARGE_C, _CARS_SHARE = 3.0, 0.25
# `hot-highway` drives US06, which is left out so that the scenario stays a test.
_HELD_OUT_CYCLE = "us06"


def random_scenario(
    seed: int, index: int, cells: Sequence[str] = (), cycles: Sequence[str] = ()
) -> Scenario:
    """The benchmark's recorded scores are of these drives, so the draws must stay as they are."""
    random = np.random.default_rng([seed, index])
    # Forecasts matter where a limit is near, so most drives are hot.
    ambient_c = random.uniform(28, 43) if random.uniform() < 0.7 else random.uniform(-15, 28)
    controller = str(random.choice(["none", "thermostat", "explorer", *["predictive"] * 3]))
    legs = [_random_leg(random, cycles, may_stop=bool(number)) for number in range(_LEGS_A_DRIVE)]
    trailer_kg = float(random.choice([0.0, 0.0, random.uniform(500, 1600)]))
    limit_c = random.uniform(40, 50)

    def by_ratio(low: float, high: float) -> float:
        return float(low * (high / low) ** random.uniform())

    keys: dict[str, Any] = {
        "name": f"drive-{index:03d}",
        "seed": int(random.integers(2**31)),
        "ambient_c": ambient_c,
        "drive": legs[0] | {"then": legs[1:]},
        "vehicle.name": str(random.choice(list(shipped("vehicle")))),
        "vehicle.trailer_kg": trailer_kg,
        "vehicle.trailer_drag_area_m2": trailer_kg / 2000,
        "plant.capacity_ah": by_ratio(60, 230),
        "plant.initial_soc": random.uniform(0.5, 0.98),
        "plant.initial_temperature_c": min(ambient_c + random.uniform(-2, 6), limit_c - 1),
        "cooling.chiller_w": by_ratio(400, 6000),
        "cooling.plate_w_k": by_ratio(180, 900),
        "cooling.coolant_j_k": by_ratio(20_000, 60_000),
        "sensors.temperature_noise_k": random.uniform(0.01, 0.05),
        "controller.limit_c": limit_c,
        # A runaway far past any limit would outweigh every other drive in a squared error.
        "limits.shutdown_c": limit_c + 10,
        # The data must not depend on the predictor that will be trained on it.
        "predictor.name": "linear-trend",
        "controller.name": controller,
    }
    if controller == "explorer":
        keys["controller.name"] = "controllers.policies.explorer:Explorer"
        keys["controller.options"] = {"seed": keys["seed"]}
    elif controller == "predictive":
        keys["controller.options.cool_margin_k"] = Predictive().cool_margin_k + random.uniform(
            -2, 4
        )
    if cells:
        keys["plant.parameters"] = cells[index % len(cells)]
    return Scenario().with_overrides(keys)


def training_scenario(
    seed: int, index: int, cells: Sequence[str] = (), cycles: Sequence[str] = ()
) -> Scenario:
    """A random drive, widened to a car's sensors, fast charges, real cars and more cold."""
    scenario = random_scenario(seed, index, cells, cycles)
    random = np.random.default_rng([seed, index, 1])
    keys: dict[str, Any] = {
        "sensors": _random_sensors(random),
        "bms.seed": scenario.seed,
        "plant.capacity_ah": scenario.plant.capacity_ah * random.uniform(1, 1.5),
    }
    if random.uniform() < 0.15:
        keys["ambient_c"] = random.uniform(-20, 10)
        keys["plant.initial_temperature_c"] = keys["ambient_c"] + random.uniform(0, 15)
    if random.uniform() < 0.5:
        charge = {
            "charge_to_soc": random.uniform(0.7, 0.9),
            "charge_c_rate": min(random.uniform(1.5, 3.5), _FASTEST_CHARGE_C),
            "charger_w": random.uniform(100e3, 350e3),
            "longest_charge_s": 1800.0,
        }
        keys["drive.then"] = [charge, scenario.drive.then[-1].model_dump(exclude_unset=True)]
        keys["limits.charge_c_rate"] = _FASTEST_CHARGE_C
        keys["plant.initial_soc"] = random.uniform(0.3, 0.65)
    scenario = scenario.with_overrides(keys)
    if random.uniform() < _CARS_SHARE:
        car = str(random.choice(list(shipped("car"))))
        return scenario.with_overrides({"car": car, "solar_w_m2": random.uniform(0, 900)})
    return scenario


def simulate_drives(
    folder: Path, count: int, seed: int, cells: Sequence[str], show: Report
) -> None:
    for index in range(count):
        scenario = training_scenario(seed, index, cells)
        run(scenario).save(folder / scenario.name, report=False)
        show((index + 1) / count)


def _random_sensors(random: np.random.Generator) -> dict[str, Any]:
    """Each bias has its own sign and size, so that a learner cannot take one for granted."""
    grade = "production" if random.uniform() < 0.75 else "lab"
    keys: dict[str, Any] = {"grade": grade}
    for key, usual in SENSOR_GRADES[grade].items():
        if "bias" in key or key.endswith("error"):
            keys[key] = usual * random.uniform(-1.5, 1.5)
        elif "noise" in key or "lag" in key:
            keys[key] = usual * random.uniform(0.5, 1.5)
        else:
            keys[key] = usual * float(random.choice([1.0, 1.0, 1.0, 0.5]))
    if grade == "lab":
        keys["temperature_noise_k"] = random.uniform(0.01, 0.05)
    # Voltage, current and temperature must always be enough.
    fitted = random.uniform()
    return keys | {"ambient": fitted > 0.2, "coolant": fitted > 0.3}


def _random_leg(
    random: np.random.Generator, cycles: Sequence[str], *, may_stop: bool
) -> dict[str, Any]:
    draw = random.uniform() if may_stop else 1.0
    if draw < 0.1:
        return {"rest_s": random.uniform(200, 900)}
    if draw < 0.3:
        return {
            "charge_to_soc": random.uniform(0.7, 0.95),
            "charge_c_rate": random.uniform(0.7, 1.5),
            "longest_charge_s": 1800.0,
        }
    cycles = cycles or [name for name in shipped("cycle") if name != _HELD_OUT_CYCLE]
    # Gentle cycles barely warm a pack, so the motorway ones are drawn more often.
    weights = np.array(
        [3.0 if name.startswith(("artemis_motorway", "hwfet")) else 1.0 for name in cycles]
    )
    return {
        "cycle": str(random.choice(cycles, p=weights / weights.sum())),
        "speed_scale": random.uniform(0.85, 1.3),
        "grade_percent": float(random.choice([0.0, random.uniform(-3, 6)])),
    }
