"""The rating behind a log: recorded beside it, given by the user, or inferred."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from controllers.protocols import Rating
from cosim.foundations.errors import InputError
from cosim.foundations.files.records import Log
from cosim.foundations.text_table import counted

_USUAL_V_PER_C = 0.08
_NOMINAL_CELL_V = 3.7
# No single lithium-ion cell rests above this.
_HIGHEST_CELL_V = 5.0


@dataclass(frozen=True, slots=True)
class GivenRating:
    """What the user said about logs that carry no rating."""

    capacity_ah: float | None = None
    cells_in_series: int | None = None

    def __post_init__(self) -> None:
        if self.capacity_ah is not None and not 0 < self.capacity_ah < math.inf:
            raise InputError(f"--rated-ah must be above 0, not {self.capacity_ah:g}.")


def recorded_rating(summary: Path) -> Rating:
    try:
        block = json.loads(summary.read_text(encoding="utf-8"))["rating"]
        rating = Rating(**block)
        if not (0 < rating.capacity_ah < math.inf and rating.cells_in_series >= 1):
            raise ValueError(block)
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{summary} has no usable `rating` block. Run that scenario again, or remove the "
            "file and give --rated-ah and --cells-in-series."
        ) from error
    return rating


def infer_rating(logs: Sequence[Log], given: GivenRating, where: str) -> tuple[Rating, list[str]]:
    """Return one rating for all the logs, and a note for each figure that had to be guessed."""
    notes = []
    series, capacity_ah = given.cells_in_series, given.capacity_ah
    if series is None:
        median_v = float(np.nanmedian(np.concatenate([log.voltage_v for log in logs])))
        series = 1 if median_v < _HIGHEST_CELL_V else round(median_v / _NOMINAL_CELL_V)
        notes.append(
            f"{where}: inferred {counted(series, 'cell')} in series from a median of "
            f"{median_v:.1f} V; set it with --cells-in-series."
        )
    if capacity_ah is None:
        capacity_ah = max(map(_charge_swing_ah, logs))
        if not capacity_ah > 1e-6:
            raise InputError(
                f"{where}: no charge flows, so its capacity is unknown. Give --rated-ah."
            )
        how = "the widest swing of charge, which is too low unless it is from full to empty"
        # A car's trip uses a small part of its pack.
        if (by_resistance_ah := _USUAL_V_PER_C * series / _resistance_ohm(logs)) > 2 * capacity_ah:
            capacity_ah, how = by_resistance_ah, "the resistance, which is a rough guide"
        notes.append(
            f"{where}: inferred {capacity_ah:.3g} Ah from {how}; set it with --rated-ah. "
            "A wrong capacity makes the forecasts worse."
        )
    power_w = max(float(np.nanmax(np.abs(log.voltage_v * log.current_a))) for log in logs)
    return Rating(capacity_ah, series * _NOMINAL_CELL_V, power_w, series), notes


def _resistance_ohm(logs: Sequence[Log]) -> float:
    """From the steps between readings. Infinite where they show none."""
    steps = np.nan_to_num(np.hstack([np.diff([log.current_a, log.voltage_v]) for log in logs]))
    squares, fall = float(steps[0] @ steps[0]), -float(steps[0] @ steps[1])
    return fall / squares if fall > 0 else math.inf


def _charge_swing_ah(log: Log) -> float:
    steps_ah = (log.current_a[1:] + log.current_a[:-1]) / 2 * np.diff(log.time_s) / 3600
    return float(np.ptp(np.r_[0.0, np.nancumsum(steps_ah)]))
