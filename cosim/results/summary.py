"""The content of `summary.json`."""

import platform
from dataclasses import asdict, dataclass
from functools import cache
from importlib.metadata import version
from typing import Any

import pandas as pd

from controllers.protocols import Rating
from controllers.supervisor.supervisor import Event
from cosim.health.pack_state import estimate_pack_state
from cosim.results.events import match_events
from cosim.results.folder import finite_or_none
from cosim.results.forecasts import score_run
from cosim.results.verdicts import check_requirements
from cosim.scenario.scenario import Scenario
from cosim.scores import recall_warnings

FORMAT_VERSION = 2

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
    kpis: dict[str, float]
    health: dict[str, Any] | None
    notes: list[str]
    problems: list[str]
    warnings: list[str]
    wall_s: float
    loop_s: float
    controller_s: float
    events: list[Event]


def early_ending(stop_reason: str) -> list[str]:
    """Whoever interrupts a run knows that they did, so that is no problem to report."""
    return [] if stop_reason in ("completed", "interrupted") else [STOP_REASONS[stop_reason]]


def summarise(scenario: Scenario, rows: pd.DataFrame, facts: RunFacts) -> dict[str, Any]:
    scores = score_run(rows, facts.predictors[1:])
    recalled = recall_warnings({facts.predictors[0]: scores["forecast"], **scores["shadows"]})
    problems = [*early_ending(facts.stop_reason), *facts.problems]
    summary: dict[str, Any] = finite_or_none(
        {
            "format_version": FORMAT_VERSION,
            "scenario": scenario.name,
            "stop_reason": facts.stop_reason,
            "failure": facts.failure,
            "controller": facts.controller,
            "predictor": facts.predictors[0],
            "kpis": facts.kpis,
            **scores,
            "health": facts.health,
            "pack_state": estimate_pack_state(scenario),
            **match_events(scenario.faults, facts.events),
            "rating": asdict(facts.rating),
            "notes": facts.notes,
            "problems": problems,
            "warnings": [*problems, *facts.warnings, *recalled],
            "timing": {
                "wall_s": facts.wall_s,
                "loop_s": facts.loop_s,
                "controller_s": facts.controller_s,
            },
            "versions": versions(),
        }
    )
    return summary | {"requirements": check_requirements(scenario.requirements, summary)}


@cache
def versions() -> dict[str, str]:
    packages = ("battery-cosim", "pybamm", "casadi", "onnxruntime", "numpy")
    return {"python": platform.python_version()} | {name: version(name) for name in packages}
