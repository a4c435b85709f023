"""A profile of current, power or C-rate, scaled to the pack that is to carry it."""

from dataclasses import replace

import numpy as np

from cosim.foundations.files.records import Floats, Profile, running_integral
from cosim.foundations.scenario.keys import Leg
from cosim.foundations.scenario.scenario import Scenario
from cosim.loop.packs import cells_in_parallel, spec_of
from plant_models.cell import open_cell

_CELL_V, _HIGHEST_CELL_V = 3.7, 5.0
# No drive peaks below this share of its pack's 1C, so such a load is one cell's.
_CELL_SHARE = 0.1


class MeasuredLoad:
    def __init__(self, profile: Profile, leg: Leg, scenario: Scenario) -> None:
        table = scenario.plant
        parallel, capacity_ah = table.parallel or 1, table.capacity_ah
        if scenario.has_built_in_pack:
            facts = open_cell(spec_of(scenario), table.solver, compiled=table.compile).facts
            parallel = cells_in_parallel(scenario, facts)
            capacity_ah = parallel * facts.nominal_capacity_ah
        self.name, self.time_s, self._by_current = profile.name, profile.time_s, profile.unit != "W"
        self._nominal_v = table.series * _CELL_V
        cells = parallel * (1 if self._by_current else table.series)
        one_c = capacity_ah * (1 if self._by_current else self._nominal_v)
        if profile.unit == "C":
            # A C-rate is the same for a cell and for its pack.
            profile, of_a_cell, why = replace(profile, load=profile.load * capacity_ah), False, ""
        elif leg.load_of:
            of_a_cell, why = leg.load_of == "cell", ""
        elif profile.voltage_v is not None:
            of_a_cell, why = profile.voltage_v < _HIGHEST_CELL_V, "by its voltage"
        else:
            of_a_cell, why = bool(np.abs(profile.load).max() < _CELL_SHARE * one_c), "by its size"
        self._load = profile.load * leg.load_scale * (cells if of_a_cell else 1)
        taken = f"one cell's, and multiplied by {cells:,}" if of_a_cell else "the whole pack's"
        guess = f"{self.name}: {why}, the load is taken as {taken}. Set drive.load_of to be sure."
        self.notes, self.warnings = profile.notes, [guess] * bool(why and cells > 1)

    def means(self, steps: int, dt_s: float) -> tuple[Floats, Floats | None]:
        """The power over each step, and the current if that is what was measured.

        Means keep the charge of a profile that is finer than the steps.
        """
        edges_s = dt_s * np.arange(steps + 1)
        times_s = np.union1d(self.time_s, edges_s[edges_s < self.time_s[-1]])
        moved = running_integral(times_s, np.interp(times_s, self.time_s, self._load))
        means = 3600 * np.diff(np.interp(edges_s, times_s, moved)) / dt_s
        return (means * self._nominal_v, means) if self._by_current else (means, None)
