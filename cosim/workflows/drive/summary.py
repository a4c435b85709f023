"""The content of `summary.json`."""

import math
import time
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import pandas as pd

from cosim.foundations.results.columns import Columns
from cosim.foundations.results.folder import finite_or_none
from cosim.foundations.results.forecast_scores import forecast_warnings, rms
from cosim.foundations.results.junit import check_requirements
from cosim.foundations.results.kpis import key_figures
from cosim.foundations.results.run_forecasts import score_run
from cosim.foundations.results.stored_run import FORMAT_VERSION, early_ending
from cosim.foundations.results.versions import versions
from cosim.foundations.scenario.scenario import Scenario
from cosim.loop import problems
from cosim.loop.recorder import as_table
from cosim.loop.route import Phase
from cosim.loop.signals import HEALTH_FIGURES
from cosim.loop.system import System
from cosim.loop.unused_keys import unused_keys, unused_warnings
from cosim.workflows.drive.fault_events import match_events
from cosim.workflows.health.outlook import BUILT_IN, LifeOutlook, Settled
from cosim.workflows.health.pack_state import estimate_pack_state


def drive_kpis(
    scenario: Scenario, system: System, settled: Settled | None, rows: Columns
) -> dict[str, float]:
    return key_figures(rows, rows["phase"] == Phase.CHARGE, scenario.controller.limit_c) | {
        "life_used_ppm": 1e6 * settled.life_used if settled else math.nan,
        "missed_charges": float(len(system.driver.missed_charges)),
    }


def rows_and_summary(
    scenario: Scenario, system: System, outlook: LifeOutlook, opened_s: float
) -> tuple[pd.DataFrame, dict[str, Any]]:
    columns, parts, labels = system.columns(), system.master.parts, system.predictors.labels
    if (settled := outlook.settled(system.health)) and system.stop_reason:
        last = settled.health
        figures = last.soh, last.rul_cycles, *last.rul_interval_cycles
        for signal, figure in zip(HEALTH_FIGURES, figures, strict=True):
            columns[signal.name][-1] = figure
    rows, kpis = as_table(columns), drive_kpis(scenario, system, settled, columns)
    health = outlook.summary(settled, kpis)
    # With no RUL at the end, those along the way meant nothing either.
    if not (health and health["rul_cycles"] is not None):
        rows[["rul_cycles", "rul_lower_cycles", "rul_upper_cycles"]] = math.nan
    stop_reason, scores = system.stop_reason or "interrupted", score_run(rows, labels[1:])
    _add_bias_shares(scenario, scores["forecast"])
    found = [*early_ending(stop_reason), *_problems(scenario, system, rows, kpis, health)]
    recalled = forecast_warnings({labels[0]: scores["forecast"], **scores["shadows"]})
    unused = unused_keys(scenario, system.route, system.plant)
    of_parts = [each for part in parts for each in part.warnings]
    summary: dict[str, Any] = finite_or_none(
        {
            "format_version": FORMAT_VERSION,
            "scenario": scenario.name,
            "stop_reason": stop_reason,
            "failure": system.failure,
            "controller": system.control.label,
            "predictor": labels[0],
            "kpis": kpis,
            **scores,
            "health": health,
            "estimators": _soc_scores(system, rows) | outlook.side_by_side(settled),
            "pack_state": estimate_pack_state(scenario) if system.cells else None,
            **match_events(scenario.faults, system.supervisor.events if system.supervisor else []),
            "rating": asdict(system.rating),
            "notes": [note for part in parts for note in part.notes],
            "wiring": [diagram for part in reversed(parts) for diagram in part.diagrams()],
            "problems": found,
            "warnings": [*found, *of_parts, *unused_warnings(unused), *recalled],
            "unused_keys": unused,
            "timing": {
                "wall_s": time.perf_counter() - opened_s,
                "loop_s": system.loop_s,
                "controller_s": system.controller_s,
            },
            "versions": versions(),
        }
    )
    return rows, summary | {"requirements": check_requirements(scenario.requirements, summary)}


def _problems(
    scenario: Scenario,
    system: System,
    rows: pd.DataFrame,
    kpis: dict[str, float],
    health: dict[str, Any] | None,
) -> Iterator[str]:
    control, rul_cycles = scenario.controller, health["rul_cycles"] if health else None
    yield from problems.shortfall(kpis, rows)
    yield from problems.missed_charges(system.driver.missed_charges, rows, scenario)
    yield from problems.missed_life_target(
        rul_cycles, control.life_target_cycles, "is forecast to last"
    )
    yield from problems.over_limit(kpis, rows, control.limit_c)
    yield from problems.plating(kpis, rows, scenario)
    yield from problems.outside_fit(system.plant.fitted_range, rows, system.rating)


def _add_bias_shares(scenario: Scenario, scores: dict[str, Any]) -> None:
    """A forecast can be no better than the sensor that it is anchored to."""
    sensors = scenario.sensors
    bias_k = sensors.temperature_bias_k if sensors.thermometer else sensors.coolant_bias_k
    for score in scores.values():
        rmse_c = score["rmse_c"]
        score["sensor_bias_share"] = min(1.0, (bias_k / rmse_c) ** 2) if rmse_c else None


def _soc_scores(system: System, rows: pd.DataFrame) -> dict[str, Any]:
    if not system.soc_estimator:
        return {}
    columns = {system.soc_estimator: "estimated_soc", BUILT_IN: "built_in_soc"}
    misses = {label: rows[name] - rows["soc"] for label, name in columns.items() if name in rows}
    return {"soc": {label: {"rmse_points": 100 * rms(each)} for label, each in misses.items()}}
