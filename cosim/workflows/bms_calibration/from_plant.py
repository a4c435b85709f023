"""A calibration from tests of a plant, of whatever kind."""

from collections.abc import Iterator, Sequence
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from controllers.calibration import OcvTable
from cosim.foundations.errors import ComponentError
from cosim.foundations.files.fingerprint import fingerprint
from cosim.foundations.progress import progress_bar
from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.plugins import short_label
from cosim.workflows.bms_calibration import charge_test
from cosim.workflows.bms_calibration.charge_test import FoundMap, measure_charge_map
from cosim.workflows.bms_calibration.fitting import (
    USUAL_J_K_WH,
    fitted,
    poor_fits,
    replay,
    scores,
    tolerances,
)
from cosim.workflows.bms_calibration.ocv_test import Ocv, measure_ocv
from cosim.workflows.bms_calibration.records import Calibrated, Record
from cosim.workflows.bms_calibration.rig import Rig, Run
from cosim.workflows.bms_calibration.thermal_fit import Expected, Figure, ThermalFit

_METHOD = (
    "Each test started a fresh plant, gave it currents, an ambient temperature and commands, and "
    "read its outputs. Nothing was read from inside it."
)
_COLDEST_C, _HOTTEST_C = 2.0, 55.0
_USUAL_AIR_TAU_S, _USUAL_ERROR_K = 8000.0, 0.1
_TESTS_WITHOUT_CHARGES = 9


def calibrate_plant(scenario: Scenario) -> Calibrated:
    done, tests = count(1), _TESTS_WITHOUT_CHARGES + len(charge_test.STARTS + charge_test.CHECKS)
    with progress_bar("Testing the plant") as show:
        rig = Rig(scenario, lambda: show(min(1.0, next(done) / tests)))
        tests = tests if rig.has_anode else _TESTS_WITHOUT_CHARGES
        ocv, pulses = measure_ocv(rig), _pulse_and_thermal_tests(rig)
        records = list(rig.records)
        with rig.test("drive that was held out", 0.7, 15.0) as run:
            _drive(run)
        held_out = rig.records[len(records) :]
        if not (pulses and held_out):
            raise ComponentError(" ".join(["the plant failed under load.", *rig.notes]))
        found_map = measure_charge_map(rig, scenario.limits) if rig.has_anode else None
    rating = rig.rating
    usual_j_k = USUAL_J_K_WH * rating.capacity_ah * rating.nominal_voltage_v
    heat_capacity = Figure(usual_j_k, 2.0, usual_j_k / 100, usual_j_k * 100)
    expected = Expected(heat_capacity, _USUAL_AIR_TAU_S, _USUAL_ERROR_K)
    table = OcvTable(
        socs=ocv.socs.tolist(), voltage_v=ocv.voltage_v.tolist(), entropic_v=[0.0] * len(ocv.socs)
    )
    with progress_bar("Fitting") as show:
        calibration, fit = fitted(
            rating, ocv.capacity_ah, table, ocv.tolerance_v, pulses, records, expected, show
        )
    replays = [replay(calibration, record) for record in held_out]
    score = scores(replays)
    update: dict[str, Any] = {
        "soh": scenario.plant.least_soh if scenario.has_built_in_pack else 1.0,
        "charge_map": found_map.table if found_map else None,
        "tolerances": tolerances(score, fit, ocv.capacity_tolerance, ocv.tolerance_v),
    }
    files = scenario.fmu.file, scenario.fmu.map, scenario.thermal.file, scenario.thermal.map
    provenance: dict[str, Any] = {"data": [fingerprint(file) for file in files if file]}
    provenance |= {"lowest_anode_mv": found_map.lowest_anode_mv} if found_map else {}
    return Calibrated(
        calibration.model_copy(update=update),
        _subject(scenario),
        _METHOD,
        "a drive that was held out of the fit",
        replays,
        _about_the_map(rig, found_map, scenario),
        rig.plant_notes,
        [*poor_fits(score), *rig.notes, *_assumptions(ocv, pulses, fit, found_map)],
        provenance,
    )


def _pulse_and_thermal_tests(rig: Rig) -> list[Record]:
    """Return the pulses. After each, the same plant goes on to a test of its heat."""
    pulses = []
    for celsius, name, then in (
        (-20.0, "air", _in_warmer_air),
        (0.0, "heater", _heated),
        (20.0, "load", _loaded),
        (45.0, "chiller", _cooled),
    ):
        with rig.test(f"{name} test from {celsius:g} °C", 0.55, celsius) as run:
            first_row = run.rows - 1
            for seconds, c_rate in ((10, 0.4), (30, 0.0), (600, 0.4), (400, 0.0)):
                run.hold(seconds, c_rate)
            pulses.append(run.record(first_row))
            then(run)
    return pulses


def _in_warmer_air(run: Run) -> None:
    run.ambient_c = 30.0
    run.hold(2400)


def _heated(run: Run) -> None:
    for seconds, share in ((300, 0.1), (300, 0.5), (300, 0.0), (2400, 1.0)):
        run.hold(seconds, heating=share, until=lambda: run.state.temperature_c > _HOTTEST_C)
    run.hold(600)


def _cooled(run: Run) -> None:
    run.ambient_c = 25.0
    for seconds, share in ((300, 0.1), (300, 0.5), (300, 0.0), (2400, 1.0)):
        run.hold(seconds, cooling=share, until=lambda: run.state.temperature_c < _COLDEST_C)
    run.hold(600)


def _loaded(run: Run) -> None:
    """Currents that alternate make heat by loss alone, and steady ones show the entropic heat."""

    def is_hot() -> bool:
        return run.state.temperature_c > _HOTTEST_C

    run.hold(1500, cooling=1.0, until=lambda: run.state.temperature_c < _COLDEST_C)
    for c_rate in (1.5, -1.0, -0.5) * 6:
        run.hold(40, c_rate, until=is_hot)
    run.hold(600)
    run.hold(900, 1.0, until=is_hot)
    run.hold(1800, -0.7, cooling=0.5, until=is_hot)
    run.hold(300)


def _drive(run: Run) -> None:
    """Forty minutes of random load, with the heater on for a while and later the chiller."""
    random, began_s = np.random.default_rng(0), run.time_s
    for until_s, cooling, heating in ((600, 0, 0.7), (1500, 0, 0), (2100, 0.8, 0), (2400, 0, 0)):
        while run.time_s - began_s < until_s:
            c_rate = float(np.clip(random.normal(0.55, 0.8), -0.7, 2.0))
            run.hold(random.uniform(5, 40), c_rate, cooling, heating)


def _subject(scenario: Scenario) -> str:
    if scenario.plant.custom:
        return short_label(scenario.plant.custom)
    return Path(scenario.fmu.file).name if scenario.fmu.file else f"the pack of {scenario.name}"


def _about_the_map(rig: Rig, found: FoundMap | None, scenario: Scenario) -> str:
    if found is None:
        why = "No charge showed a limit" if rig.has_anode else "It gives no anode potential"
        return f"{why}, so the file has no charge map. Give your own as limits.charge_map."
    margin_mv = scenario.limits.anode_margin_mv
    return (
        f"The charge map aims to hold the anode {margin_mv:g} mV above plating, up to "
        f"{found.table.most_c_rate:g}C. In two charges by it, the lowest was "
        f"{found.lowest_anode_mv:+.0f} mV."
    )


def _assumptions(
    ocv: Ocv, pulses: Sequence[Record], fit: ThermalFit | None, found: FoundMap | None
) -> Iterator[str]:
    low, high = ocv.span
    if low > 0.025 or high < 0.975:
        yield f"It went only from SOC {low:.2f} to {high:.2f}. Beyond, the OCV is extrapolated."
    seen_c = np.concatenate([record.cell_c for record in pulses])
    if seen_c.min() > -10 or seen_c.max() < 35:
        yield (
            f"It could be tested only from {seen_c.min():.0f} to {seen_c.max():.0f} °C. Beyond, "
            "the resistances are assumed to change as a usual cell's do."
        )
    if found and found.lowest_anode_mv < 0:
        yield "The charge map lets the anode fall below 0 V. Raise limits.anode_margin_mv."
    if fit is None:
        yield (
            "It gives no temperature that moves, or no voltage to work out its heat from, so the "
            "file has no thermal figures and no entropic heat."
        )
        return
    for command, power_w in (("cooling", fit.model.chiller_w), ("heating", fit.model.heater_w)):
        if not power_w:
            yield f"The {command} command has no effect, so its power is 0 W."
    if not fit.has_two_masses:
        yield "It shows no coolant, and acts as one thermal mass."
    elif not any(record.has_coolant for record in pulses):
        yield "It gives no coolant temperature, so the coolant is inferred from the cells."
