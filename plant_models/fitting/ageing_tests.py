"""Storage and cycling tests, as a laboratory reports them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from plant_models.fade_law import Floats


class Cycling(NamedTuple):
    """Each end of the window is an SOC or a voltage, whichever comes first. NaN is the cut-off."""

    charge_c_rate: float
    discharge_c_rate: float
    top_soc: float = 1.0
    bottom_soc: float = 0.0
    top_v: float = math.nan
    bottom_v: float = math.nan


@dataclass(frozen=True, slots=True, eq=False)
class AgeingTest:
    """The `ages` of its check-ups are in cycles, or in days where it has a `storage_soc`."""

    name: str
    temperature_c: float
    storage_soc: float | None
    cycling: Cycling | None
    ages: Floats
    capacity_ah: Floats
    resistance_mohm: Floats
    notes: tuple[str, ...] = ()

    @property
    def lost(self) -> Floats:
        return 1 - self.capacity_ah / float(self.capacity_ah[0])

    @property
    def resistance_growth(self) -> Floats:
        """NaN where it was not measured, or not on the new cell."""
        return self.resistance_mohm / float(self.resistance_mohm[0])
