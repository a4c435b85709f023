"""The content of `summary.json`."""

import math
import platform
from dataclasses import asdict, dataclass
from functools import cache
from importlib.metadata import version
from typing import Any

import pandas as pd

from controllers.health.life.drive import ASSUMPTION
from controllers.protocols import HORIZONS_S, Health, Rating
from controllers.supervisor.supervisor import Event
from cosim.health.pack_state import estimate_pack_state
from cosim.results.events import match_events
from cosim.results.folder import finite_or_none
from cosim.results.kpis import key_figures, score_run
from cosim.results.verdicts import check_requirements
from cosim.scenario.scenario import Scenario

FORMAT_VERSION = 1

STOP_REASONS = {
    "completed": "The drive was completed.",
    "pack_empty": "The pack reached its lowest allowed state of charge.",
    "voltage_cutoff": "The pack reached its lowest voltage and could give no useful power.",
    "over_temperature": "The pack reached its shutdown temperature.",
    "interrupted": "The run was interrupted; this is the part computed.",
    "failed": "A component failed; this is the part computed.",
}


@dataclass(frozen=True, slots=True)
class RunFacts:
    """What a session knows beyond its rows. The first predictor is the acting one."""

    stop_reason: str
    failure: str | None
    controller: str
    predictors: list[str]
    rating: Rating
    health: Health | None
    capacity_used: float
    notes: list[str]
    warnings: list[str]
    wall_s: float
    loop_s: float
    controller_s: float
    events: list[Event]


def summarise(scenario: Scenario, rows: pd.DataFrame, facts: RunFacts) -> dict[str, Any]:
    def scores(shadow: str | None) -> dict[str, Any]:
        return {str(horizon_s): score_run(rows, horizon_s, shadow) for horizon_s in HORIZONS_S}

    used = facts.capacity_used if facts.health else math.nan
    summary: dict[str, Any] = finite_or_none(
        {
            "format_version": FORMAT_VERSION,
            "scenario": scenario.name,
            "stop_reason": facts.stop_reason,
            "failure": facts.failure,
            "controller": facts.controller,
            "predictor": facts.predictors[0],
            "kpis": key_figures(rows, scenario.controller.limit_c)
            | {"life_used_ppm": 1e6 * used / (1 - scenario.life.end_of_life)},
            "forecast": scores(None),
            "shadows": {label: scores(label) for label in facts.predictors[1:]},
            "health": _health(scenario, facts),
            "pack_state": estimate_pack_state(scenario),
            **match_events(scenario.faults, facts.events),
            "rating": asdict(facts.rating),
            "notes": facts.notes,
            "warnings": facts.warnings,
            "timing": {
                "wall_s": facts.wall_s,
                "loop_s": facts.loop_s,
                "controller_s": facts.controller_s,
            },
            "versions": versions(),
        }
    )
    return summary | {"requirements": check_requirements(scenario.requirements, summary)}


def _health(scenario: Scenario, facts: RunFacts) -> dict[str, Any] | None:
    if facts.health is None:
        return None
    return {
        "soh": facts.health.soh,
        "rul_cycles": facts.health.rul_cycles,
        "rul_interval_cycles": facts.health.rul_interval_cycles,
        "assumption": ASSUMPTION,
    }


@cache
def versions() -> dict[str, str]:
    packages = ("battery-cosim", "pybamm", "casadi", "onnxruntime", "numpy")
    return {"python": platform.python_version()} | {name: version(name) for name in packages}
