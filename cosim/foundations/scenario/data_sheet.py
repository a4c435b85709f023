"""From the dozen figures of a car's data sheet to the keys of a scenario."""

from typing import Any, Literal

from pydantic import Field, field_validator, model_validator

from cosim.foundations.scenario.cell_sizing import (
    ANODE_MARGIN_MV,
    CHEMISTRIES,
    Chemistry,
    size_cell,
)
from plant_models.settings import Settings

_PAYLOAD_KG = 100.0
_USUAL_CELL_AH = 70.0
_PACK_V = (40.0, 1000.0)
_LIGHTEST_KG_PER_KWH = {"nmc": 4.5, "nca": 4.5, "lfp": 6.0}
_LIGHTEST_BODY_KG = 200.0
_MOST_CHARGE_C, _MOST_DISCHARGE_C, _MOST_CHARGE_A = 8.0, 20.0, 1000.0
_LONGEST_TAPER = 3.5
# The thermal figures are scaled from those of a 58 kWh pack.
_REFERENCE_KWH = 58.0


class DataSheet(Settings):
    """`mass_kg` is the kerb mass."""

    usable_kwh: float = Field(ge=2, le=1000)
    cells_in_series: int = Field(ge=1, le=1000)
    cells_in_parallel: int | None = Field(default=None, ge=1, le=1000)
    chemistry: Literal["nmc", "nca", "lfp"]
    mass_kg: float = Field(ge=100, le=50_000)
    drag_coefficient: float = Field(ge=0.1, le=1.2)
    frontal_area_m2: float = Field(ge=0.5, le=12)
    rolling_coefficient: float = Field(default=0.0085, ge=0.003, le=0.03)
    motor_kw: float = Field(ge=2, le=2000)
    peak_charge_kw: float = Field(ge=1, le=2000)
    charge_10_to_80_min: float = Field(ge=3, le=600)
    heat_pump: bool

    @field_validator("chemistry", mode="before")
    @classmethod
    def _by_any_name(cls, name: Any) -> Any:
        if not isinstance(name, str):
            return name
        name = name.lower().rstrip("0123456789 -")
        return {"ncm": "nmc", "ncma": "nmc", "lifepo": "lfp"}.get(name, name)

    @model_validator(mode="after")
    def _figures_agree(self) -> "DataSheet":
        kwh, pack_v = self.usable_kwh, self.cells_in_series * self._cell.mean_v
        energy = f"usable_kwh = {kwh:g}"
        peak = f"peak_charge_kw = {self.peak_charge_kw:g}"
        time = f"charge_10_to_80_min = {self.charge_10_to_80_min:g}"
        series = f"cells_in_series = {self.cells_in_series}"
        at_peak_min = 60 * 0.7 * kwh / self.peak_charge_kw
        pack_kg = _LIGHTEST_KG_PER_KWH[self.chemistry] * kwh
        amps = 1000 * self.peak_charge_kw / pack_v
        conflicts = {
            f"{series} of {self.chemistry} make {pack_v:.0f} V, and a car has {_PACK_V[0]:.0f} to "
            f"{_PACK_V[1]:.0f} V. Leave out the cells in parallel": (
                not _PACK_V[0] <= pack_v <= _PACK_V[1]
            ),
            f"{energy} of {self.chemistry} weighs at least {pack_kg:.0f} kg, which leaves no car "
            f"within mass_kg = {self.mass_kg:g}": self.mass_kg < pack_kg + _LIGHTEST_BODY_KG,
            f"{peak} is {self.peak_charge_kw / kwh:.1f}C for {energy}, and no car's cells take "
            f"more than {_MOST_CHARGE_C:g}C": self.peak_charge_kw > _MOST_CHARGE_C * kwh,
            f"{peak} needs {amps:,.0f} A with {series}, and no plug carries more than "
            f"{_MOST_CHARGE_A:,.0f} A": amps > _MOST_CHARGE_A,
            f"motor_kw = {self.motor_kw:g} is {self.motor_kw / kwh:.0f}C for {energy}, and no "
            f"car's cells give more than {_MOST_DISCHARGE_C:g}C": (
                self.motor_kw > _MOST_DISCHARGE_C * kwh
            ),
            f"{time} is too short: even at {peak} throughout, 70 % of {energy} takes "
            f"{at_peak_min:.1f} min": self.charge_10_to_80_min < at_peak_min,
            f"{time} is too long for {peak}, at which 70 % of {energy} takes {at_peak_min:.1f} "
            "min. No car's charge tapers that much": (
                self.charge_10_to_80_min > _LONGEST_TAPER * at_peak_min
            ),
        }
        if conflict := next((text for text, found in conflicts.items() if found), None):
            raise ValueError(conflict)
        return self

    @property
    def _cell(self) -> Chemistry:
        return CHEMISTRIES["lfp" if self.chemistry == "lfp" else "nmc"]

    def scenario_keys(self) -> dict[str, Any]:
        """What a data sheet does not tell is an estimate; `docs/cars.md` lists those."""
        cell, series, size = self._cell, self.cells_in_series, self.usable_kwh / _REFERENCE_KWH
        rated_wh = 1000 * self.usable_kwh / cell.usable_share
        pack_ah, motor_w = rated_wh / (series * cell.mean_v), 1000 * self.motor_kw
        parallel = self.cells_in_parallel or max(1, round(pack_ah / _USUAL_CELL_AH))
        peak_w, mass_kg = 1000 * self.peak_charge_kw, self.mass_kg + _PAYLOAD_KG
        sizing = size_cell(cell, peak_w / (series * pack_ah), self.charge_10_to_80_min)
        chiller_w = round(max(2000.0, 0.045 * peak_w), -2)
        return {
            "vehicle": {
                "mass_kg": mass_kg,
                "drag_coefficient": self.drag_coefficient,
                "frontal_area_m2": self.frontal_area_m2,
                "rolling_coefficient": self.rolling_coefficient,
                "motor_w": motor_w,
                "max_force_n": 4.5 * mass_kg,
                "regen_w": min(0.5 * motor_w, 45 * mass_kg),
                "auxiliary_w": 250.0,
                "air_follows_ambient": True,
                "cold_rolling_per_k": 0.008,
            },
            "plant": {
                "parameters": "lg-m50",
                "series": series,
                "capacity_ah": round(pack_ah, 2),
                "cell": {
                    "chemistry": self.chemistry,
                    "capacity_ah": round(pack_ah / parallel, 3),
                    "rate_factor": sizing.rate_factor,
                },
            },
            "limits": {
                "min_soc": 0.0,
                "discharge_c_rate": round(1.3 * motor_w / rated_wh, 2),
                "charge": "map",
                "charge_c_rate": sizing.charge_c_rate,
                "charge_taper": sizing.taper,
                "cold_charge_share": 0.7,
                "anode_margin_mv": ANODE_MARGIN_MV,
            },
            "cooling": {
                "coolant_j_k": round(65_000 * size, -2),
                "plate_w_k": round(700 * size, 0),
                "pack_to_air_w_k": round(8 * size ** (2 / 3), 1),
                "coolant_to_air_w_k": round(3 * size ** (2 / 3), 1),
                "chiller_w": chiller_w,
                "heater_w": round(5500 * size ** (2 / 3), -2),
            },
            "cabin": {},
            "compressor": {
                "cooling_w": max(6000.0, chiller_w + 1500),
                "heat_pump": self.heat_pump,
            },
            "radiator": {},
            "drivetrain": {},
            "core": {
                "to_surface_w_k": round(2500 * size, 0),
                "surface_j_k": round(15_000 * size, -2),
            },
        }
