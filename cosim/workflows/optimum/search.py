"""Plan on the plant's equations, drive the plan on the plant, and plan again from what happened."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from controllers.configuration import Configuration
from controllers.protocols import Command, Observation
from controllers.route import is_plugged_in
from cosim.foundations.scenario.keys import TICKS_PER_S
from cosim.foundations.scenario.scenario import Scenario, thermal_model_of
from cosim.workflows.drive.result import Result
from cosim.workflows.drive.session import run
from cosim.workflows.health.daily_use import has_a_charge
from cosim.workflows.optimum.blocks import Blocks
from cosim.workflows.optimum.dynamics import plant_dynamics
from cosim.workflows.optimum.improving import improved
from cosim.workflows.optimum.retracing import fitted_j_k
from cosim.workflows.rivals.costs import judged
from cosim.workflows.rivals.search import without_forecasts
from plant_models.thermal.effects.pump import FULL_FLOW_AT

_BLOCK_S, _USUAL_BLOCKS, _LONGEST_BLOCK_S = 12.0, 300, 32.0
# It has settled when a round changes the cost by less than this share.
_SETTLED = 5e-4


class Optimum:
    """Plays a command for each block of a run: by the time in a drive, and by SOC in a charge."""

    def __init__(self, commands: Sequence[Command], blocks: Blocks | None = None) -> None:
        self._commands, self._blocks = commands, blocks
        self._phase, self._began_s, self._plugged_in = -1, 0.0, False
        self.played: dict[float, Command] = {}

    def configure(self, bms: Configuration) -> None:
        self.bms = bms

    def decide(self, seen: Observation) -> Command:
        if (plugged_in := is_plugged_in(seen.route)) != self._plugged_in or self._phase < 0:
            self._phase, self._began_s, self._plugged_in = self._phase + 1, seen.time_s, plugged_in
        place = 0
        if blocks := self._blocks:
            first, end = np.searchsorted(blocks.phases, (self._phase, self._phase + 1))
            now = seen.soc if plugged_in else seen.time_s - self._began_s + 1e-6
            place = first + max(0, np.searchsorted(blocks.starts[first:end], now) - 1)
        self.played[seen.time_s] = command = self._commands[min(place, len(self._commands) - 1)]
        return command


def find_optimum(
    scenario: Scenario, rounds: int = 8, starts: Sequence[Result] = ()
) -> Result | None:
    """The figures are those of the plant itself. A plant with no temperature has no optimum.

    The search begins from the best of `mpc`'s run and the runs in `starts`.
    """
    keys: dict[str, Any] = {
        "supervisor.mode": "off",
        "requirements": {},
        "faults": [f.model_dump() for f in scenario.faults if not f.kind.startswith("predictor")],
        "controller.preview": True,
        "bms.preview_error": 0.0,
    }
    scenario, player = without_forecasts(scenario).with_overrides(keys), Optimum([Command()])
    idle = run(scenario, controller=player)
    if len(idle.timeseries) < 2 or idle.timeseries["temperature_c"].isna().any():
        return None
    kpis = idle.summary["kpis"]
    if not (has_a_charge(scenario) or kpis["over_limit_k_s"] or kpis["unmet_pack_wh"]):
        return idle

    def cost(result: Result) -> tuple[bool, float]:
        found = judged(result.summary["kpis"], result.summary["stop_reason"])
        return not found["finished"], scenario.cost.of(found)

    model, periods, bms = thermal_model_of(scenario), scenario.periods, player.bms
    block_s = max(_BLOCK_S, idle.timeseries["time_s"].iloc[-1] / _USUAL_BLOCKS)
    block_s = min(block_s, _LONGEST_BLOCK_S, model.longest_step_s)
    decisions = max(1, int(block_s * TICKS_PER_S / periods.controller))
    rows_a_block = decisions * periods.controller // periods.plant
    dynamics = plant_dynamics(model, bms.compiler)
    if bms.calibration and bms.calibration.thermal:
        cells_j_k = bms.calibration.thermal.cells_j_k
    else:
        is_warm = idle.timeseries["temperature_c"].mean() > scenario.cooling.min_coolant_c + 10
        probe = run(scenario, controller=Optimum([Command(1.0 * is_warm, heating=1.0 - is_warm)]))
        both = (Blocks.of(_with_pump(each), rows_a_block) for each in (idle, probe))
        cells_j_k = fitted_j_k(scenario, dynamics, *both)
    options = {"wh_per_charging_s": max(scenario.cost.charging_s, 0.01)}
    planned = run(
        scenario.with_overrides({"controller.name": "mpc", "controller.options": options})
    )
    last = best = min((idle, planned, *starts), key=cost)
    rows = _with_pump(last)
    for _ in range(rounds):
        blocks, rating = Blocks.of(rows, rows_a_block), last.summary["rating"]
        commands = improved(scenario, dynamics, rows, blocks, cells_j_k, bms, rating)
        player, before_wh = Optimum(commands, blocks), cost(last)[1]
        last = run(scenario, controller=player)
        rows, best = _with_pump(last, player), min(best, last, key=cost)
        if abs(cost(last)[1] - before_wh) < _SETTLED * before_wh:
            break
    return best


def _with_pump(result: Result, player: Optimum | None = None) -> pd.DataFrame:
    rows = result.timeseries
    pump = (rows[["cooling", "heating"]].max(axis=1) / FULL_FLOW_AT).clip(upper=1.0)
    if player:
        places = (np.searchsorted([*player.played], rows["time_s"] - 1e-6) - 1).clip(0)
        played = np.array([each.pump for each in player.played.values()], float)[places]
        pump = pump.where(np.isnan(played), played)
    return rows.assign(pump=pump)
