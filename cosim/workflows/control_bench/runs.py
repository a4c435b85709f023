"""One trip by one contender, as the few figures that the benchmark keeps. Workers run these."""

import json
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from cosim.foundations.scenario.scenario import Scenario
from cosim.workflows.control_bench.perfect import run_with_perfect_forecast
from cosim.workflows.drive.result import Result
from cosim.workflows.drive.session import run_for_kpis
from cosim.workflows.optimum.search import find_optimum
from cosim.workflows.rivals.costs import COSTS, Kpis, judged
from cosim.workflows.rivals.search import without_forecasts
from cosim.workflows.sweep.job import Bundle, Job, run_job

RULES_FILE = "rules.json"
HORIZONS_S = (60, 300)
_OPTIMUM_ROUNDS = 3
_SHORT_OF_TARGET_SOC = 0.01

# With a `reason`, the trip was not finished.
Outcome = dict[str, Any]


@cache
def tuned_rules() -> list[dict[str, Any]]:
    """The options of `precondition` along its front, from `benchmarks/tune_rule.py`."""
    text = files(__package__).joinpath(RULES_FILE).read_text(encoding="utf-8")
    return list(json.loads(text)["options"])


def rule_kpis(trip: Scenario, options: dict[str, Any]) -> Kpis:
    keys = {"controller.name": "precondition", "controller.options": options}
    return judged(*run_for_kpis(without_forecasts(trip).with_overrides(keys)))


def rule_outcome(trip: Scenario, options: dict[str, Any]) -> Outcome:
    return _outcome(rule_kpis(trip, options))


def optimum_outcome(trip: Scenario) -> Outcome:
    best = find_optimum(trip, _OPTIMUM_ROUNDS)
    assert best
    return _of_result(best) | {f"eta_pred_{each}s": None for each in HORIZONS_S}


def perfect_outcome(trip: Scenario) -> Outcome:
    exact = {f"eta_pred_{each}s": 100.0 for each in HORIZONS_S}
    return _outcome(judged(*run_with_perfect_forecast(trip))) | exact


def job_outcome(job: Job, *bundles: Bundle, timeout_s: float | None = None) -> Outcome:
    done = run_job(job, *bundles, timeout_s=timeout_s)
    return (
        {"reason": str(done), "raised": True} if isinstance(done, Exception) else _of_result(done)
    )


def _of_result(result: Result) -> Outcome:
    summary, rows = result.summary, result.timeseries
    found = _outcome(judged(summary["kpis"], summary["stop_reason"]))
    charging = (rows["phase"] == "charge").to_numpy()
    reached = rows["estimated_soc"][charging & ~np.append(charging[1:], False)]
    targets = [leg.charge_to_soc for leg in result.scenario.drive.legs if leg.charge_to_soc]
    if len(reached) < len(targets) or (reached < np.array(targets) - _SHORT_OF_TARGET_SOC).any():
        found["reason"] = found["reason"] or "a charge was ended below its target"
    scores = summary["forecast"]
    return found | {f"eta_pred_{each}s": scores[str(each)]["eta_pred"] for each in HORIZONS_S}


def figures_of(kpis: Kpis) -> dict[str, float]:
    names = *COSTS, "hvac_wh", "switches", "duration_s"
    return {name: float(np.nan_to_num(kpis[name] or 0.0)) for name in names}


def _outcome(kpis: Kpis) -> Outcome:
    """A charge that the BMS's own error of SOC left short is no fault of the controller's."""
    ended = kpis["stop_reason"]
    return {**figures_of(kpis), "reason": None if ended == "completed" else ended}
