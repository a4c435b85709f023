"""Plan on the surrogate, drive the plan on the real plant, and plan again from what happened."""

import math
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass

from controllers.policies.actions import heater
from controllers.policies.thermostat import Thermostat
from controllers.protocols import Command, Observation
from cosim.foundations.scenario.keys import TICKS_PER_S
from cosim.foundations.scenario.scenario import Scenario, thermal_model_of
from cosim.workflows.compare.optimum.blocks import Blocks
from cosim.workflows.compare.optimum.surrogate import Surrogate
from cosim.workflows.drive.result import Result
from cosim.workflows.drive.session import run

_BLOCK_S, _MOST_BLOCKS, _ROUNDS = 20.0, 300, 7
_SETTLED = 0.01


@dataclass(frozen=True, slots=True)
class Optimum:
    """Plays a schedule. It heats a cold pack as the thermostat does."""

    starts_s: Sequence[float]
    cooling: Sequence[float]
    derate: Sequence[float]

    def decide(self, seen: Observation) -> Command:
        block = bisect(self.starts_s, seen.time_s + 1e-6) - 1
        heating = heater(seen, Thermostat().heat_below_c)
        return Command(self.cooling[block], self.derate[block], heating)


def find_optimum(scenario: Scenario) -> Result | None:
    """The figures are those of the plant itself. A plant with no temperature has no optimum."""
    keys = {"supervisor.mode": "off", "predictor": {"name": "persistence"}, "requirements": {}}
    physical = [f.model_dump() for f in scenario.faults if not f.kind.startswith("predictor")]
    scenario = scenario.with_overrides(keys | {"faults": physical})
    tried = [run(scenario, controller=Optimum([0.0], [share], [1.0])) for share in (0.0, 1.0)]
    rows, rated_w = tried[1].timeseries, tried[1].summary["rating"]["power_w"]
    if len(rows) < 2 or rows["temperature_c"].isna().any():
        return None
    periods, block_s = scenario.periods, max(_BLOCK_S, rows["time_s"].iloc[-1] / _MOST_BLOCKS)
    decisions = math.ceil(block_s * TICKS_PER_S / periods.controller)

    def blocks(result: Result) -> Blocks:
        return Blocks.of(
            result.timeseries,
            decisions * periods.controller // periods.plant,
            rated_w,
            scenario.cost,
        )

    # Where doing nothing stays under the limit, nothing can do better.
    if not tried[0].summary["kpis"]["over_limit_k_s"]:
        return tried[0]
    thermal = thermal_model_of(scenario)
    surrogate = Surrogate.fitted(thermal, scenario.ambient_c, *map(blocks, tried[::-1]))
    can_cool = tried[1].summary["kpis"]["cooling_wh"] > 0
    for _ in range(_ROUNDS):
        last = blocks(tried[-1])
        cooling, shed = surrogate.improve(
            last, scenario.controller.limit_c, float(can_cool), scenario.cost
        )
        plan = Optimum(last.edges_s[:-1].tolist(), cooling.tolist(), last.derates(shed, rated_w))
        tried.append(run(scenario, controller=plan))
        before_wh, after_wh = (scenario.cost.of(result.summary["kpis"]) for result in tried[-2:])
        if abs(after_wh - before_wh) < _SETTLED * tried[-1].summary["kpis"]["cooling_wh"]:
            break
    return min(tried, key=lambda result: scenario.cost.of(result.summary["kpis"]))
