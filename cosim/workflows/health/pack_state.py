"""The series-pack estimator on a simulated charge of a scenario's own unequal cells."""

from typing import Any

import numpy as np

from controllers.health.pack.generator import STATES, Integers, state_of
from controllers.health.pack.linear import CellCounter
from cosim.foundations.files.records import Floats
from cosim.foundations.scenario.scenario import Scenario, thermal_model_of
from cosim.loop.packs import build_pack, spec_of
from cosim.loop.sensors import AtSensors, Sensors
from plant_models.pack.unequal import UnequalPack
from plant_models.protocols import Demand

_C_RATE, _STEP_S = 0.25, 120.0
# The charge stops when the weakest element is full, so only what every pack reaches is read.
_STEPS = 66
_SOHS, _RESISTANCES = np.linspace(0.7, 1.0, 31), (0.8, 1.0, 1.3, 1.7)
_NOISY_COPIES, _READS_AVERAGED = 2, 8


def estimate_pack_state(scenario: Scenario) -> dict[str, Any] | None:
    """Count good, moderate and bad elements from the sensed voltage of a slow charge from empty."""
    is_unequal = scenario.plant.groups or scenario.plant.spread
    if not (is_unequal and scenario.has_built_in_pack and spec_of(scenario).ages):
        return None
    curve_v, sohs = pack_charge(scenario)
    references_v, reference_sohs, folds = reference_charges(scenario)
    counter = CellCounter(references_v, state_of(reference_sohs), folds)
    counts = counter.predict(curve_v[None], len(sohs))[0]
    actual = np.bincount(state_of(sohs), minlength=len(STATES))
    return {
        "estimated": dict(zip(STATES, counts.tolist(), strict=True)),
        "actual": dict(zip(STATES, actual.tolist(), strict=True)),
        "miscounted": int(np.abs(counts - actual).sum()) // 2,
    }


def pack_charge(scenario: Scenario) -> tuple[Floats, Floats]:
    """The sensed voltage for each cell in series, and every element's true health."""
    volts, shares, sohs = _charge(scenario)
    return _sensed(scenario, (shares @ volts)[None], 0)[0], sohs


def reference_charges(scenario: Scenario) -> tuple[Floats, Floats, Integers]:
    """Charges of single cells, their health, and folds that keep each health together.

    They span resistances too, or a cell of high resistance would pass for a faded one.
    """
    groups = [{"soh": soh, "resistance": r} for soh in _SOHS.tolist() for r in _RESISTANCES]
    volts, _, sohs = _charge(scenario.with_overrides({"plant.groups": groups, "plant.spread": {}}))
    folds = np.arange(len(groups)) // len(_RESISTANCES) % 3
    copies = np.repeat(np.arange(len(groups)), _NOISY_COPIES)
    return _sensed(scenario, volts[copies], 1), sohs[copies], folds[copies]


def _charge(scenario: Scenario) -> tuple[Floats, Floats, Floats]:
    """Each element's true voltage over the charge, its share of the string, and its health."""
    start = {"ambient_c": 25.0, "plant.initial_temperature_c": 25.0, "plant.initial_soc": 0.02}
    plain = {"plant.solver": "fast", "plant.balancing.bleed_a": 0.0, "ageing.enabled": True}
    built = build_pack(scenario.with_overrides(start | plain))
    pack, sohs, volts = built.pack, np.array(built.sohs()), []
    assert isinstance(pack, UnequalPack)
    demand = Demand(0.0, 25.0, current_a=-_C_RATE * pack.nameplate.capacity_ah)
    parts = int(np.ceil(_STEP_S / thermal_model_of(scenario).longest_idle_step_s))
    for _ in range(_STEPS):
        for _ in range(parts):
            pack.step(demand, _STEP_S / parts)
        volts.append(pack.cell_readings[0])
    return np.transpose(volts), pack.shares, sohs


def _sensed(scenario: Scenario, cells_v: Floats, seed: int) -> Floats:
    """As the pack's sensor would read a whole string of each."""
    series, sensors = scenario.plant.series, Sensors(scenario.sensors, scenario.seed + seed)

    def read(cell_v: float) -> float:
        truth = AtSensors(series * cell_v, 0.0, 25.0)
        return (
            sum(sensors.read(truth)[0] for _ in range(_READS_AVERAGED)) / _READS_AVERAGED / series
        )

    return np.asarray(np.vectorize(read)(cells_v))
