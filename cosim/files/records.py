"""What a file becomes once read: fixed units, increasing time, positive current discharging."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True, slots=True)
class Cycle:
    """A speed trace. `grade` is rise over run. `notes` tell what was repaired or inferred."""

    name: str
    time_s: Floats
    speed_kmh: Floats
    grade: Floats
    notes: tuple[str, ...] = ()

    @property
    def distance_km(self) -> float:
        return float(np.trapezoid(self.speed_kmh, self.time_s)) / 3600


@dataclass(frozen=True, slots=True)
class Log:
    """One unbroken record of a cell or a pack. A signal that the file lacks is None."""

    name: str
    time_s: Floats
    voltage_v: Floats
    current_a: Floats
    temperature_c: Floats | None = None
    ambient_c: Floats | None = None
    # The tester's own count of net charge taken out, which also covers what it did not log.
    counted_ah: Floats | None = None
    cooling: Floats | None = None
    derate: Floats | None = None
    heating: Floats | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class AgeingCycle:
    """One discharge, numbered from 1, with the charge that came before it."""

    number: int
    capacity_ah: float | None
    discharge: Log | None = None
    charge: Log | None = None


@dataclass(frozen=True, slots=True)
class AgeingCell:
    """The life of one cell, in test order."""

    name: str
    cycles: tuple[AgeingCycle, ...]
    rated_ah: float | None = None
    notes: tuple[str, ...] = ()
