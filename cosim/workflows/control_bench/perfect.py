"""A run in which the controller is warned exactly, to show the most that a forecast could be worth.

The plant itself is run ahead with nothing done, and then put back.
"""

import math
from contextlib import closing
from dataclasses import replace

import numpy as np

from controllers.protocols import Command, Forecast
from cosim.foundations.files.records import Floats
from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.assembly import assemble
from cosim.loop.plugins import Plugins, make_controller
from cosim.loop.system import System
from cosim.workflows.drive.summary import drive_kpis
from cosim.workflows.rivals.search import without_forecasts
from plant_models.signals import TEMPERATURE_C

_RENEWED_S = 120.0


def run_with_perfect_forecast(scenario: Scenario) -> tuple[dict[str, float], str | None]:
    controller, horizons_s = make_controller(scenario), scenario.predictor.horizons_s
    scenario = without_forecasts(scenario)
    with closing(assemble(scenario, Plugins())) as system:
        times_s = ahead_c = np.array([-math.inf])
        while not system.stop_reason:
            seen = system.observation
            if seen.time_s >= times_s[0] + _RENEWED_S:
                times_s, ahead_c = _unaided(system, max(horizons_s) + _RENEWED_S)
            now, *ends = np.searchsorted(times_s, seen.time_s + np.array([0, *horizons_s]))
            # Since it was run ahead, the controller may have moved the temperature.
            moved_k = system.master[TEMPERATURE_C] - ahead_c[now]
            peaks_c = [float(ahead_c[now : end + 1].max() + moved_k) for end in ends]
            warning_c = dict(zip(horizons_s, peaks_c, strict=True))
            exact = Forecast(warning_c, reading=Forecast({}), warning_c=warning_c)
            system.step(controller.decide(replace(seen, forecast=exact)))
        return drive_kpis(scenario, system, None, system.columns()), system.stop_reason


def _unaided(system: System, span_s: float) -> tuple[Floats, Floats]:
    saved, rows = system.get_state(), [(system.master.time_s, system.master[TEMPERATURE_C])]
    while not system.stop_reason and rows[-1][0] < rows[0][0] + span_s:
        system.step(Command())
        rows.append((system.master.time_s, system.master[TEMPERATURE_C]))
    system.set_state(saved)
    times_s, celsius = np.transpose(rows)
    return times_s, celsius
