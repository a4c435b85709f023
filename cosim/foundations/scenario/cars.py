"""A car is a file of default keys, which lie under the scenario's own."""

import copy
import logging
import re
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import ValidationError

from cosim.foundations.errors import InputError
from cosim.foundations.scenario.data_sheet import DataSheet
from cosim.foundations.scenario.keys import Leg
from cosim.foundations.scenario.messages import explain
from cosim.foundations.scenario.overrides import apply_overrides
from cosim.foundations.scenario.sources import absolute_paths, locate, read_toml
from plant_models.settings import Settings
from plant_models.vehicle.vehicle import Vehicle

# What the car is, as against how it is used.
_TABLES = ("vehicle", "limits", "cooling", "cabin", "compressor", "radiator", "drivetrain", "core")
_OF_PLANT = ("parameters", "cell", "series", "capacity_ah", "parallel")
_USE = ("trailer_", "hvac", "set_c", "initial_c", "occupied_when_parked")
_NOT_A_CARS = (
    "car",
    "name",
    "seed",
    "ambient_c",
    "weather",
    "departure",
    "solar_w_m2",
    "logged_ambient",
    "drive",
)
# Only a scenario that was written out in full has all of these.
_STORED_LIMITS = {
    *("min_soc", "max_soc", "discharge_c_rate", "charge_c_rate", "charge", "anode_margin_mv"),
    *("no_charge_below_c", "full_charge_above_c", "shutdown_c"),
}
FAST_CHARGER_W = 350_000.0

_log = logging.getLogger(__name__)


class _CarFile(Settings):
    data_sheet: DataSheet | None = None


def read_car(name: str) -> tuple[str, dict[str, Any]]:
    """Its description and its keys: those that its data sheet gives, under its own tables."""
    file = locate("car", name, "car")
    own = absolute_paths(read_toml(file), file.parent)
    description = str(own.pop("description", ""))
    if misplaced := own.keys() & DataSheet.model_fields.keys():
        raise InputError(f"{file}: {min(misplaced)} belongs under a line [data_sheet].")
    if misplaced := own.keys() & _NOT_A_CARS:
        raise InputError(f"{file}: {min(misplaced)} belongs in a scenario, and not in a car.")
    if not own:
        raise InputError(f"{file} has no figures. Give it a [data_sheet].")
    try:
        sheet = _CarFile(data_sheet=own.pop("data_sheet", None)).data_sheet
    except ValidationError as error:
        raise explain(error, _CarFile, str(file)) from None
    if not sheet:
        return description, own
    keys = sheet.scenario_keys()
    # With every figure of its own, the vehicle needs no file of that name.
    vehicle = Vehicle(**keys["vehicle"]).model_dump(exclude_none=True)
    keys["vehicle"] = vehicle | {"name": re.sub(r"[^\w-]", "-", file.stem)}
    return description, _laid_over(keys, own)


def with_car(keys: dict[str, Any]) -> dict[str, Any]:
    """A stored scenario has every key already, and so opens without the car's file."""
    if not isinstance(name := keys.get("car"), str):
        return keys
    keys = copy.deepcopy(keys) if is_stored(keys) else _laid_over(read_car(name)[1], keys)
    for leg in _charges(keys):
        # Unless a leg says otherwise, its charger gives all that the car takes.
        leg.setdefault("charger_w", FAST_CHARGER_W)
        if isinstance(c_rate := _table(keys, "limits").get("charge_c_rate"), int | float):
            leg.setdefault("charge_c_rate", c_rate)
    return keys


def is_stored(keys: Mapping[str, Any]) -> bool:
    return _table(keys, "limits").keys() >= _STORED_LIMITS


def without_hardware(keys: dict[str, Any]) -> dict[str, Any]:
    """Make room for another car."""
    keys = copy.deepcopy(keys)
    unsaid = {key: Leg.model_fields[key].default for key in ("charge_c_rate", "charger_w")}
    if keys.get("car"):
        c_rate = _table(keys, "limits").get("charge_c_rate")
        unsaid = {"charge_c_rate": c_rate, "charger_w": FAST_CHARGER_W}
    for leg in _charges(keys):
        for key in [key for key, value in unsaid.items() if leg.get(key) == value]:
            leg.pop(key, None)
    for table, key in _hardware(keys):
        del keys[table][key]
    return keys


def warn_of_own_hardware(keys: Mapping[str, Any], source: object) -> None:
    if own := [f"{table}.{key}" for table, key in _hardware(keys)]:
        _log.warning(
            "Warning: %s sets %s, so the car's own figures for those are not used.",
            source,
            ", ".join(own),
        )


def _hardware(keys: Mapping[str, Any]) -> list[tuple[str, str]]:
    found = [(table, key) for table in _TABLES for key in _table(keys, table)]
    found += [("plant", key) for key in _table(keys, "plant") if key in _OF_PLANT]
    return [(table, key) for table, key in found if not key.startswith(_USE)]


def _laid_over(base: dict[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    return apply_overrides(base, dict(_dotted(base, own)))


def _dotted(base: Mapping[str, Any], own: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in own.items():
        if isinstance(value, dict) and isinstance(base.get(key), dict):
            yield from ((f"{key}.{inner}", each) for inner, each in _dotted(base[key], value))
        else:
            yield key, value


def _table(keys: Mapping[str, Any], name: str) -> dict[str, Any]:
    table = keys.get(name)
    return table if isinstance(table, dict) else {}


def _charges(keys: Mapping[str, Any]) -> list[dict[str, Any]]:
    legs = _table(keys, "drive").get("then")
    listed = legs if isinstance(legs, list) else []
    return [leg for leg in listed if isinstance(leg, dict) and "charge_to_soc" in leg]
