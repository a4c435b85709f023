"""What a file becomes once read: fixed units, increasing time, positive current discharging."""

from collections.abc import Mapping
from dataclasses import dataclass, field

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
    # The file's header for each role, and the headers that had no part in the reading.
    columns: Mapping[str, str] = field(default_factory=dict)
    unread: tuple[str, ...] = ()
    ambient_c: Floats | None = None

    @property
    def distance_km(self) -> float:
        return float(np.trapezoid(self.speed_kmh, self.time_s)) / 3600


@dataclass(frozen=True, slots=True)
class Profile:
    """A measured load, in the `unit` A, W or C (a C-rate). `voltage_v` is the usual one logged."""

    name: str
    time_s: Floats
    load: Floats
    unit: str
    voltage_v: float | None = None
    notes: tuple[str, ...] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    unread: tuple[str, ...] = ()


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
    soc: Floats | None = None
    notes: tuple[str, ...] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    coolant_c: Floats | None = None
    unread: tuple[str, ...] = ()

    @property
    def discharged_ah(self) -> float:
        """Net charge out, by the logged current."""
        return float(np.trapezoid(self.current_a, self.time_s)) / 3600


@dataclass(frozen=True, slots=True)
class AgeingCycle:
    """One discharge, numbered from 1, with the charge that came before it."""

    number: int
    capacity_ah: float | None
    discharge: Log | None = None
    charge: Log | None = None
    # Other figures that the file gives for the cycle, under its own headers.
    features: Mapping[str, float] = field(default_factory=dict)
    # Voltages and the Ah put in on reaching each, where a set gives that in place of a log.
    charge_curve: tuple[Floats, Floats] | None = None


@dataclass(frozen=True, slots=True)
class AgeingCell:
    """The life of one cell, in test order."""

    name: str
    cycles: tuple[AgeingCycle, ...]
    rated_ah: float | None = None
    notes: tuple[str, ...] = ()


def running_integral(time_s: Floats, rate: Floats) -> Floats:
    """By the trapezoid rule, from zero, and by the hour: A give Ah, and km/h give km."""
    return np.append(0.0, np.cumsum(np.diff(time_s) * (rate[1:] + rate[:-1]) / 7200))
