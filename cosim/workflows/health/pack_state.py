"""The series-pack estimator on a simulated charge of a scenario's own groups."""

from typing import Any

import numpy as np

from controllers.health.pack.generator import STATES, state_of
from controllers.health.pack.linear import CellCounter
from cosim.foundations.files.records import Floats
from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.packs import build_pack, spec_of
from cosim.loop.sensors import Sensors
from plant_models.protocols import Demand

_C_RATE, _STEP_S = 0.25, 120.0
# The charge stops when the weakest group is full, so only what every pack reaches is read.
_STEPS = 66
_REFERENCES, _NOISY_COPIES = np.linspace(0.7, 1.0, 31), 4


def estimate_pack_state(scenario: Scenario) -> dict[str, Any] | None:
    """Count good, moderate and bad groups from the sensed voltage of a slow charge from empty.

    The estimator is fitted to like charges of packs of equal cells. Only aged cells change shape.
    """
    groups = scenario.plant.groups
    if not (groups and scenario.has_built_in_pack and spec_of(scenario).ages):
        return None
    start = {"ambient_c": 25.0, "plant.initial_temperature_c": 25.0, "plant.initial_soc": 0.02}
    tested = scenario.with_overrides(start | {"plant.solver": "fast", "ageing.enabled": True})
    equal = [
        tested.with_overrides({"plant.groups": [], "plant.initial_soh": h}) for h in _REFERENCES
    ]
    curves_v = np.vstack(
        [_sensed_charges(each, 1 + n, _NOISY_COPIES) for n, each in enumerate(equal)]
    )
    states, folds = (
        np.repeat(each, _NOISY_COPIES)
        for each in (state_of(_REFERENCES), np.arange(len(equal)) % 3)
    )
    counts = CellCounter(curves_v, states, folds).predict(
        _sensed_charges(tested, 0, 1), len(groups)
    )[0]
    actual = np.bincount(state_of(build_pack(tested).sohs()), minlength=len(STATES))
    return {
        "estimated": dict(zip(STATES, counts.tolist(), strict=True)),
        "actual": dict(zip(STATES, actual.tolist(), strict=True)),
        "miscounted": int(np.abs(counts - actual).sum()) // 2,
    }


def _sensed_charges(scenario: Scenario, seed: int, copies: int) -> Floats:
    pack = build_pack(scenario).pack
    sensors = Sensors(
        scenario.sensors.model_copy(update={"delay_s": 0.0}), scenario.seed + seed, 1, pack.state
    )
    demand, volts = Demand(0.0, 25.0, current_a=-_C_RATE * pack.nameplate.capacity_ah), []
    parts = int(np.ceil(_STEP_S / scenario.cooling.longest_idle_step_s))
    for _ in range(_STEPS):
        for _ in range(parts):
            sensors.track(pack.step(demand, _STEP_S / parts))
        volts.append([sensors.read()[0] for _ in range(copies)])
    return np.asarray(np.transpose(volts) / scenario.plant.series)
