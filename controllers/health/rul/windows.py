"""What the remaining-life network reads, and what it is asked."""

import numpy as np

from controllers.health.linear import Floats
from controllers.health.rul.cleaning import tg_amf

LOOK_BACKS = (10, 25, 50)


def look_back(series: Floats) -> Floats:
    """For each row, that row and those before it; the first stands in where there are none."""
    return np.asarray(
        series[(np.arange(len(series))[:, None] + np.arange(1 - LOOK_BACKS[-1], 1)).clip(0)]
    )


def fade_windows(soh: Floats, end_of_life: float) -> Floats:
    """The share of the allowed fade that is used, which is the same for short and long lives."""
    allowed = max(float(soh[0]) - end_of_life, 1e-3)
    return look_back((soh[0] - tg_amf(soh[:, None], 3 * allowed, causal=True)) / allowed)


def cycles_left(share_of_life_used: Floats, age_cycles: Floats | float) -> Floats:
    """The network gives the share of life used, and the age turns that into cycles."""
    return np.asarray(age_cycles * (1 / share_of_life_used.clip(0.01, 1) - 1))
