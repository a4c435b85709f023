"""What a calibration is fitted to, and what comes of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from controllers.calibration import Calibration
from plant_models.fitting.trace import Floats, Trace


@dataclass(frozen=True, slots=True, kw_only=True)
class Record(Trace):
    """A test or a log of the whole pack. Commands are held over the step that their row ends."""

    soc: Floats
    coolant_c: Floats
    cooling: Floats
    heating: Floats

    @property
    def has_temperature(self) -> bool:
        return bool(np.isfinite(self.temperature_c).any())

    @property
    def has_coolant(self) -> bool:
        return bool(np.isfinite(self.coolant_c).any())


class Replay(NamedTuple):
    """What a calibration makes of a record's current, ambient and commands."""

    record: Record
    cells_in_series: int
    ocv_v: Floats
    voltage_v: Floats
    temperature_c: Floats
    coolant_c: Floats


class Calibrated(NamedTuple):
    """`method` says how it was made, and `scored_on` what the `replays` are."""

    calibration: Calibration
    subject: str
    method: str
    scored_on: str
    replays: Sequence[Replay]
    about_charging: str
    notes: Sequence[str]
    assumptions: Sequence[str]
    provenance: dict[str, Any]


def rms(values: Floats) -> float:
    """NaN where no value is known."""
    known = values[np.isfinite(values)]
    return float(np.sqrt(np.mean(known**2))) if known.size else np.nan
