"""A map laid onto an FMU: every signal with its variables, unit, sign and scale."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

from plant_models.errors import PlantInputError
from plant_models.fmu.description import Description
from plant_models.fmu.mapping.matching import has_word, horizons_in, quantity_of, words_in
from plant_models.fmu.mapping.roles import THINGS, Role, Slot, roles_of
from plant_models.fmu.mapping.schema import FmuMap, PackFigures, Signal
from plant_models.fmu.mapping.units import (
    UNITS,
    declared_unit,
    hinted_unit,
    is_foreign,
    unit_named,
    units_of,
)
from plant_models.fmu.variables import Variable, assigned, find_variables

_KIND_QUANTITIES = {
    "fraction": "fraction",
    "flow": "flow",
    "heat": "power",
    "coolant_temperature": "temperature",
}
_LOADS = ("inputs.current", "inputs.power", "inputs.heat")
# A slot needs at least one key of each group.
_NEEDED: dict[str, list[tuple[str, ...]]] = {
    "plant": [_LOADS[:2]],
    "thermal": [_LOADS[2:], ("outputs.coolant", "outputs.temperature")],
    "controller": [tuple(key for key in roles_of("controller") if key.startswith("outputs."))],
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
    peer: str
    variables: tuple[Variable, ...]
    unit: str
    sign: int = 1
    scale: str = "pack"
    kind: str | None = None
    off: float | None = None
    full: float | None = None
    origins: Mapping[str, Origin] = field(default_factory=dict)

    @property
    def role(self) -> str:
        return self.key.partition(".")[2]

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
    """`place` names the map in messages. `values` are its constants and parameters.

    `ignored` has the keys of start values that are set, and that the FMU does not take up.
    """

    fmu: Description
    slot: Slot
    place: str
    wires: tuple[Wire, ...]
    values: Mapping[Variable, float | str]
    pack: PackFigures
    ignored: tuple[str, ...] = ()

    def get(self, key: str) -> Wire | None:
        return next((wire for wire in self.wires if wire.key == key), None)

    def works(self, key: str) -> bool:
        return self.get(key) is not None and key not in self.ignored

    def all(self, key: str) -> list[Wire]:
        return [wire for wire in self.wires if wire.key == key]

    def count(self, key: str) -> int:
        return sum(len(wire.variables) for wire in self.all(key))

    def without(self, *keys: str) -> "Wiring":
        return replace(self, wires=tuple(wire for wire in self.wires if wire.key not in keys))

    @property
    def load(self) -> Wire:
        """What drives a plant or a thermal system."""
        return next(wire for wire in self.wires if wire.key in _LOADS)

    @property
    def inputs(self) -> list[Wire]:
        return [wire for wire in self.wires if wire.key.startswith("inputs.")]

    @property
    def outputs(self) -> list[Wire]:
        return [wire for wire in self.wires if wire.key.startswith("outputs.")]

    def changed(self, old: Wire, new: Wire) -> "Wiring":
        return replace(self, wires=tuple(new if wire is old else wire for wire in self.wires))


def lay_wires(
    fmu: Description, slot: Slot, fmu_map: FmuMap, place: str, options: Mapping[str, Any] = {}
) -> Wiring:
    """`options` are the scenario's own values for parameters, which overrule the map's."""
    signals = list(fmu_map.signals())
    keys = {key for key, _ in signals}
    for group in _NEEDED[slot]:
        if keys.isdisjoint(group):
            raise PlantInputError(f"{place}: name the variable of {' or '.join(group)}.")
    if slot == "plant" and keys.issuperset(_LOADS[:2]):
        raise PlantInputError(f"{place}: name the variable of exactly one of current and power.")
    roles = roles_of(slot, horizons_in(keys))
    wires = tuple(
        wire for key, signal in signals for wire in lay_signal(fmu, key, roles[key], signal, place)
    )
    values: dict[Variable, float | str] = {}
    for where, table in (
        (f"{place}: constants", fmu_map.constants),
        (f"{place}: parameters", fmu_map.parameters),
        (f"{slot}.options", options),
    ):
        for name, value in table.items():
            values |= assigned(fmu.variables, name, value, where)
    driven = [v for wire in wires if wire.key.startswith("inputs.") for v in wire.variables]
    places = [variable.storage for variable in (*driven, *values)]
    for variable in driven:
        if places.count(variable.storage) > 1:
            raise PlantInputError(f"{place}: {variable.name!r} is set twice. Remove one of them.")
    return Wiring(fmu, slot, place, wires, values, fmu_map.pack)


def lay_signal(
    fmu: Description, key: str, role: Role, signal: Signal, place: str
) -> Iterator[Wire]:
    """A wire for each variable or array, since each has a unit of its own."""
    place = f"{place}: {key}"
    # Any variable can be read, whether or not the export made it an output.
    causalities = () if key.startswith("outputs.") else ("input", *["parameter"] * role.settable)
    groups: dict[tuple[str, str], list[Variable]] = {}
    for name in signal.variable:
        for variable in find_variables(fmu.variables, name, causalities, place):
            if not variable.numeric:
                raise PlantInputError(
                    f"{place}: {name!r} is not a number. Choose another variable."
                )
            groups.setdefault((variable.name.partition("[")[0], variable.unit), []).append(variable)
    for variables in groups.values():
        settings = _settings(key, role, variables[0], signal, place)
        yield Wire(
            key,
            role.peer,
            tuple(variables),
            origins={setting: origin for setting, (_, origin) in settings.items()},
            **{setting: value for setting, (value, _) in settings.items()},
        )


def _settings(
    key: str, role: Role, first: Variable, signal: Signal, place: str
) -> dict[str, tuple[Any, Origin]]:
    settings: dict[str, tuple[Any, Origin]] = {}
    if role.thing:
        quantity = THINGS[role.thing][0]
    else:
        if key == "outputs.derate":
            settings["sign"], quantity = _given_or(signal.sign, 1), "fraction"
        else:
            settings["kind"] = _given_or(signal.kind, _guess_kind(first, signal.unit))
            quantity = _KIND_QUANTITIES[settings["kind"][0]]
        settings |= {end: _given_or(getattr(signal, end), None) for end in ("off", "full")}
        if signal.full is not None and signal.full == (signal.off or 0):
            raise PlantInputError(f"{place}: off and full must differ.")
        # A speed or a level needs no unit, only its value at full command.
        if quantity == "fraction" and is_foreign(first) and signal.unit is None:
            if signal.full is None and not first.maximum:
                raise PlantInputError(
                    f"{place}: the FMU gives {first.name!r} in {first.unit}, with no maximum. Set "
                    "full to its value at full command, in a map."
                )
            first = replace(first, unit="", start=None)
    settings["unit"] = _unit(first, signal.unit, quantity, place)
    if quantity in ("current", "power") and not key.endswith("_limit"):
        settings["sign"] = _given_or(signal.sign, _guess_sign(first))
    if quantity in ("current", "power", "voltage", "flow") and key != "outputs.anode":
        of_a_cell = key == "inputs.voltage" and has_word(words_in(first.name), "cell cells")
        settings["scale"] = _given_or(signal.scale, "cell" if of_a_cell else "pack")
    for setting in signal.model_fields_set - {"variable", *settings}:
        if getattr(signal, setting) not in (1, "pack", "cell"):
            raise PlantInputError(f"{place}: {setting} does not apply to this signal. Remove it.")
    return settings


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
    if (declared := declared_unit(variable)) in allowed:
        return str(declared), Origin.FMU
    if variable.unit not in ("", "1", "-"):
        raise PlantInputError(
            f"{place}: the FMU gives {variable.name!r} in {variable.unit}, which is not a known "
            f"unit of {quantity}. Choose another variable, or set unit to {' or '.join(allowed)}."
        )
    if (hinted := hinted_unit(variable)) in allowed:
        return str(hinted), Origin.GUESS
    size = variable.maximum or variable.start or 0
    if quantity == "temperature" and (variable.start or 0) > 200:
        return "K", Origin.GUESS
    return "%" if quantity == "fraction" and 10 < size <= 100 else allowed[0], Origin.GUESS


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
