"""A map laid onto an FMU: every signal with its variables, unit, sign and scale."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

from plant_models.errors import PlantInputError
from plant_models.fmu.description import Description
from plant_models.fmu.mapping.matching import ROLES, has_word, quantity_of, words_in
from plant_models.fmu.mapping.schema import FmuMap, PackFigures, Signal
from plant_models.fmu.mapping.units import UNITS, hinted_unit, unit_named, units_of
from plant_models.fmu.variables import Variable, assigned, find_variables

_KIND_QUANTITIES = {
    "fraction": "fraction",
    "flow": "flow",
    "heat": "power",
    "coolant_temperature": "temperature",
}
_POSITIVE_MEANS = re.compile(
    r"(?:positive|>\s*0)\W*(?:\w+\W+){0,3}?(dis)?charg|(dis)?charg\w*\W+(?:is\W+)?positive", re.I
)


class Origin(StrEnum):
    MAP = "the map"
    FMU = "the FMU"
    GUESS = "guess"
    PROBE = "the probe"


@dataclass(frozen=True, slots=True)
class Wire:
    """`origins` says where each setting that applies came from. `off` and `full` are in `unit`."""

    key: str
    variables: tuple[Variable, ...]
    unit: str
    sign: int = 1
    scale: str = "pack"
    kind: str | None = None
    off: float | None = None
    full: float | None = None
    origins: Mapping[str, Origin] = field(default_factory=dict)

    @property
    def quantity(self) -> str:
        return UNITS[self.unit].quantity

    @property
    def name(self) -> str:
        return self.variables[0].name

    @property
    def is_bare_guess(self) -> bool:
        """Whether nothing at all in the FMU hints at the unit."""
        first = self.variables[0]
        return self.origins["unit"] is Origin.GUESS and not (hinted_unit(first) or first.start)

    def probed(self, setting: str, value: Any) -> "Wire":
        return replace(self, **{setting: value}, origins={**self.origins, setting: Origin.PROBE})


@dataclass(frozen=True, slots=True)
class Wiring:
    """`place` names the map in messages. `values` are its constants and parameters."""

    fmu: Description
    place: str
    wires: tuple[Wire, ...]
    values: Mapping[Variable, float | str]
    pack: PackFigures

    def get(self, key: str) -> Wire | None:
        return next((wire for wire in self.wires if wire.key == key), None)

    @property
    def load(self) -> Wire:
        return next(w for w in self.wires if w.key in ("inputs.current", "inputs.power"))

    @property
    def inputs(self) -> list[Wire]:
        return [wire for wire in self.wires if wire.key.startswith("inputs.")]

    @property
    def outputs(self) -> list[Wire]:
        return [wire for wire in self.wires if wire.key.startswith("outputs.")]

    def changed(self, old: Wire, new: Wire) -> "Wiring":
        return replace(self, wires=tuple(new if wire is old else wire for wire in self.wires))


def lay_wires(fmu: Description, fmu_map: FmuMap, place: str) -> Wiring:
    wires = tuple(
        lay_wire(fmu, key, signal, f"{place}: {key}") for key, signal in fmu_map.signals()
    )
    values: dict[Variable, float | str] = {}
    for table in ("constants", "parameters"):
        for name, value in getattr(fmu_map, table).items():
            values |= assigned(fmu.variables, name, value, f"{place}: {table}")
    driven = [v for wire in wires if wire.key.startswith("inputs.") for v in wire.variables]
    for variable in driven:
        if variable in values or driven.count(variable) > 1:
            raise PlantInputError(f"{place}: {variable.name!r} is set twice. Remove one of them.")
    return Wiring(fmu, place, wires, values, fmu_map.pack)


def lay_wire(fmu: Description, key: str, signal: Signal, place: str) -> Wire:
    role = ROLES[key]
    # Any variable can be read, whether or not the export made it an output.
    causalities = () if key.startswith("outputs.") else role.causalities
    variables = tuple(
        variable
        for name in signal.variable
        for variable in find_variables(fmu.variables, name, causalities, place)
    )
    first = variables[0]
    if not all(variable.numeric for variable in variables):
        raise PlantInputError(f"{place}: {first.name!r} is not a number. Choose another variable.")
    settings: dict[str, tuple[Any, Origin]] = {}
    quantity = "fraction" if role.quantity == "soc" else role.quantity
    if not quantity:
        settings["kind"] = _given_or(signal.kind, _guess_kind(first, signal.unit))
        quantity = _KIND_QUANTITIES[settings["kind"][0]]
        settings |= {end: _given_or(getattr(signal, end), None) for end in ("off", "full")}
    settings["unit"] = _unit(first, signal.unit, quantity, place)
    if quantity in ("current", "power"):
        settings["sign"] = _given_or(signal.sign, _guess_sign(first))
    if quantity in ("current", "power", "voltage", "flow") and key != "outputs.anode":
        settings["scale"] = _given_or(signal.scale, "pack")
    for setting in signal.model_fields_set - {"variable", *settings}:
        if getattr(signal, setting) not in (1, "pack", "cell"):
            raise PlantInputError(f"{place}: {setting} does not apply to this signal. Remove it.")
    return Wire(
        key,
        variables,
        origins={setting: origin for setting, (_, origin) in settings.items()},
        **{setting: value for setting, (value, _) in settings.items()},
    )


def _given_or(given: Any, guess: Any) -> tuple[Any, Origin]:
    return (guess, Origin.GUESS) if given is None else (given, Origin.MAP)


def _unit(variable: Variable, given: str | None, quantity: str, place: str) -> tuple[str, Origin]:
    allowed = units_of(quantity)
    if given is not None:
        if (unit := unit_named(given)) not in allowed:
            raise PlantInputError(
                f"{place}: {given!r} is not a unit of {quantity}. Use {', '.join(allowed)}."
            )
        return str(unit), Origin.MAP
    if (declared := unit_named(variable.unit)) in allowed:
        return str(declared), Origin.FMU
    if variable.unit not in ("", "1", "-"):
        raise PlantInputError(
            f"{place}: the FMU gives {variable.name!r} in {variable.unit}, which is not a known "
            f"unit of {quantity}. Choose another variable, or set unit to {' or '.join(allowed)}."
        )
    if (hinted := hinted_unit(variable)) in allowed:
        return str(hinted), Origin.GUESS
    size = max(variable.start or 0, variable.maximum or 0)
    if quantity == "temperature" and (variable.start or 0) > 200:
        return "K", Origin.GUESS
    return "%" if quantity == "fraction" and 1.5 < size <= 100 else allowed[0], Origin.GUESS


def _guess_kind(variable: Variable, unit: str | None) -> str:
    stated = unit_named(unit or "")
    quantity = UNITS[stated].quantity if stated else quantity_of(variable)
    for kind, its_quantity in _KIND_QUANTITIES.items():
        if quantity == its_quantity:
            return kind
    for text in (variable.name, variable.description):
        for kind, words in (
            ("fraction", "fraction command cmd duty level enable"),
            ("flow", "flow flowrate mdot"),
            ("coolant_temperature", "t temp temperature"),
            ("heat", "q qdot heat p power"),
        ):
            if has_word(words_in(text), words):
                return kind
    return "fraction"


def _guess_sign(variable: Variable) -> int:
    said = _POSITIVE_MEANS.search(variable.description)
    return -1 if said and not (said[1] or said[2]) else 1
