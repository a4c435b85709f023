"""The keys of a map file. `docs/fmu.md` explains each."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PositiveFloat, PositiveInt, model_validator

from plant_models.settings import Settings

CoolingKind = Literal["fraction", "flow", "heat", "coolant_temperature"]


class Signal(Settings):
    """A key left out is taken from the FMU, or guessed and then checked by the probe."""

    variable: Annotated[
        list[str],
        Field(min_length=1),
        BeforeValidator(lambda given: [given] if isinstance(given, str) else given),
    ]
    unit: str | None = None
    sign: Literal[1, -1] | None = None
    scale: Literal["cell", "pack"] | None = None
    kind: CoolingKind | None = None
    off: float | None = None
    full: float | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_a_bare_name(cls, given: Any) -> Any:
        return {"variable": given} if isinstance(given, str | list) else given


class Inputs(Settings):
    current: Signal | None = None
    power: Signal | None = None
    cooling: Annotated[
        list[Signal], BeforeValidator(lambda given: given if isinstance(given, list) else [given])
    ] = Field(default_factory=list)
    heating: Signal | None = None
    ambient: Signal | None = None
    initial_soc: Signal | None = None
    initial_temperature: Signal | None = None

    @model_validator(mode="after")
    def _one_load(self) -> "Inputs":
        if (self.current is None) == (self.power is None):
            raise ValueError("name the variable of exactly one of current and power")
        return self


class Outputs(Settings):
    voltage: Signal | None = None
    current: Signal | None = None
    soc: Signal | None = None
    temperature: Signal | None = None
    coolant: Signal | None = None
    cooling_power: Signal | None = None
    heating_power: Signal | None = None
    anode: Signal | None = None


class PackFigures(Settings):
    """Of the whole pack, whatever the FMU's own scale."""

    capacity_ah: PositiveFloat | None = None
    cells_in_series: PositiveInt | None = None
    cells_in_parallel: PositiveInt | None = None
    nominal_voltage_v: PositiveFloat | None = None
    min_voltage_v: PositiveFloat | None = None
    max_voltage_v: PositiveFloat | None = None


def _flattened(given: Any, prefix: str = "") -> Any:
    """TOML reads an unquoted bus name, `Bus.Signal = 1`, as a table inside a table."""
    if not isinstance(given, dict):
        return given
    flat: dict[str, Any] = {}
    for name, value in given.items():
        nested = isinstance(value, dict)
        flat |= _flattened(value, f"{prefix}{name}.") if nested else {prefix + name: value}
    return flat


Values = Annotated[dict[str, Any], BeforeValidator(_flattened)]


class FmuMap(Settings):
    inputs: Inputs
    outputs: Outputs = Outputs()
    constants: Values = Field(default_factory=dict)
    parameters: Values = Field(default_factory=dict)
    pack: PackFigures = PackFigures()

    def signals(self) -> Iterator[tuple[str, Signal]]:
        """Yield each signal under its dotted key, such as `outputs.soc`."""
        for side, table in (("inputs", self.inputs), ("outputs", self.outputs)):
            for role, given in table:
                for signal in given if isinstance(given, list) else filter(None, [given]):
                    yield f"{side}.{role}", signal
