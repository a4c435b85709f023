"""The faults that a scenario injects, and the supervisor that looks for them."""

from typing import Literal

from pydantic import NonNegativeFloat, PositiveFloat, model_validator

from plant_models.settings import Settings

SENSOR_FAULTS = ("stuck", "drift", "dropped", "spike")
# A drift in K, V or A a minute; a spike in K, V or A; a factor on capacity or on resistance.
_DEFAULT_SIZES = {"drift": -1.0, "spike": 15.0, "chiller": 0.3, "resistance": 2.5}


class Fault(Settings):
    kind: Literal[
        "stuck",
        "drift",
        "dropped",
        "spike",
        "pump",
        "chiller",
        "resistance",
        "predictor-raises",
        "predictor-nan",
    ]
    start_s: NonNegativeFloat = 0.0
    duration_s: PositiveFloat | None = None
    sensor: Literal["temperature", "voltage", "current", "coolant", "ambient"] = "temperature"
    size: float | None = None

    @property
    def amount(self) -> float:
        return _DEFAULT_SIZES.get(self.kind, 0.0) if self.size is None else self.size

    @property
    def has_a_size(self) -> bool:
        return self.kind in _DEFAULT_SIZES

    @property
    def label(self) -> str:
        return f"{self.sensor} {self.kind}" if self.kind in SENSOR_FAULTS else self.kind

    def is_on(self, time_s: float) -> bool:
        return 0 <= time_s - self.start_s < (self.duration_s or float("inf"))

    @model_validator(mode="after")
    def _size_fits(self) -> "Fault":
        if self.kind == "chiller" and not 0 <= self.amount <= 1:
            raise ValueError("a chiller's size is the share of its capacity left, from 0 to 1")
        if self.kind == "resistance" and not 1 <= self.amount <= 20:
            raise ValueError("a resistance's size is the factor that it rises to, from 1 to 20")
        return self


class SupervisorTable(Settings):
    mode: Literal["auto", "act", "watch", "off"] = "auto"
    tolerance_k: PositiveFloat = 0.8
