"""A pack's nameplate."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Rating:
    """The nameplate of the pack, or of the single cell that a log was taken from."""

    capacity_ah: float
    nominal_voltage_v: float
    power_w: float
    cells_in_series: int = 1
