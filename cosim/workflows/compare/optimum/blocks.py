"""A recorded run in blocks of time, with what derating could shed in each and at what cost."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from cosim.foundations.files.records import Floats
from cosim.foundations.scenario.keys import CostTable

MOST_SHED = 0.95
_CAPS = np.linspace(0.0, 1.0, 41)


@dataclass(frozen=True, slots=True)
class Blocks:
    """`temperature_c` is at the edges, and `peak_k` is how far a block rises above both of its.

    `kept` is the share of the wanted heat left by each of `caps_w`; `shed_wh` has the linear and
    square costs of shedding it.
    """

    edges_s: Floats
    temperature_c: Floats
    peak_k: Floats
    cooling: Floats
    heating: Floats
    shed: Floats
    caps_w: Floats
    kept: Floats
    shed_wh: Floats

    @classmethod
    def of(cls, rows: pd.DataFrame, rows_a_block: int, rated_w: float, cost: CostTable) -> "Blocks":
        edges = np.unique(np.r_[0 : len(rows) : rows_a_block, len(rows) - 1])
        celsius = rows["temperature_c"].to_numpy()
        parts = [rows.iloc[start + 1 : end + 1] for start, end in pairwise(edges)]
        step_s = float(rows["time_s"].iloc[1])
        shed, caps_w, kept, shed_wh = map(
            np.array, zip(*(_shedding(part, step_s, rated_w, cost) for part in parts), strict=True)
        )
        peak_k = [
            celsius[start : end + 1].max() - max(celsius[start], celsius[end])
            for start, end in pairwise(edges)
        ]
        cooling, heating = np.array([part[["cooling", "heating"]].mean() for part in parts]).T
        edges_s = rows["time_s"].to_numpy()[edges]
        return cls(
            edges_s, celsius[edges], np.array(peak_k), cooling, heating, shed, caps_w, kept, shed_wh
        )

    def derates(self, shed: Floats, rated_w: float) -> list[float]:
        return [
            min(1.0, float(np.interp(1 - share, kept, caps_w)) / rated_w) if share > 0.003 else 1.0
            for share, kept, caps_w in zip(shed, self.kept, self.caps_w, strict=True)
        ]


def _shedding(
    part: pd.DataFrame, step_s: float, rated_w: float, cost: CostTable
) -> tuple[float, Floats, Floats, Floats]:
    request_w = part["power_request_w"].to_numpy()
    wanted_w = np.abs(request_w).clip(1.0, rated_w)
    caps_w = _CAPS * wanted_w.max()
    given_w = np.minimum(wanted_w, caps_w[:, None])
    kept = (given_w**2).sum(axis=1) / (wanted_w @ wanted_w)
    # A refused joule is unmet, or lengthens a charge, or is regeneration lost.
    worth = np.where(request_w > 0, cost.unmet_wh, 1.0) / 3600
    worth = np.where(part["phase"] == "charge", cost.charging_s / wanted_w, worth)
    cost_wh = step_s * (wanted_w - given_w) @ worth
    tenth_wh, half_wh = np.interp([0.9, 0.5], kept, cost_wh)
    square_wh = max(0.0, (half_wh / 0.5 - tenth_wh / 0.1) / 0.4)
    allowed_w = np.minimum(wanted_w, part["derate"].to_numpy() * rated_w)
    shed = min(MOST_SHED, 1 - allowed_w @ allowed_w / (wanted_w @ wanted_w))
    return shed, caps_w, kept, np.array([1.0 + tenth_wh / 0.1, square_wh])
