"""All that the BMS knows of its pack. `cosim calibrate` writes it as JSON."""

from dataclasses import astuple
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    model_validator,
)

from controllers.charge_map import ChargeMap
from controllers.ratings import Rating
from controllers.thermal_model import ThermalModel
from controllers.thermal_supply import ThermalSupply

FORMAT_VERSION = 1
# The time constants of the equivalent circuit's two RC pairs.
RELAXATIONS_S = (30.0, 400.0)


def _rising(knots: list[float]) -> list[float]:
    if not all(low < high for low, high in pairwise(knots)):
        raise ValueError("each value must be above the one before")
    return knots


_Axis = Annotated[list[float], Field(min_length=2), AfterValidator(_rising)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class OcvTable(_Table):
    """One cell's, at each SOC. `entropic_v` is the reversible heat for each ampere of discharge."""

    socs: _Axis
    voltage_v: list[PositiveFloat]
    entropic_v: list[float]

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if not 0 <= self.socs[0] < self.socs[-1] <= 1:
            raise ValueError("socs run from 0 to 1")
        if not len(self.socs) == len(self.voltage_v) == len(self.entropic_v):
            raise ValueError("voltage_v and entropic_v need one value for each of socs")
        return self


class ResistanceTable(_Table):
    """One half-full cell's voltage drop for each C of current, at each temperature.

    `ohmic_v_per_c` comes between two readings, and `rc_v_per_c` has a row for each RC pair.
    """

    temperatures_c: _Axis
    ohmic_v_per_c: list[float]
    rc_v_per_c: list[list[float]]

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if len(self.rc_v_per_c) != len(RELAXATIONS_S):
            raise ValueError(f"rc_v_per_c needs {len(RELAXATIONS_S)} rows")
        if {*map(len, (self.ohmic_v_per_c, *self.rc_v_per_c))} != {len(self.temperatures_c)}:
            raise ValueError("each row needs one value for each of temperatures_c")
        return self


class Tolerances(_Table):
    """How far the figures may be off: as shares, but for `ocv_v`.

    `unevenness` is how far one cell's heat may lie from the mean.
    """

    capacity: NonNegativeFloat = 0.0
    ocv_v: NonNegativeFloat = 0.0
    resistance: NonNegativeFloat = 0.0
    entropic: NonNegativeFloat = 0.0
    heat_capacity: NonNegativeFloat = 0.0
    cooling: NonNegativeFloat = 0.0
    unevenness: NonNegativeFloat = 0.0


class Calibration(_Table):
    """`capacity_ah` spans SOC 0 to 1 at the health `soh`. C-rates are of the rated capacity."""

    format_version: int = FORMAT_VERSION
    rating: Rating
    capacity_ah: PositiveFloat
    soh: float = Field(default=1.0, gt=0, le=1.5)
    ocv: OcvTable
    resistance: ResistanceTable
    # What a cell may be charged at. Without it, that is taken to be the highest OCV.
    max_cell_voltage_v: PositiveFloat | None = None
    thermal: ThermalModel | None = None
    supply: ThermalSupply = ThermalSupply()
    charge_map: ChargeMap | None = None
    tolerances: Tolerances = Tolerances()
    # Only logs show this. In a run, the BMS knows it from the sensors' data sheet.
    thermometer_lag_s: NonNegativeFloat | None = None
    # Where it came from and how well it fits: for people, and not for the BMS.
    provenance: dict[str, Any] = {}

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if min(astuple(self.rating)) <= 0:
            raise ValueError("every figure of the rating must be above 0")
        if table := self.charge_map:
            shape = len(_rising([*table.temperatures_c])), len(_rising([*table.socs]))
            for rows in (table.sustained, table.pulse):
                if min(shape) < 2 or [*map(len, rows)] != [shape[1]] * shape[0]:
                    raise ValueError(
                        "the charge map needs at least two temperatures and two SOCs, with a row "
                        "for each temperature and in it a C-rate for each SOC"
                    )
                if min(*map(min, rows), table.most_c_rate) < 0:
                    raise ValueError("the charge map's C-rates are magnitudes, and never negative")
        return self

    def __deepcopy__(self, memo: object = None) -> Self:
        """It never changes, so a snapshot may share it."""
        return self
