"""Every setting tried, as the table of `front.csv`."""

import inspect
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from controllers.policies import POLICIES
from cosim.foundations.scenario.keys import CostTable
from cosim.foundations.user_classes import load_class, names_an_fmu
from cosim.workflows.rivals.costs import COSTS
from cosim.workflows.rivals.search import Setting, Trial


def front_table(trials: Sequence[Trial], cost: CostTable) -> pd.DataFrame:
    """A setting is `on_front` if none of that controller's is as good in all costs, and better."""
    if not trials:
        return pd.DataFrame(columns=["controller", *COSTS, "on_front"])
    changed = list(dict.fromkeys(name for trial in trials for name in trial.setting.options))
    defaults = {name: _defaults(name) for name in {trial.setting.name for trial in trials}}

    def options(setting: Setting) -> dict[str, Any]:
        return {name: (defaults[setting.name] | setting.options).get(name) for name in changed}

    table = pd.DataFrame(
        {"controller": setting.label, **options(setting), **kpis, "cost_wh": cost.of(kpis)}
        for setting, kpis in trials
    )
    table["on_front"] = False
    for _, own in table[table["finished"]].groupby("controller"):
        table.loc[own.index, "on_front"] = undominated(own[list(COSTS)].to_numpy())
    return table.sort_values(["controller", "thermal_wh"], kind="stable").drop(columns="finished")


def undominated(costs: np.ndarray) -> np.ndarray:
    """Of (setting, cost), whether no other setting is as good in every cost and better in one."""
    no_worse = (costs[:, None] <= costs).all(axis=2)
    return np.asarray(~(no_worse & ~no_worse.T).any(axis=0))


def _defaults(name: str) -> dict[str, Any]:
    if names_an_fmu(name):
        from plant_models.fmu.description import read_description

        return {v.name: v.start for v in read_description(Path(name)).having("parameter")}
    factory = POLICIES.get(name) or load_class(name, "controller.name")
    parameters = inspect.signature(factory).parameters.items()
    return {option: each.default for option, each in parameters if each.default is not each.empty}
