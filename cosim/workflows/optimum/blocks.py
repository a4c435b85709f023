"""A recorded run in short blocks, with what derating could shed in each and at what cost."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.foundations.files.records import Floats
from cosim.foundations.scenario.keys import CostTable

MOST_SHED = 0.95
_CAPS = np.linspace(0.0, 1.0, 41)


class Blocks(NamedTuple):
    """A run alternates between driving and charging, and `phases` counts those spells.

    `edges` are the rows at the ends of the blocks, and `means` has each column's mean. A block
    begins at its `start`: a time within its drive, or an SOC. `peak_k` is how far it rises above
    both of its ends.
    """

    edges: pd.DataFrame
    means: pd.DataFrame
    phases: NDArray[np.intp]
    starts: Floats
    peak_k: Floats

    @classmethod
    def of(cls, rows: pd.DataFrame, rows_a_block: int) -> "Blocks":
        rows = rows.assign(
            charges=rows["phase"] == "charge",
            drives=rows["phase"] == "drive",
            bms_soc=rows["estimated_soc"].fillna(rows["soc"]),
        ).select_dtypes(["number", "bool"])
        turns = [0, *np.flatnonzero(np.diff(rows["charges"].to_numpy()[1:])) + 1, len(rows) - 1]
        ends = np.unique(
            [*(n for each in pairwise(turns) for n in range(*each, rows_a_block)), turns[-1]]
        )
        phases, blocks = np.searchsorted(turns, ends[:-1], "right") - 1, np.diff(ends)
        by_block = rows[1:].astype(float).groupby(np.repeat(np.arange(len(blocks)), blocks))
        edges, means, times_s = rows.iloc[ends], by_block.mean(), rows["time_s"].to_numpy()
        since_s = times_s[ends[:-1]] - times_s[turns][phases]
        celsius = edges["temperature_c"].to_numpy()
        peak_k = by_block["temperature_c"].max().to_numpy() - np.maximum(celsius[1:], celsius[:-1])
        starts = np.where(means["charges"], edges["bms_soc"][:-1], since_s)
        return cls(edges, means, phases, starts, peak_k.clip(0))

    @property
    def steps_s(self) -> Floats:
        return np.diff(self.edges["time_s"])


class Shedding(NamedTuple):
    """By block. `kept` is the share of the wanted heat left by each of `caps_w`, and `kept_now` by
    the run's own derating. `linear_wh` and `squared_wh` are the costs of shedding a share of it."""

    caps_w: Floats
    kept: Floats
    kept_now: Floats
    linear_wh: Floats
    squared_wh: Floats

    @classmethod
    def of(cls, rows: pd.DataFrame, blocks: Blocks, rated_w: float, cost: CostTable) -> "Shedding":
        request_w, derate = rows["power_request_w"].to_numpy(), rows["derate"].to_numpy()
        step_s = float(rows["time_s"].iloc[1])
        parts = (slice(start + 1, end + 1) for start, end in pairwise(blocks.edges.index))
        found = (_shedding(request_w[n], derate[n], step_s, rated_w, cost) for n in parts)
        return cls(*map(np.array, zip(*found, strict=True)))

    def derates(self, kept: Floats, rated_w: float) -> Floats:
        caps_w = [np.interp(*each) for each in zip(kept, self.kept, self.caps_w, strict=True)]
        return np.where(kept < 0.997, np.minimum(1.0, np.divide(caps_w, rated_w)), 1.0)


def _shedding(
    request_w: Floats, derate: Floats, step_s: float, rated_w: float, cost: CostTable
) -> tuple[Floats, Floats, float, float, float]:
    wanted_w = np.abs(request_w).clip(1.0, rated_w)
    caps_w = _CAPS * wanted_w.max()
    given_w = np.minimum(wanted_w, caps_w[:, None])
    kept = (given_w**2).sum(axis=1) / (wanted_w @ wanted_w)
    # A refused joule is unmet, or is regeneration lost.
    cost_wh = step_s * (wanted_w - given_w) @ np.where(request_w > 0, cost.unmet_wh, 1.0) / 3600
    tenth_wh, half_wh = np.interp([0.9, 0.5], kept, cost_wh)
    squared_wh = max(0.0, (half_wh / 0.5 - tenth_wh / 0.1) / 0.4)
    allowed_w = np.minimum(wanted_w, derate * rated_w)
    kept_now = max(1 - MOST_SHED, allowed_w @ allowed_w / (wanted_w @ wanted_w))
    return caps_w, kept, kept_now, 1.0 + tenth_wh / 0.1, squared_wh
