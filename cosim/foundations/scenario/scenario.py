"""A whole scenario."""

import logging
import math
from collections.abc import Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any, Literal, NamedTuple

import tomli_w
from pydantic import Field, ValidationError, model_validator

from cosim.foundations.catalogue import shipped
from cosim.foundations.errors import InputError
from cosim.foundations.scenario.cars import (
    is_stored,
    warn_of_own_hardware,
    with_car,
    without_hardware,
)
from cosim.foundations.scenario.climate import Departure, with_weather, without_rival
from cosim.foundations.scenario.faults import Fault, SupervisorTable
from cosim.foundations.scenario.keys import (
    TICKS_PER_S,
    AgeingTable,
    BmsTable,
    ControllerTable,
    CostTable,
    Drive,
    FmuTable,
    LifeTable,
    PlantTable,
    PredictorTable,
    SensorTable,
    ThermalTable,
    ticks,
)
from cosim.foundations.scenario.messages import explain
from cosim.foundations.scenario.overrides import apply_overrides
from cosim.foundations.scenario.portable import HASHES, portable, warn_of_changes
from cosim.foundations.scenario.requirements import Requirements
from cosim.foundations.scenario.sources import (
    absolute_paths,
    locate,
    read_versioned,
    same_thing,
    vehicle_keys,
)
from plant_models.pack.limits import PackLimits
from plant_models.settings import Celsius, Settings
from plant_models.thermal.cooling import CoolingSystem
from plant_models.thermal.model import ThermalModel
from plant_models.thermal.tables import (
    CabinTable,
    CompressorTable,
    CoreTable,
    DrivetrainTable,
    RadiatorTable,
)
from plant_models.vehicle.vehicle import Vehicle

DEFAULT_SCENARIO = "hot-highway"


FORMAT_VERSION = 2
_FORMAT_1_DEFAULTS: dict[str, dict[str, Any]] = {
    "limits": {"charge": "flat"},
    "ageing": {"model": "pybamm"},
    "bms": {"sheet_error": 0.0, "preview_error": 0.0},
}
_FORMAT_1_LACKS = {
    "limits.charge": "a charge map against plating in the cold",
    "ageing.model": "fitted ageing",
    "bms.sheet_error": "errors in the BMS's figures",
    "bms.preview_error": "errors in the route's preview",
}
_FORMAT_1_BUILT_INS: dict[str, list[dict[str, Any]]] = {
    "hot-taxi": [
        {"drive.then.1.charge_c_rate": 1.5, "drive.then.5.charge_c_rate": 1.5},
        {"controller.life_target_cycles": 1900.0},
    ]
}

_log = logging.getLogger(__name__)


class Periods(NamedTuple):
    """In ticks."""

    plant: int
    sensors: int
    predictor: int
    controller: int
    thermal: int


class VehicleTable(Vehicle):
    name: str = "sedan"


class Scenario(Settings):
    """Everything that decides a run. It is immutable: `with_overrides` returns a changed copy."""

    format_version: Literal[2] = 2
    name: str = "scenario"
    description: str = ""
    seed: int = Field(default=0, ge=0)
    car: str | None = None
    ambient_c: Celsius = 25.0
    solar_w_m2: float | None = Field(default=None, ge=0, le=1400)
    weather: str | None = None
    departure: Departure | None = None
    logged_ambient: bool = True
    drive: Drive = Drive()
    vehicle: VehicleTable = Field(default_factory=lambda: VehicleTable(**vehicle_keys({})))
    plant: PlantTable = PlantTable()
    ageing: AgeingTable = AgeingTable()
    life: LifeTable = LifeTable()
    fmu: FmuTable = FmuTable()
    thermal: ThermalTable = ThermalTable()
    limits: PackLimits = PackLimits()
    cooling: CoolingSystem = CoolingSystem()
    cabin: CabinTable | None = None
    compressor: CompressorTable | None = None
    radiator: RadiatorTable | None = None
    drivetrain: DrivetrainTable | None = None
    core: CoreTable | None = None
    sensors: SensorTable = SensorTable()
    bms: BmsTable = BmsTable()
    predictor: PredictorTable = PredictorTable()
    controller: ControllerTable = ControllerTable()
    cost: CostTable = CostTable()
    faults: list[Fault] = Field(default_factory=list)
    supervisor: SupervisorTable = SupervisorTable()
    requirements: Requirements = Field(default_factory=dict)

    @classmethod
    def load(
        cls,
        source: str | PathLike[str] = DEFAULT_SCENARIO,
        overrides: Mapping[str, Any] | None = None,
    ) -> "Scenario":
        """Read a built-in scenario or a TOML file. `overrides` has dotted keys, like `--set`."""
        file = locate("scenario", str(source))
        version, keys = read_versioned(file, FORMAT_VERSION)
        warn_of_changes(keys.pop(HASHES, {}), file)
        keys = {"name": file.stem, "format_version": version or 1} | absolute_paths(
            keys, file.parent
        )
        overrides = overrides or {}
        built_in = file in shipped("scenario").values()
        if built_in and (overrides.get("car") or overrides.get("weather")):
            # It tells of the car and the air that the scenario had.
            keys.pop("description", None)
        if built_in and overrides.get("car"):
            keys = without_hardware(keys)
        elif overrides.get("car") and not (is_stored(keys) or "car" in keys):
            warn_of_own_hardware(keys, source)
        scenario = cls._build(keys, overrides, str(source))
        if version is None:
            _say_what_is_missed(with_car(apply_overrides(keys, overrides)), source)
        return scenario

    @classmethod
    def of(cls, overrides: Mapping[str, Any]) -> "Scenario":
        """The defaults, under these dotted keys."""
        return cls._build({}, overrides, "the defaults")

    def with_overrides(self, overrides: Mapping[str, Any]) -> "Scenario":
        """Return a copy with these dotted keys changed, as `--set` does."""
        return self._build(self.model_dump(exclude_none=True), overrides, self.name)

    def to_toml(self, folder: str | PathLike[str] | None = None) -> str:
        """Every key with its value, so that the run repeats even if a default changes.

        For a file in `folder`, paths are relative to that, and each file's SHA-256 is listed.
        """
        keys = self.model_dump(exclude_none=True)
        return tomli_w.dumps(keys if folder is None else portable(keys, Path(folder)))

    @property
    def initial_temperature_c(self) -> float:
        given_c = self.plant.initial_temperature_c
        return self.ambient_c if given_c is None else given_c

    @property
    def parking_c(self) -> float:
        return self.ambient_c if self.life.parking_c is None else self.life.parking_c

    @property
    def has_built_in_pack(self) -> bool:
        return not (self.fmu.file or self.plant.custom)

    @property
    def periods(self) -> Periods:
        plant = ticks(self.plant.period_s)

        def period(given_s: float | None, default_s: int) -> int:
            return ticks(given_s) if given_s else plant * math.ceil(default_s * TICKS_PER_S / plant)

        return Periods(
            plant,
            period(self.sensors.period_s, 1),
            period(self.predictor.period_s, 5),
            period(self.controller.period_s, 1),
            ticks(self.thermal.period_s or self.plant.period_s),
        )

    @classmethod
    def _build(cls, keys: dict[str, Any], overrides: Mapping[str, Any], source: str) -> "Scenario":
        car = apply_overrides({}, {"car": overrides.get("car")}).get("car")
        stored = is_stored(keys)
        if car and stored and not same_thing(car, keys.get("car")):
            keys = without_hardware(keys)
        keys = absolute_paths(apply_overrides(keys, overrides), Path.cwd())
        keys = with_weather(without_rival(keys, overrides, stored=stored))
        try:
            return cls.model_validate(with_car(keys))
        except ValidationError as error:
            if keys.get("car") and not is_stored(keys) and cls._is_the_cars(error, keys["car"]):
                source, overrides = keys["car"], {}
            raise explain(error, cls, source, overridden=overrides) from None

    @classmethod
    def _is_the_cars(cls, error: ValidationError, car: object) -> bool:
        try:
            cls.model_validate({"car": car})
        except ValidationError as alone:
            return alone.errors()[0]["loc"] == error.errors()[0]["loc"]
        return False

    @model_validator(mode="before")
    @classmethod
    def _fill_in_vehicle(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and isinstance(keys.get("vehicle"), dict):
            return keys | {"vehicle": vehicle_keys(keys["vehicle"])}
        return keys

    @model_validator(mode="before")
    @classmethod
    def _keep_older_defaults(cls, keys: Any) -> Any:
        if not (isinstance(keys, dict) and keys.get("format_version") == 1):
            return keys
        tables = {
            name: defaults | given
            for name, defaults in _FORMAT_1_DEFAULTS.items()
            if isinstance(given := keys.get(name, {}), dict)
        }
        return keys | tables | {"format_version": FORMAT_VERSION}

    # Of the validators above, this one acts first.
    @model_validator(mode="before")
    @classmethod
    def _fill_in_car_and_weather(cls, keys: Any) -> Any:
        return with_weather(with_car(keys)) if isinstance(keys, dict) else keys

    @model_validator(mode="after")
    def _periods_fit(self) -> "Scenario":
        for table, period in self.periods._asdict().items():
            if period % self.periods.plant:
                raise ValueError(
                    f"{table}.period_s must be a whole multiple of plant.period_s "
                    f"({self.plant.period_s:g} s)"
                )
        if self.plant.period_s > (longest_s := thermal_model_of(self).longest_step_s):
            raise ValueError(
                f"plant.period_s must be at most {longest_s:.3g} s for this "
                "cooling system; shorten it or raise cooling.coolant_j_k"
            )
        return self

    @model_validator(mode="after")
    def _departure_needs_weather(self) -> "Scenario":
        if self.departure and not self.weather:
            raise ValueError("a departure needs its weather: add --weather, or weather")
        return self

    @model_validator(mode="after")
    def _thermometers_are_on_cells(self) -> "Scenario":
        if max(self.sensors.temperature_cells, default=0) > self.plant.series:
            raise ValueError(f"sensors.temperature_cells count from 1 to {self.plant.series}")
        return self


def thermal_model_of(scenario: Scenario) -> ThermalModel:
    """The plant's thermal equations. Each table brings the effects that take it."""
    tables: list[Settings | None] = [scenario.cooling, scenario.radiator, scenario.core]
    soaked: list[CabinTable | DrivetrainTable | None] = [scenario.drivetrain]
    if scenario.cabin or scenario.compressor:
        tables.append(scenario.compressor or CompressorTable())
        soaked.append(scenario.cabin or CabinTable())
    for table in filter(None, soaked):
        first = {"initial_c": scenario.ambient_c} if table.initial_c is None else {}
        tables.append(table.model_copy(update=first))
    return ThermalModel.of(*filter(None, tables))


def _say_what_is_missed(keys: Mapping[str, Any], source: object) -> None:
    """Whoever typed no version did not choose the older defaults, unless they set those keys."""
    given = {f"{table}.{key}" for table in _FORMAT_1_DEFAULTS for key in keys.get(table, ())}
    missed = [what for key, what in _FORMAT_1_LACKS.items() if key not in given]
    if missed and keys.get("format_version") == 1:
        _log.warning(
            "Warning: %s has no format_version, so it keeps the defaults of format 1 and goes "
            "without: %s. For today's defaults, begin it with format_version = %d.",
            source,
            ", ".join(missed),
            FORMAT_VERSION,
        )


def subject_of(scenario: Scenario) -> str:
    """What a study of the whole car, and not of one drive, is named after."""
    return Path(scenario.car).stem if scenario.car else scenario.name


def stored_form(keys: Mapping[str, Any], scenario: Scenario) -> Scenario | None:
    """The scenario to go on with, if work saved under these keys is this scenario's.

    Work begun in format 1 goes on with its defaults, even on a built-in scenario that has moved on.
    """
    anchored = absolute_paths({**keys, "description": scenario.description}, Path.cwd())
    stored = Scenario.model_validate(anchored)
    if keys.get("format_version") == 1:
        older = {f"{t}.{k}": v for t, table in _FORMAT_1_DEFAULTS.items() for k, v in table.items()}
        scenario = scenario.with_overrides(older)
        # The user may have set the later ones of these keys themselves.
        for moved in _FORMAT_1_BUILT_INS.get(scenario.name, ()):
            with suppress(InputError):
                scenario = scenario if stored == scenario else scenario.with_overrides(moved)
    return stored if stored == scenario else None
