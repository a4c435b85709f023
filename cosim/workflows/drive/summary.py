"""The content of `summary.json`."""

from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from controllers.protocols import Rating
from controllers.supervisor.supervisor import Event
from cosim.foundations.results.folder import finite_or_none
from cosim.foundations.results.forecast_scores import recall_warnings
from cosim.foundations.results.junit import check_requirements
from cosim.foundations.results.run_forecasts import score_run
from cosim.foundations.results.stored_run import FORMAT_VERSION, early_ending
from cosim.foundations.results.versions import versions
from cosim.foundations.scenario.scenario import Scenario
from cosim.workflows.drive.fault_events import match_events
from cosim.workflows.health.pack_state import estimate_pack_state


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
    wiring: list[dict[str, Any]]
    problems: list[str]
    warnings: list[str]
    wall_s: float
    loop_s: float
    controller_s: float
    events: list[Event]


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
            "wiring": facts.wiring,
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
