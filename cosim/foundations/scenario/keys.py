"""The tables of a scenario file. `docs/scenarios.md` explains every key."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from controllers.protocols import HORIZONS_S, LONGEST_HORIZON_S
from controllers.temperature import DEFAULT_PREDICTOR
from cosim.foundations.user_classes import names_a_class, names_an_fmu
from plant_models.pack.groups import Balancing, Group, Spread
from plant_models.settings import Celsius, Fraction, Settings

TICKS_PER_S = 1000


def ticks(seconds: float) -> int:
    return round(seconds * TICKS_PER_S)


def _whole_ticks(seconds: float) -> float:
    if abs(ticks(seconds) - seconds * TICKS_PER_S) > 1e-6:
        raise ValueError("use a whole number of milliseconds")
    return seconds


def _listed(given: Any) -> list[Any]:
    if isinstance(given, str):
        return list(given.split(","))
    return given if isinstance(given, list) else [given]


def _ours_or_a_class(ours: tuple[str, ...]) -> AfterValidator:
    def checked(name: str) -> str:
        if not (name in ours or names_a_class(name)):
            raise ValueError(f"give {', '.join(ours)} or your own as file.py:Class")
        return name

    return AfterValidator(checked)


SOC_ESTIMATORS = ("kalman",)
SOH_ESTIMATORS = ("rest-voltage", "capacity-network")
RUL_ESTIMATORS = ("stress", "fade", "mts-bilstm")

Period = Annotated[float, Field(ge=0.001, le=3600), AfterValidator(_whole_ticks)]
Duration = Annotated[float, Field(gt=0, le=30 * 86_400)]


class CycleUse(Settings):
    """How a cycle or a load is driven, and how its file is read where the file does not say."""

    repeat: int = Field(default=1, ge=0, le=10_000)
    grade_percent: float = Field(default=0.0, ge=-40, le=40)
    speed_scale: float = Field(default=1.0, gt=0, le=3)
    until_km: PositiveFloat | None = None
    load_scale: float = Field(default=1.0, gt=0)
    load_of: Literal["cell", "pack"] | None = None
    speed_unit: str | None = None
    time_unit: str | None = None
    grade_unit: str | None = None
    elevation_unit: str | None = None
    current_unit: str | None = None
    power_unit: str | None = None
    discharge_sign: Literal["positive", "negative"] | None = None
    sheet: str | None = None
    columns: dict[str, str] | None = None
    encoding: str | None = None
    decimal: str | None = None


class Leg(CycleUse):
    cycle: str | None = None
    rest_s: Duration | None = None
    charge_to_soc: Fraction | None = None
    charge_c_rate: PositiveFloat = 1.5
    charger_w: PositiveFloat = 150_000.0
    charger_a: PositiveFloat | None = None
    longest_charge_s: Duration = 43_200.0

    def charger_c_rate(self, rated_ah: float) -> float:
        """The lower of the charger's two limits on its current."""
        return min(self.charge_c_rate, (self.charger_a or math.inf) / rated_ah)

    @model_validator(mode="after")
    def _one_kind(self) -> "Leg":
        if sum(kind is not None for kind in (self.cycle, self.rest_s, self.charge_to_soc)) != 1:
            raise ValueError("give exactly one of cycle, rest_s and charge_to_soc")
        return self


class Drive(CycleUse):
    cycle: str = "us06"
    then: list[Leg] = Field(default_factory=list)

    @model_validator(mode="after")
    def _goes_somewhere(self) -> "Drive":
        if not any(leg.repeat for leg in self.legs):
            raise ValueError("repeat must be 1 or more unless a leg in drive.then follows")
        return self

    @property
    def legs(self) -> list[Leg]:
        return [Leg(**self.model_dump(exclude={"then"})), *self.then]


class CellTable(Settings):
    """An automotive cell, scaled from `plant.parameters`."""

    chemistry: Literal["nmc", "nca", "lfp"] = "nmc"
    capacity_ah: float = Field(gt=0, le=10_000)
    rate_factor: float = Field(default=1.0, ge=0.1, le=20)
    mass_kg: float | None = Field(default=None, gt=0, le=200)


class PlantTable(Settings):
    model: Literal["SPM", "SPMe", "DFN", "Thevenin"] = "SPMe"
    parameters: str = "lg-m50"
    cell: CellTable | None = None
    solver: Literal["fast", "pybamm"] = "fast"
    compile: bool = True
    series: int = Field(default=96, ge=1, le=1000)
    capacity_ah: float = Field(default=200.0, gt=0, le=1_000_000)
    parallel: int | None = Field(default=None, ge=1, le=100_000)
    initial_soc: Fraction = 0.8
    initial_temperature_c: Celsius | None = None
    initial_soh: float = Field(default=1.0, ge=0.55, le=1)
    groups: list[Group] = Field(default_factory=list, max_length=1000)
    spread: Spread = Spread()
    balancing: Balancing = Balancing()
    record_cells: bool = False
    period_s: Period = 1.0
    custom: str | None = None
    options: dict[str, Any] = Field(default_factory=dict)

    @property
    def least_soh(self) -> float:
        groups = self.groups or [Group()]
        return min(group.capacity * (group.soh or self.initial_soh) for group in groups)

    @model_validator(mode="after")
    def _cell_has_its_base(self) -> "PlantTable":
        if self.cell and self.parameters != "lg-m50":
            raise ValueError("cell is scaled from lg-m50; remove either it or parameters")
        return self

    @model_validator(mode="after")
    def _groups_fill_the_string(self) -> "PlantTable":
        counts = [group.cells for group in self.groups]
        if any(counts) and (None in counts or sum(filter(None, counts)) != self.series):
            raise ValueError(f"give every group its cells, adding up to {self.series}, or none")
        return self


class AgeingTable(Settings):
    """Asking for one of PyBaMM's mechanisms chooses that `model`."""

    enabled: bool = False
    model: Literal["fitted", "pybamm"] = "fitted"
    law: str | None = None
    plating: bool = False
    active_material: bool = False
    sei_rate: float = Field(default=1.0, gt=0, le=1000)

    @property
    def factor(self) -> float:
        """On every rate of wear. Files store it under its first name, `sei_rate`."""
        return self.sei_rate

    @model_validator(mode="before")
    @classmethod
    def _take_factor(cls, keys: Any) -> Any:
        if not (isinstance(keys, dict) and "factor" in keys):
            return keys
        if "sei_rate" in keys:
            raise ValueError("factor and sei_rate are two names of one key; give one")
        return {("sei_rate" if key == "factor" else key): value for key, value in keys.items()}

    @property
    def mechanisms(self) -> tuple[str, ...]:
        """Empty where the cell ages by a fitted law."""
        further = [name for name in ("plating", "active_material") if getattr(self, name)]
        return ("sei", *further) if further or self.model == "pybamm" else ()


class LifeTable(Settings):
    end_of_life: float = Field(default=0.8, ge=0.6, lt=1)
    horizon_days: int = Field(default=20 * 365, ge=1, le=100 * 365)
    seasonal_k: float = Field(default=0.0, ge=0, le=40)
    longest_jump_days: int = Field(default=30, ge=1, le=365)
    soh_estimator: Annotated[str, _ours_or_a_class(SOH_ESTIMATORS)] = SOH_ESTIMATORS[0]
    rul_estimator: Annotated[str, _ours_or_a_class(RUL_ESTIMATORS)] = RUL_ESTIMATORS[0]
    soh_options: dict[str, Any] = Field(default_factory=dict)
    rul_options: dict[str, Any] = Field(default_factory=dict)
    models: str | None = None
    use: str | None = None
    soh_parameter: str | None = None
    daily_km: float | None = Field(default=None, gt=0, le=1500)
    daily_charge_to_soc: float | None = Field(default=None, ge=0.1, le=1)
    parking_c: Celsius | None = None


class CostTable(Settings):
    """What one unit of each KPI is worth in Wh, wherever runs must be ranked by one number."""

    cooling_wh: NonNegativeFloat = 1.0
    heating_wh: NonNegativeFloat = 1.0
    unmet_wh: NonNegativeFloat = 10.0
    over_limit_k_s: NonNegativeFloat = 10.0
    charging_s: NonNegativeFloat = 10.0
    hvac_wh: NonNegativeFloat = 1.0
    discomfort_k_s: NonNegativeFloat = 0.1
    life_used_ppm: NonNegativeFloat = 0.0

    def of(self, kpis: Mapping[str, Any]) -> float:
        """A KPI that the run does not have costs nothing."""
        amounts = ((weight, kpis.get(name) or 0.0) for name, weight in self)
        return float(sum(weight * amount for weight, amount in amounts if not math.isnan(amount)))


class FmuTable(Settings):
    """The plant's FMU. `in_process`, `timeout_s`, `trust_map` and `fixed_step_s` hold for all."""

    file: str | None = None
    map: str | None = None
    kind: Literal["co-simulation", "model-exchange"] | None = None
    in_process: bool = False
    timeout_s: PositiveFloat = 30.0
    trust_map: bool = False
    fixed_step_s: PositiveFloat | None = None
    modules_in_series: int | None = Field(default=None, ge=1, le=1000)
    modules_in_parallel: int | None = Field(default=None, ge=1, le=100_000)
    heat_capacity_j_k: PositiveFloat | None = None
    options: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _map_needs_a_file(self) -> "FmuTable":
        if self.map and not self.file:
            raise ValueError("a map needs its FMU: add --fmu, or fmu.file")
        return self


class ThermalTable(Settings):
    file: str | None = None
    map: str | None = None
    period_s: Period | None = None
    options: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _map_needs_a_file(self) -> "ThermalTable":
        if self.map and not self.file:
            raise ValueError("a map needs its FMU: add --thermal, or thermal.file")
        return self


# Production figures are a car's. Both cars in our data report whole degrees.
SENSOR_GRADES = {
    "lab": {},
    "production": {
        "voltage_noise_v": 0.2,
        "voltage_resolution_v": 0.25,
        "voltage_bias_v": 0.3,
        "current_noise_a": 0.5,
        "current_bias_a": 0.5,
        "current_gain_error": 0.005,
        "temperature_noise_k": 0.1,
        "temperature_resolution_k": 1.0,
        "temperature_bias_k": 0.3,
        "temperature_lag_s": 30.0,
        "coolant_noise_k": 0.1,
        "coolant_resolution_k": 0.5,
        "coolant_bias_k": 0.5,
        "ambient_noise_k": 0.2,
        "ambient_resolution_k": 0.5,
        "ambient_bias_k": 1.0,
        "stored_soc_error": 0.08,
    },
}


class SensorTable(Settings):
    """Keys that are given replace the grade's own."""

    grade: Literal["lab", "production"] = "lab"
    period_s: Period | None = None
    delay_s: float = Field(default=0.0, ge=0, le=3600)
    voltage_noise_v: NonNegativeFloat = 0.05
    voltage_resolution_v: NonNegativeFloat = 0.05
    voltage_bias_v: float = 0.0
    current_noise_a: NonNegativeFloat = 0.2
    current_resolution_a: NonNegativeFloat = 0.1
    current_bias_a: float = 0.0
    current_gain_error: float = Field(default=0.0, ge=-0.5, le=0.5)
    temperature_noise_k: NonNegativeFloat = 0.02
    temperature_resolution_k: NonNegativeFloat = 0.01
    temperature_bias_k: float = 0.0
    temperature_lag_s: NonNegativeFloat = 0.0
    temperature_cells: Annotated[list[PositiveInt], BeforeValidator(_listed)] = Field(
        default_factory=list
    )
    thermometer: bool = True
    coolant: bool = True
    coolant_noise_k: NonNegativeFloat = 0.02
    coolant_resolution_k: NonNegativeFloat = 0.01
    coolant_bias_k: float = 0.0
    ambient: bool = True
    ambient_noise_k: NonNegativeFloat = 0.02
    ambient_resolution_k: NonNegativeFloat = 0.01
    ambient_bias_k: float = 0.0
    stored_soc_error: float = Field(default=0.0, ge=-1, le=1)

    @model_validator(mode="before")
    @classmethod
    def _fill_in_grade(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and isinstance(grade := keys.get("grade"), str):
            return SENSOR_GRADES.get(grade, {}) | keys
        return keys


class BmsTable(Settings):
    """The errors are factors on typical ones. They belong to the car, so have their own seed."""

    calibration: str | None = None
    soc_estimator: Annotated[str, _ours_or_a_class(SOC_ESTIMATORS)] = SOC_ESTIMATORS[0]
    soc_options: dict[str, Any] = Field(default_factory=dict)
    sheet_error: float = Field(default=1.0, ge=0, le=3)
    preview_error: float = Field(default=1.0, ge=0, le=3)
    seed: int = Field(default=0, ge=0)


def _with_the_usual_horizons(horizons_s: list[int]) -> list[int]:
    """Controllers and result files count on the usual three."""
    return sorted({*horizons_s, *HORIZONS_S})


class PredictorTable(Settings):
    name: str = DEFAULT_PREDICTOR
    period_s: Period | None = None
    horizons_s: Annotated[
        list[Annotated[int, Field(ge=1, le=LONGEST_HORIZON_S)]],
        BeforeValidator(_listed),
        AfterValidator(_with_the_usual_horizons),
    ] = Field(default_factory=lambda: list(HORIZONS_S))
    shadows: list[str] = Field(default_factory=list)
    options: dict[str, Any] = Field(default_factory=dict)


class ControllerTable(Settings):
    name: str = "predictive"
    map: str | None = None
    limit_c: Celsius = 45.0
    life_target_cycles: PositiveFloat | None = None
    preview: bool = False
    period_s: Period | None = None
    options: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _map_needs_an_fmu(self) -> "ControllerTable":
        if self.map and not names_an_fmu(self.name):
            raise ValueError("a map needs its FMU: add --controller FILE.fmu")
        return self
