"""The BMS's tracker of health for a life, and the rest voltages that its gauge goes by."""

import numpy as np

from controllers.health.onboard.calibrated import load_life_models
from controllers.health.onboard.gauge import OcvCurves
from controllers.health.onboard.tracker import LifeTracker
from cosim.foundations.scenario.keys import SensorTable
from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.bms.calibrations import stored_calibration
from cosim.loop.packs import cells_in_parallel, spec_of
from cosim.loop.sheet_errors import SheetErrors
from cosim.workflows.health.twin import known_ageing
from plant_models.cell import open_cell
from plant_models.cell.wear import set_wear, wear_at

_SOHS = (0.56, 1.02)
_LEAST_V, _TESTED_TO_V, _LEAST_GAIN = 0.0002, 0.005, 0.003


def life_tracker(scenario: Scenario, first_soh: float = 1.0) -> LifeTracker:
    scenario, life = scenario.with_overrides({"ageing.enabled": True}), scenario.life
    curves, built_in = None, scenario.has_built_in_pack
    if life.soh_estimator != "capacity-network":
        curves = _of_our_cell(scenario) if built_in else _of_another_plant(scenario, first_soh)
    return LifeTracker(
        load_life_models(life.models),
        known_ageing(scenario, built_in=built_in, exact=False).model,
        curves,
        life.rul_estimator,
        life.end_of_life,
    )


def _of_our_cell(scenario: Scenario) -> OcvCurves:
    """Those of another cell of the type. Of PyBaMM's mechanisms, only the SEI has aged it."""
    spec = spec_of(scenario)
    cell = open_cell(spec, compiled=scenario.plant.compile)
    # A fitted law leaves the curve's shape as it is.
    sohs = np.linspace(*_SOHS, 47 if spec.ageing else 2)
    socs, volts = np.linspace(0, 1, 251), []
    for soh in sohs:
        set_wear(cell, wear_at(cell, soh))
        volts.append([[cell.reset(soc, celsius).voltage_v for soc in socs] for celsius in (25, 45)])
    mild_v, hot_v = np.moveaxis(np.array(volts), 1, 0)
    capacity = cell.facts.capacity_ah / cell.facts.nominal_capacity_ah
    errors = SheetErrors(scenario.bms)
    table = sohs, socs, mild_v + errors.ocv_v(socs), (hot_v - mild_v) / 20, capacity
    pack_ah = cells_in_parallel(scenario, cell.facts) * cell.facts.nominal_capacity_ah
    sizes = scenario.plant.series, pack_ah, errors.tolerances.ocv_v, cell.facts.hysteresis_v
    return OcvCurves(*table, *_tolerances(scenario.sensors, *sizes))


def _of_another_plant(scenario: Scenario, first_soh: float) -> OcvCurves:
    """From its calibration, or else from a test of its rest voltages as it starts."""
    from cosim.workflows.bms_calibration.ocv_test import measure_ocv
    from cosim.workflows.bms_calibration.rig import Rig

    if stored := stored_calibration(scenario):
        rating, capacity_ah, tolerance_v = (
            stored.rating,
            stored.capacity_ah,
            stored.tolerances.ocv_v,
        )
        socs, volts = np.array(stored.ocv.socs), np.array(stored.ocv.voltage_v)
    else:
        rig = Rig(scenario, lambda: None)
        (socs, volts, tolerance_v, capacity_ah, *_), rating = measure_ocv(rig), rig.rating
    curves_v = np.tile(np.maximum.accumulate(volts), (len(_SOHS), 1))
    capacity = capacity_ah / rating.capacity_ah / first_soh
    sizes = rating.cells_in_series, rating.capacity_ah, _TESTED_TO_V, tolerance_v
    table = np.array(_SOHS), socs, curves_v, 0 * curves_v, capacity
    return OcvCurves(*table, *_tolerances(scenario.sensors, *sizes))


def _tolerances(
    sensors: SensorTable, series: int, pack_ah: float, table_v: float, hysteresis_v: float
) -> tuple[float, float, float, float]:
    """The BMS is told how large the sensors' errors may be, and never their signs."""
    return (
        _LEAST_V + table_v / 2 + abs(sensors.voltage_bias_v) / series / 2,
        hysteresis_v + sensors.voltage_resolution_v / series / 12**0.5,
        _LEAST_GAIN + abs(sensors.current_gain_error),
        abs(sensors.current_bias_a) / pack_ah,
    )
