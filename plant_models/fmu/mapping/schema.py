"""The keys of a map file. `docs/fmu.md` explains each."""

from collections.abc import Iterable, Iterator
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    Field,
    PositiveFloat,
    PositiveInt,
    create_model,
    model_validator,
)

from plant_models.fmu.mapping.roles import Slot, roles_of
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


class PackFigures(Settings):
    """Of the whole pack, whatever the FMU's own scale."""

    capacity_ah: PositiveFloat | None = None
    cells_in_series: PositiveInt | None = None
    cells_in_parallel: PositiveInt | None = None
    nominal_voltage_v: PositiveFloat | None = None
    min_voltage_v: PositiveFloat | None = None
    max_voltage_v: PositiveFloat | None = None


def _flattened(given: Any, *, prefix: str = "") -> Any:
    """TOML reads an unquoted bus name, `Bus.Signal = 1`, as a table inside a table."""
    if not isinstance(given, dict):
        return given
    flat: dict[str, Any] = {}
    for name, value in given.items():
        nested = isinstance(value, dict)
        flat |= _flattened(value, prefix=f"{prefix}{name}.") if nested else {prefix + name: value}
    return flat


Values = Annotated[dict[str, Any], BeforeValidator(_flattened)]


class FmuMap(Settings):
    """`map_schema` gives the keys of each slot's inputs and outputs."""

    inputs: Settings
    outputs: Settings
    constants: Values = Field(default_factory=dict)
    parameters: Values = Field(default_factory=dict)
    pack: PackFigures = PackFigures()

    def signals(self) -> Iterator[tuple[str, Signal]]:
        """Yield each signal under its dotted key, such as `outputs.soc`."""
        for side, table in (("inputs", self.inputs), ("outputs", self.outputs)):
            for role, given in table:
                yield from ((f"{side}.{role}", signal) for signal in given)


def _as_list(given: Any) -> list[Any]:
    return given if isinstance(given, list) else [given]


def map_schema(slot: Slot, horizons_s: Iterable[int] = ()) -> type[FmuMap]:
    keys = [key.split(".") for key in roles_of(slot, horizons_s)]
    tables: dict[str, Any] = {}
    for side in ("inputs", "outputs"):
        signals: Any = Annotated[list[Signal], BeforeValidator(_as_list)], []
        fields: dict[str, Any] = {role: signals for its_side, role in keys if its_side == side}
        table = create_model(side, __base__=Settings, **fields)
        tables[side] = table, table()
    return create_model(slot, __base__=FmuMap, **tables)
