"""What a controller gains over the best simple one at equal other costs, in words."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cosim.foundations.text_table import percent
from cosim.workflows.rivals.costs import COSTS, OTHER_COSTS, Kpis, differences, excesses
from cosim.workflows.rivals.search import Setting


@dataclass(frozen=True, slots=True)
class Verdict:
    """`own` and `theirs` have the KPIs of each seed."""

    setting: Setting
    own: Sequence[Kpis]
    rival: Setting
    theirs: Sequence[Kpis]

    @property
    def outcome(self) -> str:
        """`gain`, `trade-off`, `nothing` or `unfinished`."""
        if not all(kpis["finished"] for kpis in (*self.own, *self.theirs)):
            return "unfinished"
        own, theirs = mean_costs(self.own), mean_costs(self.theirs)
        if excesses(theirs, own, ["thermal_wh"]) and min(self._saved_wh()) > 0:
            return "trade-off" if excesses(own, theirs, OTHER_COSTS) else "gain"
        if not excesses(theirs, own, OTHER_COSTS):
            return "nothing"
        return "trade-off" if excesses(own, theirs, COSTS) else "gain"

    def summary(self) -> dict[str, Any]:
        return {
            "controller": self.setting.label,
            "outcome": self.outcome,
            "text": self.text(),
            "rival": self.rival.label,
            "rival_options": self.rival.options,
            "costs": mean_costs(self.own),
            "rival_costs": mean_costs(self.theirs),
            "thermal_saved_wh_by_seed": self._saved_wh(),
        }

    def text(self) -> str:
        label, own, theirs = self.setting.label, mean_costs(self.own), mean_costs(self.theirs)
        if self.outcome == "unfinished":
            who = "it" if not all(k["finished"] for k in self.own) else "every simple controller"
            return f"{label} has no verdict: {who} stopped short or failed a charge."
        change, figures = self._change(own["thermal_wh"], theirs["thermal_wh"])
        if self.outcome == "nothing":
            return (
                f"{label} gains nothing. A simple controller does as well in every other cost, and "
                f"{label} takes {change}: {figures}. That controller is {self.rival}."
            )
        opening = "trades one cost for another" if self.outcome == "trade-off" else "gains"
        if unmatched := differences(theirs, own, OTHER_COSTS):
            found = (
                f"{label} {opening}. No simple setting matched it: the nearest, {self.rival}, has "
                f"{unmatched}. Beside that, {label} takes {change}: {figures}."
            )
        else:
            found = (
                f"{label} {opening}. Beside the best simple controller that does as well in the "
                f"other costs, it takes {change}: {figures}. That controller is {self.rival}."
            )
        spare = differences(own, theirs, OTHER_COSTS)
        return found + f" It has {spare}, which no simple setting turned to use." * bool(spare)

    def _saved_wh(self) -> list[float]:
        pairs = zip(self.own, self.theirs, strict=True)
        return [theirs["thermal_wh"] - own["thermal_wh"] for own, theirs in pairs]

    def _change(self, own_wh: float, theirs_wh: float) -> tuple[str, str]:
        saved_wh = np.array(self._saved_wh())
        if not saved_wh.any():
            return "the same thermal energy", f"{own_wh:,.0f} Wh"
        way, amounts_wh = ("less", saved_wh) if saved_wh.mean() > 0 else ("more", -saved_wh)
        mean, low, high = (
            percent(each / theirs_wh, 1) if theirs_wh >= 1 else f"{each:,.0f} Wh"
            for each in (amounts_wh.mean(), amounts_wh.min(), amounts_wh.max())
        )
        seeds = len(saved_wh)
        spread = f"{low} to {high} over {seeds} seeds" if seeds > 1 else "one seed, so no spread"
        return (
            f"{mean} {way} thermal energy",
            f"{own_wh:,.0f} Wh against {theirs_wh:,.0f} ({spread})",
        )


def mean_costs(by_seed: Sequence[Kpis]) -> dict[str, float]:
    return {name: float(np.mean([kpis[name] for kpis in by_seed])) for name in COSTS}
