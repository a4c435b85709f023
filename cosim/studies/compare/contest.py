"""Running the controllers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from cosim.errors import ComponentError, InputError
from cosim.loop.parts import make_controller, short_label, unique_labels
from cosim.loop.run import run
from cosim.progress import progress_bar
from cosim.results.figures import cost_wh, flat_figures
from cosim.results.result import Result
from cosim.scenario.scenario import Scenario
from cosim.studies.compare.tuning import GRIDS, Trial, tune
from cosim.studies.optimum.search import find_optimum

OPTIMUM = "optimum"


@dataclass(slots=True)
class Entrant:
    """One result for each seed, and the trials of its tuning."""

    label: str
    results: list[Result]
    trials: list[Trial] = field(default_factory=list)

    def row(self) -> dict[str, Any]:
        """Means over the seeds."""
        summaries = [result.summary for result in self.results]
        figures = pd.DataFrame([*map(flat_figures, summaries)], dtype=float)
        return {
            "controller": self.label,
            **{str(name): value for name, value in figures.mean().items()},
            "cost_wh": sum(cost_wh(summary["kpis"]) for summary in summaries) / len(summaries),
            "cooling_wh_deviation": figures["cooling_wh"].std(),
            "stop_reason": " ".join(dict.fromkeys(each["stop_reason"] for each in summaries)),
            "requirements_met": all(v["met"] for each in summaries for v in each["requirements"]),
        }


@dataclass(frozen=True, slots=True)
class Comparison:
    scenario: Scenario
    entrants: list[Entrant]
    bound: Entrant | None

    @property
    def everyone(self) -> list[Entrant]:
        others = [each for each in self.entrants if each is not self.bound]
        return [*others, self.bound] if self.bound else others


def compare(
    scenario: Scenario, names: Sequence[str], seeds: int, *, tuned: bool, bounded: bool
) -> Comparison:
    """`controller.options` belong to the scenario's own controller, and no other gets them."""
    if not names:
        raise InputError("--controllers: name at least one, as in thermostat,predictive,mpc.")
    chosen = [scenario.with_overrides({"controller.name": n}) for n in names if n != OPTIMUM]
    for each in chosen:
        make_controller(each.controller.name, each.controller.options)
    labels = unique_labels([short_label(each.controller.name) for each in chosen])
    entrants = [
        _enter(each, label, seeds, tuned=tuned) for each, label in zip(chosen, labels, strict=True)
    ]
    bound = None
    if bounded or OPTIMUM in names:
        with progress_bar("Finding the optimum") as show:
            best = find_optimum(scenario, show)
        bound = Entrant(OPTIMUM, [best]) if best else None
        entrants += [bound] if bound and OPTIMUM in names else []
    if not entrants:
        raise InputError(
            "this plant gives no temperature, so it has no optimum. Name a controller."
        )
    return Comparison(scenario, entrants, bound)


def _enter(scenario: Scenario, label: str, seeds: int, *, tuned: bool) -> Entrant:
    entrant = Entrant(label, [])
    if tuned and scenario.controller.name in GRIDS:
        with progress_bar(f"Tuning {label}") as show:
            entrant.trials = tune(scenario, show)
        scenario = scenario.with_overrides({"controller.options": entrant.trials[0].options})
    with progress_bar(f"Running {label}") as show:
        for offset in range(seeds):
            try:
                result = run(scenario.with_overrides({"seed": scenario.seed + offset}))
            except ComponentError as error:
                if error.result is None:
                    raise
                result = error.result
            entrant.results.append(result)
            show((offset + 1) / seeds)
    return entrant
