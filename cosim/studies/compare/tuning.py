"""A baseline's thresholds, searched on the very scenario that it will be judged on."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

from cosim.loop.run import run
from cosim.progress import Report
from cosim.results.figures import cost_wh
from cosim.scenario.scenario import Scenario

_Grid = Mapping[str, Sequence[float]]
_DERATING: _Grid = {"derate_margin_k": (1.0, 0.4, 0.1), "derate_band_k": (2.0, 0.5)}
_MARGINS_K = (0.5, 1.0, 2.0, 3.0, 4.5, 7.0, 10.0, 14.0)
# Searched in turn; the first option of the first grid is then bisected.
GRIDS: dict[str, Sequence[_Grid]] = {
    "thermostat": ({"on_margin_k": _MARGINS_K, "hysteresis_k": (0.3, 1.0, 3.0)}, _DERATING),
    "pid": ({"margin_k": _MARGINS_K, "gain_per_k": (0.15, 0.5, 1.5)}, _DERATING),
}
_BISECTIONS = 3
_OTHER_SEED = 1_000_003


class Trial(NamedTuple):
    options: dict[str, Any]
    kpis: dict[str, Any]


def tune(scenario: Scenario, show: Report) -> list[Trial]:
    """Return every trial, the best first. Options that the scenario gives are left alone."""
    given, (first_grid, derating) = scenario.controller.options, GRIDS[scenario.controller.name]
    # A baseline reads no forecast, so the cheapest predictor gives the same drive.
    keys = {"seed": scenario.seed + _OTHER_SEED, "predictor": {"name": "persistence"}}
    trials: list[Trial] = []
    expected = sum(len(list(product(*grid.values()))) for grid in (first_grid, derating))
    expected += 2 * _BISECTIONS

    def search(grid: _Grid, start: Mapping[str, Any]) -> dict[str, Any]:
        for values in product(*grid.values()):
            options = {**start, **dict(zip(grid, values, strict=True)), **given}
            if all(options != trial.options for trial in trials):
                result = run(scenario.with_overrides(keys | {"controller.options": options}))
                trials.append(Trial(options, result.summary["kpis"]))
                show(len(trials) / expected)
        trials.sort(key=lambda trial: cost_wh(trial.kpis))
        return trials[0].options

    # Late derating first, so that it does not hide what late cooling would save.
    best = search(first_grid, {name: values[-1] for name, values in derating.items()})
    best = search(derating, best)
    name = next(iter(first_grid))
    for halving in range(_BISECTIONS):
        step_k = 0.25 * best[name] / 2**halving
        best = search({name: [round(best[name] + sign * step_k, 3) for sign in (-1, 1)]}, best)
    return trials
